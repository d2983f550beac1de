"""A formula's errors between the last sampled value and an open end, where doubles cannot go.

A wrong power or a wrong constant may show only at 1e-300, or at exp(-1e6). These few points are
evaluated in Arb. They are a measurement, and no proof.
"""

import math
import threading
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from outletfit.arrays import FloatArray
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.record import Formula
from outletfit.formulas.tree import Node, children, inlined, walk
from outletfit.problems import balls
from outletfit.problems.accuracy import accurate
from outletfit.problems.definitions import Explicit, Implicit, Integrated
from outletfit.problems.ends import distance, far_point, precise
from outletfit.problems.record import Problem
from outletfit.problems.variables import Variable, describe_row, select
from outletfit.problems.worst import dense_table

_BITS = (64, 256, 1024)  # the distance from the end is 2**-bits
# For a target that is no power.
_LOGARITHMIC_BITS = tuple(2**n for n in (11, 12, 13, 14, 15, 16, 18, 20, 24, 30, 40))
_SHARES = (0.0, 0.5, 1.0)  # of the other variables' ranges
_ROUNDING = 1e-13
_SETTLED = 1e-4  # in an exponent
PRECISION = threading.Lock()  # flint's is global, and a search's islands are threads


class FarError(NamedTuple):
    """An error, as the problem measures it, and the end that it was found by."""

    error: float = 0.0
    end: str = ""


class _Sample(NamedTuple):
    place: Callable[[], dict[str, arb]]
    target: arb
    bits: int
    end: str


def far_error(problem: Problem, tree: Node) -> FarError:
    """The largest error at the far points. Infinite if the formula has no value there."""
    with PRECISION:
        return _far_error(problem, tree)


def _far_error(problem: Problem, tree: Node) -> FarError:
    worst = FarError()
    if not (samples := _samples(problem)):
        return worst
    function = balls.enclosure(inlined(tree))
    for place, target, bits, end in samples:
        value = balls.refined(lambda: function(place()), bits=50)  # noqa: B023
        if value.is_finite():
            error = (value - target) / (target if problem.relative else 1)
            worst = max(worst, FarError(float(error.abs_lower()), end))
        elif bits == _BITS[0] or _leaves_a_domain(tree, place):  # or else Arb may have given up
            return FarError(np.inf, end)
    return worst


def far_error_in_doubles(problem: Problem, tree: Node) -> float:
    """The largest error in double precision at the nearest far points, if doubles can hold them."""
    with PRECISION, ctx.workprec(balls.PRECISIONS[1]):
        near = [(s.place(), float(s.target)) for s in _samples(problem) if s.bits == _BITS[0]]
    errors = (
        problem.errors(evaluate(tree, {name: float(x) for name, x in point.items()}), np.array(y))
        for point, y in near
        if all(x == float(x) for x in point.values()) and 1e-300 < abs(y) < 1e300
    )
    return float(max(errors, default=0.0))


def far_values(problem: Problem, tree: Node | None = None) -> FloatArray:
    """A tree's values, or the target's, at those far points where only logarithms are doubles."""
    with PRECISION:
        samples = [each for each in _samples(problem) if each.bits in _LOGARITHMIC_BITS]
        if tree is None:
            return np.array([float(each.target) for each in samples])
        function = balls.enclosure(inlined(tree))
        with ctx.workprec(balls.PRECISIONS[0]):
            values = [function(each.place()) for each in samples]
        return np.array([float(v) if v.rel_accuracy_bits() > 50 else np.nan for v in values])


def _leaves_a_domain(tree: Node, place: Callable[[], dict[str, arb]]) -> bool:
    """Whether an operation has no value although its operands are well known."""
    with ctx.workprec(balls.PRECISIONS[1]):
        point = place()
        for node in walk(inlined(tree)):
            operands = [balls.enclosure(child)(point) for child in children(node)]
            known = all(x.is_finite() and x.rel_accuracy_bits() > 50 for x in operands)
            if known and any(x < 0 for x in operands) and balls.enclosure(node)(point).is_nan():
                return True
    return False


def far_notes(problem: Problem, formulas: Sequence[Formula]) -> tuple[str, ...]:
    """A warning for each formula whose error by an open end is not what the grid shows."""
    if not problem.has_open_end:
        return ()
    grid, notes = dense_table(problem), []
    for formula in formulas:
        errors = problem.errors(evaluate(formula.tree, grid.variables), grid.target)
        if (far := far_error(problem, formula.tree)).error > 1.05 * errors.max():
            notes.append(
                f"{formula.name} is worse beyond the sampled values: towards {far.end} its "
                f"error reaches {far.error:.3g}."
            )
        row = np.array([errors.argmax()])
        exact = accurate(inlined(formula.tree), select(grid.variables, row))
        if errors.max() > 2 * problem.errors(exact, grid.target[row])[0] + _ROUNDING:
            notes.append(
                f"The largest error of {formula.name} is rounding: at "
                f"{describe_row(grid.variables, row[0])} it cancels or overflows in doubles. "
                "`outletfit certify` gives its error in exact arithmetic."
            )
    return tuple(notes)


@lru_cache(maxsize=32)
def _samples(problem: Problem) -> list[_Sample]:
    definition, samples = problem.definition, list[_Sample]()
    if not isinstance(definition, Explicit | Implicit | Integrated):
        return samples
    for variable in problem.variables:
        others = [v for v in problem.variables if v is not variable]
        points = [{v.name: float(v.at(np.array([s]))[0]) for v in others} for s in _SHARES]
        for side in filter(variable.is_open, (0, 1)):
            end = f"{variable.name} = {variable.high_text if side else variable.low_text}"
            for point in points if others else points[:1]:
                for bits in _distances(variable, side):
                    if isinstance(definition, Integrated):
                        target = _continued(problem, point, variable, side, bits)
                    else:
                        target = precise(definition, point, variable, side, bits)
                    if not target.is_finite():
                        break
                    place = far_point(point, variable, side, bits)
                    samples.append(_Sample(place, target * arb(1, 2.0**-48), bits, end))
    return samples


def _continued(
    problem: Problem, point: dict[str, float], variable: Variable, side: int, bits: int
) -> arb:
    """Along the simple power to which the last sampled values have settled, or else NaN."""
    end, last = variable.ends[side], variable.last if side else variable.first
    origin, factor = (0.0, 0.1) if math.isinf(end) else (end, 10.0)
    places = origin + (last - origin) * np.array([1, factor])
    there, before = problem.values({**point, variable.name: places}, 1e-9)
    with np.errstate(all="ignore"):
        found = float(np.log(before / there) / np.log(factor))
    power = Fraction(found if math.isfinite(found) else 0).limit_denominator(12)
    if not abs(found - power) < _SETTLED:
        return arb.nan()
    further = distance(variable, side, bits) / abs(last - origin)
    doubt = arb(1, 10 * abs(found - power) + 1e-12)
    return float(there) * further ** (arb(power.numerator) / power.denominator) * doubt


def _distances(variable: Variable, side: int) -> tuple[int, ...]:
    nearest = abs(variable.last if side else variable.first)
    return _BITS + _LOGARITHMIC_BITS * (not 1e-80 < nearest < 1e80)
