"""Other people's IQ and scope captures, and a network analyser's sweeps."""
