"""The report of each kind of result. Matplotlib loads only when a chart is drawn."""
