"""The analogue sliding correlator: its design, and profiles from its slow output."""
