"""The ground between two antennas: profiles, line of sight and diffraction."""
