"""Messages for values that no pipe can have."""

import math
from numbers import Integral

from outletfit.errors import InputError, OutletfitError

MAX_OUTLETS = 1_000_000


class DesignError(OutletfitError):
    """The values are valid, but no pipe meets them."""


def require_positive(name: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"The {name} must be finite and greater than zero.")


def require_not_negative(name: str, value: float) -> None:
    if not 0 <= value < math.inf:
        raise InputError(f"The {name} must be finite and zero or more.")


def require_outlets(count: int) -> None:
    if not isinstance(count, Integral) or not 1 <= count <= MAX_OUTLETS:
        raise InputError(
            f"The number of outlets must be a whole number from 1 to {MAX_OUTLETS:,}, not {count}."
        )
