"""Open ends: those where a range is endless, or the target is 0, infinite or 0/0.

There the target's value is a limit, and tables stop short. Limits are found from values ever
closer to the end, so they are measurements. `proofs` bounds errors all the way.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
from flint import arb

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.formulas.parser import parse
from outletfit.problems import balls
from outletfit.problems.definitions import Definition, Explicit, Implicit
from outletfit.problems.variables import OpenEnd, Variable
from outletfit.tables.grids import mesh

_NEAR = (1e-8, 1e-12, 1e-16, 1e-24)  # of a range's size: where the target may have become a power
_FIRST, _NEAREST = 1e-2, 1e-300
_RESOLVED = 1e-9  # of an end's size: doubles say little of what happens any closer
_EXTREME = 1e90  # the search takes values up to 1e100
_SETTLED = 1e-4  # the change in the exponent of a power
_TOLERANCE = 1e-9
_INSIDE = np.array([0.31, 0.67])  # shares of the other variables' ranges
# In bits: the distances from which a limit is found, with Arb and in doubles.
_PRECISE_LADDER, _ROUGH_LADDER = (32, 64, 128, 256, 512, 1024), (5, 10, 20, 40)


def with_open_ends(
    definition: Definition, variables: Sequence[Variable], relative: bool
) -> tuple[Variable, ...]:
    """The variables, each with its open ends and how close to them it is sampled."""
    box = [_opened(v, _endless_sides(v), _FIRST) for v in variables]
    if np.isnan(_values(definition, {v.name: v.at(_INSIDE[:1]) for v in box})[0]):
        return tuple(box)  # the checks will name the fault
    sides = [
        [
            side
            for side in (0, 1)
            if not v.integer and v.low < v.high and _is_open(definition, box, v, side, relative)
        ]
        for v in box
    ]
    box = [_opened(v, own, _FIRST) for v, own in zip(variables, sides, strict=True)]
    alone = sum(map(bool, sides)) == 1
    for row, own in enumerate(sides):
        for side in own:
            nearness = _reach(definition, box, box[row], side, relative, alone)
            box[row] = _opened(box[row], [side], nearness)
    return tuple(box)


def _endless_sides(variable: Variable) -> list[int]:
    """On a log scale, 0 is endlessly far too."""
    far = [math.isinf(end) or (variable.log and end == 0) for end in variable.ends]
    return [side for side in (0, 1) if far[side] and not variable.integer]


def _opened(variable: Variable, sides: Sequence[int], nearness: float) -> Variable:
    ends = list(variable.open_ends)
    for side in sides:
        place = float(f"{variable.toward(side, nearness):.15g}")
        ends[side] = OpenEnd(variable.ends[side], place)
    return replace(variable, open_ends=(ends[0], ends[1]))


def _is_open(
    definition: Definition, box: Sequence[Variable], variable: Variable, side: int, relative: bool
) -> bool:
    if side in _endless_sides(variable):
        return True
    others = {v.name: v.at(_INSIDE) for v in box if v is not variable}
    points = [{name: float(x[k]) for name, x in others.items()} for k in range(len(_INSIDE))]
    return all(_is_singular(definition, point, variable, side, relative) for point in points)


def _is_singular(
    definition: Definition, point: Mapping[str, float], variable: Variable, side: int, zero: bool
) -> bool:
    """Whether the target has no finite value at an end, or is 0 there if that counts."""
    if isinstance(definition, Explicit):
        place = far_point(point, variable, side, None)
        ball = balls.sharp(lambda _: balls.enclosure(definition.tree)(place()), {}, bits=20)
        return not ball.is_finite() or (zero and ball.contains(0))
    places = np.array([variable.ends[side], variable.toward(side, _RESOLVED)])
    there, beside = _values(definition, _line(point, variable, places))
    if abs(there - beside) <= 1e-3 * abs(there) != 0:
        return False
    if not math.isfinite(there) or (zero and there == 0):
        return True
    found = limit(definition, point, variable, side)  # the end may not be a double
    return math.isinf(found) or (zero and found == 0)


def _line(point: Mapping[str, float], variable: Variable, x: FloatArray) -> dict[str, FloatArray]:
    return {name: np.full(len(x), value) for name, value in point.items()} | {variable.name: x}


def _values(definition: Definition, columns: Mapping[str, FloatArray]) -> FloatArray:
    try:
        return definition.values(columns, _TOLERANCE)
    except InputError:
        return np.full(len(next(iter(columns.values()))), np.nan)


def _reach(
    definition: Definition,
    box: Sequence[Variable],
    variable: Variable,
    side: int,
    relative: bool,
    may_go_far: bool,
) -> float:
    """How near the end to sample: until the target is a power, or is huge or tiny."""
    others = {v.name: v.at(np.array([0.0, 1.0])) for v in box if v is not variable}

    def sizes(nearness: float) -> FloatArray:
        columns = mesh(others | {variable.name: np.array([variable.toward(side, nearness)])})
        return np.abs(_values(definition, columns))

    def fits(found: FloatArray, most: float = _EXTREME) -> bool:
        return bool(np.all((found <= most) & (found >= relative / most)))

    end = variable.ends[side]
    least = max(_RESOLVED * abs(end), _NEAREST) / variable.unit
    least = variable.unit / _EXTREME if math.isinf(end) else least
    good = 0.5
    for wanted in (*_NEAR, _NEAREST) if may_go_far else _NEAR[:1]:
        wanted = min(max(wanted, least), _FIRST)
        if not fits(there := sizes(wanted)):
            break
        with np.errstate(all="ignore"):
            bend = np.abs(np.log(there / sizes(10 * wanted) ** 2 * sizes(100 * wanted)))
        if not bend.max() > _SETTLED or least >= wanted:
            return wanted
        good = wanted
    else:
        return good
    bad = wanted
    for _ in range(14):
        middle = math.exp(-math.sqrt(math.log(good) * math.log(bad)))
        good, bad = (middle, bad) if fits(sizes(middle)) else (good, middle)
    # A target that fails while of ordinary size has a fault, which the checks then name.
    return bad if fits(sizes(good), math.sqrt(_EXTREME)) else good


def limit(
    definition: Definition, point: Mapping[str, float], variable: Variable, side: int
) -> float:
    """The target's limit as one variable tends to an end. NaN if none is found."""
    values: list[arb] = []
    for value in _ladder(definition, point, variable, side):
        if not value.is_finite():
            break
        values.append(value)
        if len(values) >= 3 and abs(value - values[-2]) < abs(value) * 2.0**-50:
            return float(value)
    return _extrapolated(values) if len(values) >= 3 else math.nan


def _ladder(
    definition: Definition, point: Mapping[str, float], variable: Variable, side: int
) -> Iterator[arb]:
    if isinstance(definition, Explicit | Implicit):
        for bits in _PRECISE_LADDER:
            yield precise(definition, point, variable, side, bits)
        return
    for bits in _ROUGH_LADDER:
        place = np.array([variable.toward(side, 2.0**-bits)])
        yield arb(float(_values(definition, _line(point, variable, place))[0]))


def _extrapolated(values: Sequence[arb]) -> float:
    """From values whose distances from the end are each the square of the one before."""
    steps = [after - before for before, after in pairwise(values)]
    last = values[-1]
    if all(b * last > 0 and b / a > 0.95 for a, b in pairwise(steps[-4:])):
        return math.copysign(math.inf, float(last.sgn()))
    if abs(last) < 1e-3 * abs(values[-2]) < 1e-5 * abs(values[-3]) or last.contains(0):
        return 0.0
    # Aitken's process is exact for a power of the logarithm.
    guesses = [v - b * b / (b - a) for v, (a, b) in zip(values[2:], pairwise(steps), strict=True)]
    if len(guesses) > 1 and abs(guesses[-1] - guesses[-2]) < 1e-12 * abs(last):
        return float(guesses[-1]) if abs(guesses[-1]) > 1e-11 * abs(last) else 0.0
    if abs(steps[-1] ** 2 / steps[-2]) < 1e-10 * abs(last):
        return float(last)
    return math.nan


def precise(
    definition: Explicit | Implicit,
    point: Mapping[str, float],
    variable: Variable,
    side: int,
    bits: int,
) -> arb:
    """The target at 2**-bits from an end, or 2**bits along an endless range. NaN if Arb fails."""
    place = far_point(point, variable, side, bits)
    if isinstance(definition, Explicit):
        function = balls.enclosure(definition.tree)
        return balls.refined(lambda: function(place()), bits=54)
    inner = _line(point, variable, variable.at(_INSIDE[:1]))
    with suppress(InputError):
        return definition.root_ball(place, definition.rises(inner))
    return arb.nan()


def far_point(
    point: Mapping[str, float], variable: Variable, side: int, bits: int | None
) -> Callable[[], dict[str, arb]]:
    """The point that `precise` takes, or the end itself, at the precision in force when called."""
    others, inwards = {name: arb(x) for name, x in point.items()}, 1 - 2 * side
    if math.isinf(variable.ends[side]):
        return lambda: others | {variable.name: -inwards * distance(variable, side, bits or 0)}
    end = balls.enclosure(parse(variable.high_text if side else variable.low_text))
    step = arb(0) if bits is None else inwards * distance(variable, side, bits)
    return lambda: others | {variable.name: end({}) + step}


def distance(variable: Variable, side: int, bits: int) -> arb:
    """That of a far point from its end, or along an endless range from 0."""
    unit = 1.0 if 1e-3 < variable.unit < 1e3 else variable.unit  # keeps the logarithms in ratio
    return unit * arb(2) ** (bits if math.isinf(variable.ends[side]) else -bits)
