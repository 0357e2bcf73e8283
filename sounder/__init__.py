"""Radio propagation measurement, from instrument to delay spread and path-loss model."""
