# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers' theory: distributions, exact error rates and exponents."""


class NoExactRateError(ValueError):
    """Theory has no exact error rate for this link, so it has to be simulated.

    Args:
        message: Which part of the link is the cause.

    >>> channel = Channel(Rayleigh(), snr_db=10, correlation=0.9)
    >>> try:
    ...     analysis.ser(design.exact(4, channel), channel, antennas=32, adc_bits=3)
    ... except NoExactRateError:
    ...     print("Simulate this link.")
    Simulate this link.
    """

    def __init__(self, message: str) -> None:
        super().__init__(message)
