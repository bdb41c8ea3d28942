"""Solves a ``FastestHeating``, and finds a stepped programme that comes near it."""
