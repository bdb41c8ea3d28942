"""A configuration becomes a system, and a state is carried from one system to the next."""
