"""Time stepping: the explicit and implicit methods, and the control of their error."""
