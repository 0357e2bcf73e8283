"""The published models, a file for each source."""
