"""Pictures. They draw on Matplotlib's Figure alone, so they need no display."""
