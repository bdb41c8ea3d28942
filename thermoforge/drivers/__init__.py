"""One entry for each kind of case. Each sets a simulation's inputs, and builds the result."""
