"""How a sweep is laid out, run, stored and drawn. `sweep` is its public face."""
