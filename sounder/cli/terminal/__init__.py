"""The terminal during a run or a replay."""
