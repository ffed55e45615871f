# SPDX-License-Identifier: GPL-3.0-or-later
"""The built-in schemes, by the names that `receiver` takes."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._arrays import Array
from .base import DESIGN_OPTIONS, INPUTS, Scheme
from .carrier_aided import CarrierAided
from .codebook import Codebook
from .coherent import Coherent
from .dpsk import Dpsk
from .energy import Energy
from .inheritance import refuse_unused
from .ml import MaximumLikelihood
from .pam import Pam
from .qam import Qam
from .sequence import Sequence
from .tracking import Tracking
from .users import JointEnergy

SCHEMES: dict[str, type[Scheme]] = {
    "energy": Energy,
    "ml": MaximumLikelihood,
    "tracking": Tracking,
    "sequence": Sequence,
    "pam": Pam,
    "qam": Qam,
    "dpsk": Dpsk,
    "coherent": Coherent,
    "codebook": Codebook,
    "carrier_aided": CarrierAided,
}


def checked_receiver(receiver: Any) -> Any:
    """A built-in scheme's name, or the user's own function or subclass of Scheme."""
    if isinstance(receiver, str):
        return _checks.choice("receiver", receiver, SCHEMES)
    if isinstance(receiver, Scheme) or not callable(receiver):
        raise TypeError(
            f"receiver must be one of {', '.join(SCHEMES)}, a function of (samples, link) or a "
            f"subclass of Scheme, not {receiver!r:.60}."
        )
    if not isinstance(receiver, type):
        check_arguments("receiver", receiver, ("samples", "link"))
    elif not issubclass(receiver, Scheme):
        raise TypeError(f"The receiver {receiver.__name__} must be a subclass of energymod.Scheme.")
    elif receiver.takes not in INPUTS:
        raise ValueError(
            f"{receiver.__name__}.takes must be one of {', '.join(INPUTS)}, not {receiver.takes!r}."
        )
    else:
        refuse_unused(receiver)
    return receiver


def check_arguments(role: str, function: Callable[..., Any], names: tuple[str, ...]) -> None:
    try:
        inspect.signature(function).bind(*names)
    except TypeError:
        raise TypeError(
            f"The {role} {name_of(function)} must take the arguments ({', '.join(names)})."
        ) from None
    except ValueError:  # A compiled function need not have a signature.
        pass


def name_of(receiver: Any) -> str:
    """What results and messages call a receiver."""
    if isinstance(receiver, functools.partial):
        plain = [
            f"{k}={v}" for k, v in receiver.keywords.items() if isinstance(v, int | float | str)
        ]
        return " ".join([name_of(receiver.func), *plain])
    if isinstance(receiver, str):
        return receiver
    return str(getattr(receiver, "__name__", type(receiver).__name__)).strip("<>")


def is_built_in(scheme: type[Scheme]) -> bool:
    return scheme is JointEnergy or scheme in SCHEMES.values()


def scheme_of(values: Mapping[str, Any]) -> type[Scheme]:
    """The class that runs a link with these checked parameters."""
    receiver = values.get("receiver", "energy")
    if isinstance(receiver, str):
        return (
            JointEnergy
            if receiver == "energy" and values.get("users", 1) > 1
            else SCHEMES[receiver]
        )
    if isinstance(receiver, type):
        return receiver

    class FromFunction(Scheme):
        options = ("codebook",) if "codebook" in values else (*DESIGN_OPTIONS, "users")

        def detect(self, received: Array) -> ArrayLike:
            return receiver(received, self.link)

    return FromFunction
