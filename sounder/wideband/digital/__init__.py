"""The digital correlator: from IQ samples to profiles."""
