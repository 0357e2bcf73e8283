"""The digital correlator: from IQ samples to averaged profiles."""
