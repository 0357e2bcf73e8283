"""One file for each family's dialect. What a measurement reads is in `sim.world`, shared by all."""
