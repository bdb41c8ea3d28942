"""Solves a ``Batch``: its furnace is assembled from parts, and taken through the programme."""
