"""Continuous furnaces: the same pieces, walls and atmosphere, with the stock on the move."""
