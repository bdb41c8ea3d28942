"""Thermocouple and furnace logs, as loggers and spreadsheets write them."""
