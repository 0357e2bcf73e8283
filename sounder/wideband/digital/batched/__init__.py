"""The fast way through a long, steady capture: compiled loops on all cores. It is slow to import."""
