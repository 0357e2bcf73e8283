"""The campaign file: its tables, and reading it."""
