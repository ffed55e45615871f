"""The energy receiver's theory: distributions, error rates and exponents."""
