"""The receivers' theory: distributions, exact error rates and exponents."""


class NoExactRateError(ValueError):
    """Theory has no exact error rate for this link, so it has to be simulated.

    The message says which part of the link is the cause.
    """
