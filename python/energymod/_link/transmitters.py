# SPDX-License-Identifier: GPL-3.0-or-later
"""Whether a link's other parameters allow for its users and its interferer."""

from .. import _checks
from .._channel import Measured
from .._design.users import METHODS, JointConstellation
from .._schemes.base import Scheme
from .parameters import Parameters


def check(link: Parameters, scheme: type[Scheme], name: str, given: object) -> None:
    """`given` is the constellation that the link was given, if any."""
    is_measured = isinstance(link.fading, Measured)
    if is_measured and (link.users > 1 or Parameters.interference_db.is_on(link.interference_db)):
        raise ValueError(
            f"Each of several users, and an interferer, needs its own draw of the channel, but "
            f"{link.fading!r} is replayed. Fit a model to it, or send from one transmitter."
        )
    if link.user_gains_db and len(link.user_gains_db) != link.users:
        raise ValueError(
            f"user_gains_db has {len(link.user_gains_db)} gains for {link.users} users. Give one "
            "for each."
        )
    designed_for = len(given.user_powers) if isinstance(given, JointConstellation) else 1
    if given is not None and designed_for != link.users:
        raise ValueError(
            f"users is {link.users}, but the constellation is for {designed_for}. Leave it out, or "
            "define points in a subclass of Scheme."
        )
    if link.users > 1:
        _check_users(link, scheme, name)


def _check_users(link: Parameters, scheme: type[Scheme], name: str) -> None:
    if "users" not in scheme.options or scheme.takes == "samples_and_gains":
        raise ValueError(
            f"The {name} receiver hears one user, not {link.users}. Use the energy receiver, a "
            'function, or a Scheme that has "users" among its options and does not take gains.'
        )
    if link.codebook is not None:
        raise ValueError(f"A codebook is for one user, not {link.users}. Leave codebook out.")
    if link.method not in (None, *METHODS):
        raise ValueError(
            f"The {link.method} design is for one user. Use one of {', '.join(METHODS)}."
        )
    if link.method and link.levels**link.users > _checks.MAX_LEVELS:
        raise ValueError(
            f"{link.users} users of {link.levels} levels make {link.levels**link.users:,} "
            f"energies, and at most {_checks.MAX_LEVELS} can be designed. Use fewer of either."
        )
