"""A recording or a table as rows, for a notebook or for another tool."""
