# SPDX-License-Identifier: GPL-3.0-or-later
"""The erasure code: a systematic Reed-Solomon code, from zfec, on interleaved blocks of pieces.

Any k symbols of a block of k pieces restore it (L. Rizzo, "Effective erasure codes for reliable
computer communication protocols", 1997). So a block fails only if it loses more symbols than it
has repair symbols, and under random loss that is the tail of a binomial distribution.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any

from .. import _packages
from .pieces import MAX_SYMBOLS

# A share of repair is meant to bear a random loss of a third of it: 0.15 bears 5%. In a short block
# the losses scatter too widely for that, so it gets more symbols, until it fails as seldom as this.
_BORNE_LOSS, _BLOCK_FAILURE = 1 / 3, 1e-4
MAX_SHARE = 2.0


def failure_probability(pieces: int, repairs: int, loss: float) -> float:
    """Return the chance that a block cannot be restored, if each packet is lost independently."""
    total = pieces + repairs
    lost = range(repairs + 1, total + 1)
    return sum(math.comb(total, n) * loss**n * (1 - loss) ** (total - n) for n in lost)


@cache
def repair_symbols(pieces: int, share: float) -> int:
    """Return how many repair symbols a block gets."""
    repairs = math.ceil(round(share * pieces, 9))
    loss = _BORNE_LOSS * min(share, 1)
    while failure_probability(pieces, repairs, loss) > _BLOCK_FAILURE:
        repairs += 1
    return repairs


def longest_block(share: float) -> int:
    """Return the most pieces that leave room in a block for their repair symbols."""
    lengths = range(int(MAX_SYMBOLS / (1 + share)), 0, -1)
    return next(n for n in lengths if n + repair_symbols(n, share) <= MAX_SYMBOLS)


def encode(pieces: Sequence[bytes], number: int) -> bytes:
    """Return one repair symbol of a block, whose pieces are all of one length."""
    return bytes(_codec("Encoder", len(pieces)).encode(tuple(pieces), (number,))[0])


def decode(symbols: dict[int, bytes]) -> list[bytes]:
    """Return a block's pieces from just as many of its symbols, by number."""
    restored = _codec("Decoder", len(symbols)).decode(list(symbols.values()), list(symbols))
    return list(map(bytes, restored))


def require() -> Any:
    """Return the library, which only a file that is sent with repair needs."""
    try:
        import zfec
    except ImportError:
        raise ImportError(f"Repair needs the zfec package. {_packages.advice('zfec')}") from None
    return zfec


# A file's blocks have two or three lengths, and a codec takes milliseconds to make.
@lru_cache(8)
def _codec(kind: str, pieces: int) -> Any:
    return getattr(require(), kind)(pieces, MAX_SYMBOLS)
