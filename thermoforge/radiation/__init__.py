"""Hottel's zonal method for grey, diffuse surfaces and absorbing gases."""
