"""The one chain from symbols to symbols, which arrays, sweeps and blocks all run."""
