"""Spectrum and signal analyzers, one family to a file."""
