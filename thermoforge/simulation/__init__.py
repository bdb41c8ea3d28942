"""A system, its state, and the one loop that takes it through time."""
