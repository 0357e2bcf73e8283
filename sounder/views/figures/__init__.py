"""Results drawn as matplotlib figures, for the report and for `--plot` alike."""
