"""Couples conduction, radiation, combustion and scale, and operates them."""
