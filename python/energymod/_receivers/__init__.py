"""Modulators and receivers on NumPy arrays. None of their results depend on the chunking."""
