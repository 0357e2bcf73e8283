"""From a file and the options of `delay_profiles` to the right analysis of each capture."""
