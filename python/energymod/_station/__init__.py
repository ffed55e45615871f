"""The modem joined to its sources and its transport, as the commands run it."""
