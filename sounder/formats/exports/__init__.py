"""Rows of readings, and IQ, written for other tools."""
