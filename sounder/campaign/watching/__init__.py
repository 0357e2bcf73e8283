"""What an operator sees of a run or a replay, and can ask of it."""
