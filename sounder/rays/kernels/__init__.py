"""The compiled loops. A point or direction in plan is a complex number, east + j north, in metres."""
