# SPDX-License-Identifier: GPL-3.0-or-later
"""What a simulation counted."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ErrorRates:
    """The errors of one simulation, named as the columns of a sweep are.

    Without a `code`, the attributes from `coded_bits` on are None.

    Attributes:
        seed: The seed that reproduces the run.
        symbols: The data symbols that were sent.
        symbol_errors: Those that were decided wrongly.
        ser: The symbol error rate.
        ser_low: The lower end of its 95% interval.
        ser_high: The upper end.
        user_ser: Each user's symbol error rate, or None for one user. With several, `symbols`
            counts symbol times, and one is wrong if any user's symbol is.
        bits: The bits of those symbols.
        bit_errors: Those that were wrong, before any decoding.
        ber: The bit error rate, before any decoding.
        ber_low: The lower end of its 95% interval.
        ber_high: The upper end.
        information_bits: With `information`, the bits a data symbol that a code could carry over
            the receiver's bitwise log-likelihood ratios, for all users together.
        information_bits_low: The lower end of its 95% interval.
        information_bits_high: The upper end.
        coded_bits: The data bits in the code's frames.
        coded_bit_errors: Those that were wrong after decoding.
        coded_ber: The bit error rate after decoding.
        coded_ber_low: The lower end of its 95% interval.
        coded_ber_high: The upper end.
        frames: The code's frames that were decoded.
        frame_errors: Those with a wrong bit.
        fer: The frame error rate.
        fer_low: The lower end of its 95% interval.
        fer_high: The upper end.
        throughput: The data bits a sample that arrived in correct frames.
        decoding: "soft" if the decoder had the receiver's log-likelihood ratios, and "hard" if it
            had only decisions, which cost about 2 dB.

    >>> rates = Link(levels=2, antennas=2).simulate(1000, seed=1)
    >>> rates.ser_low < rates.symbol_errors / rates.symbols < rates.ser_high
    True
    """

    seed: int
    symbols: int
    symbol_errors: int
    ser: float
    ser_low: float
    ser_high: float
    user_ser: tuple[float, ...] | None
    bits: int
    bit_errors: int
    ber: float
    ber_low: float
    ber_high: float
    information_bits: float | None = None
    information_bits_low: float | None = None
    information_bits_high: float | None = None
    coded_bits: int | None
    coded_bit_errors: int | None
    coded_ber: float | None
    coded_ber_low: float | None
    coded_ber_high: float | None
    frames: int | None
    frame_errors: int | None
    fer: float | None
    fer_low: float | None
    fer_high: float | None
    throughput: float | None
    decoding: str | None
