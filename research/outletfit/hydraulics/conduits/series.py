"""Pipes in series."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from outletfit.errors import InputError
from outletfit.hydraulics.checks import require_positive
from outletfit.hydraulics.friction import FrictionLaw
from outletfit.hydraulics.lateral import require_diameter


@dataclass(frozen=True)
class Reach:
    """A length of pipe between two offtakes, and the flow that it carries."""

    length: float
    flow: float

    def __post_init__(self) -> None:
        require_positive("length of a reach", self.length)
        require_positive("flow of a reach", self.flow)

    def loss(self, law: FrictionLaw, diameter: float) -> float:
        require_diameter(diameter)
        return self.length * float(law.gradient(self.flow, diameter))


def series_loss(law: FrictionLaw, reaches: Sequence[Reach], diameters: Sequence[float]) -> float:
    """Return the head lost over all the reaches, as in eq. 7."""
    _require_one_each(len(reaches), diameters)
    return math.fsum(reach.loss(law, d) for reach, d in zip(reaches, diameters, strict=True))


def equivalent_diameter(
    lengths: Sequence[float], diameters: Sequence[float], exponent: float = 5.0
) -> float:
    """Return the one diameter that loses as much as these, when all carry the same flow: eq. 1.

    `exponent` is the friction law's `diameter_exponent`.
    """
    _require_one_each(len(lengths), diameters)
    if not 1 <= exponent <= 10:
        raise InputError(f"The diameter exponent must be from 1 to 10, not {exponent:g}.")
    for length, diameter in zip(lengths, diameters, strict=True):
        require_positive("length of a pipe", length)
        require_diameter(diameter)
    resistance = math.fsum(x / d**exponent for x, d in zip(lengths, diameters, strict=True))
    return (math.fsum(lengths) / resistance) ** (1 / exponent)


def weyrauch_diameter(flow: float) -> float:
    """Weyrauch's rule of thumb, D = 1.04·√Q, as given in the paper."""
    require_positive("flow", flow)
    return 1.04 * math.sqrt(flow)


def _require_one_each(pipes: int, diameters: Sequence[float]) -> None:
    if not pipes or pipes != len(diameters):
        raise InputError(
            f"Give at least one pipe, and one diameter for each: got {len(diameters)} for {pipes}."
        )
