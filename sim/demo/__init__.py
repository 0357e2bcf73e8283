"""`sounder demo`: its two campaigns, and the run that holds their results against the truth."""
