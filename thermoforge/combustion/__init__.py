"""Burning fuel, and the heat balance of the gas that it makes."""
