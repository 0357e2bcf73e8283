"""The kinds of measurement: CW, PN, and a sliding correlator on a scope."""
