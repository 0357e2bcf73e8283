"""From tables, recordings and tracks to measurements."""
