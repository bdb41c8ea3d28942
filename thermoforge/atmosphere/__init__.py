"""A furnace's inside, on plain arrays: exchange areas, the gas, the firing and its oxygen."""
