"""IEEE 488.2 and SCPI as an instrument sees them, with nothing specific to one family."""
