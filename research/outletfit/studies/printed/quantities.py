"""Printed quantities such as "0.50 l/s". The digits stay text, since trailing zeros count."""

import math
import re
from dataclasses import dataclass

from outletfit.errors import InputError, shorten

HOUR = 3600.0
YEAR = 365.25 * 24 * HOUR

# The size in SI units of every unit that the transcripts use.
UNITS = {
    **dict.fromkeys(("", "m", "m²", "m/s", "m²/s²", "m³/s", "m²/s", "m/m", "s", "°C"), 1.0),
    "%": 0.01,
    "°": math.pi / 180,
    "mm": 1e-3,
    "ha": 1e4,
    "l": 1e-3,
    "hm³": 1e6,
    "h": HOUR,
    "years": YEAR,
    "mm/h": 1e-3 / HOUR,
    "l/s": 1e-3,
    "l/h": 1e-3 / HOUR,
    "l/(h·m)": 1e-3 / HOUR,
    "l/(s·ha)": 1e-7,
    "years·l/s": 1e-3 * YEAR,
    "kW": 1e3,
    "metric hp": 735.49875,
}

_DECIMAL = re.compile(r"-?\d{1,20}(\.\d{1,20})?(e-?\d{1,2})?", re.ASCII)


@dataclass(frozen=True)
class Quantity:
    digits: str
    unit: str = ""

    def __post_init__(self) -> None:
        if not _DECIMAL.fullmatch(self.digits):
            raise InputError(
                f"{shorten(self.digits)!r} is not a number. Write it like 0.430 or 2.96e-4."
            )
        if self.unit not in UNITS:
            known = ", ".join(filter(None, UNITS))
            raise InputError(f"Unknown unit {shorten(self.unit)!r}. The units are: {known}.")

    @property
    def si(self) -> float:
        return float(self.digits) * UNITS[self.unit]


def parse_quantity(text: str) -> Quantity:
    digits, _, unit = text.strip().partition(" ")
    return Quantity(digits, unit.strip())


def parse_series(text: str) -> tuple[Quantity, ...]:
    """One or more numbers with one unit: "1500; 1000; 500 m"."""
    *first, last = text.split(";")
    final = parse_quantity(last)
    return (*(Quantity(digits.strip(), final.unit) for digits in first), final)
