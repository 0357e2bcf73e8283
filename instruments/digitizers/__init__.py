"""Oscilloscopes that digitize the I and Q of a sliding correlator, one family to a file."""
