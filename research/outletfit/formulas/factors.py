"""A formula used as the factor of one pipe."""

import math
from collections.abc import Mapping

from outletfit.errors import InputError
from outletfit.formulas.record import Formula


def approximate_factor(formula: Formula, m: float, n0: float, r: float = 1.0) -> float:
    """F by `formula`, carried to the first spacing `r` by F_r = (r + n0·F − 1)/(r + n0 − 1)."""
    formula.require_variables(("m", "n0"))
    value = float(formula(m=m, n0=n0))
    if not math.isfinite(value):
        hint = " Use a large n0, such as 1e9, for the limit." if math.isinf(n0) else ""
        raise InputError(f"{formula.name} is not finite at m = {m:g}, n0 = {n0:g}.{hint}")
    if r == 1 or math.isinf(n0):
        return value
    if n0 == 1 and r == 0:
        raise InputError("One outlet at r = 0 is a pipe of no length, which no formula describes.")
    return (r + (n0 * value - 1)) / (r + (n0 - 1))


def outside_claim(formula: Formula, point: Mapping[str, float]) -> list[str]:
    """A message for each variable that lies outside the range that the formula claims."""
    return [
        f"{name} = {point[name]:g} is outside the range that {formula.name} claims, "
        f"{low:g} to {high:g}."
        for name, (low, high) in formula.claimed.items()
        if name in point and not low <= point[name] <= high
    ]
