"""What a formula must have exactly at an open end, since no fitted constant would do.

Each is measured from the target's values far beyond the doubles, and is no proof.
"""

import itertools
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from flint import arb

from outletfit.formulas import tree as trees
from outletfit.formulas.parser import parse
from outletfit.formulas.simplify.tidying import with_closed_forms
from outletfit.formulas.tree import Binary, Call, Name, Node, Number
from outletfit.problems.beyond import PRECISION
from outletfit.problems.definitions import Explicit, Implicit
from outletfit.problems.ends import distance, precise
from outletfit.problems.record import Problem
from outletfit.problems.variables import INFINITE_TEXTS, Variable

# In bits: the distances at which a power of the distance is measured, and one of its logarithm.
_FOR_A_POWER, _FOR_A_LOGARITHM = (512, 1024), (2**24, 2**30)
_BESIDE = 1e-7  # of the range, from a closed end


def singular_template(problem: Problem, *, with_change: bool = False) -> str | None:
    """A template with the target's zero or pole, if that is at an end that no decimal reaches.

    No fitted constant can put it there, so without this every relative error would be 1 or more.
    `with_change`: if the target is a series in a root of x at 0, the factor is in that root too,
    or it would bring in a power that the target lacks.
    """
    definition, template, parts = problem.definition, "?", ""
    if not problem.relative or not isinstance(definition, Explicit | Implicit):
        return None
    for variable, side in itertools.product(problem.variables, (0, 1)):
        text, name = variable.high_text if side else variable.low_text, variable.name
        if not variable.is_open(side) or text in INFINITE_TEXTS or isinstance(parse(text), Number):
            continue
        point = {v.name: float(v.at(np.array([0.5]))[0]) for v in problem.variables}
        near, nearer = (precise(definition, point, variable, side, bits) for bits in (64, 128))
        if power := _simple(float(abs(near / nearer).log_base(2)) / 64):
            gap = f"({text} - {name})" if side else f"({name} - ({text}))"
            if with_change and side and (root := _root_at_zero(problem)):
                part = "u" if name == "t" else "t"
                parts, gap = f"{part} = ({name}/({text}))**{float(root):.15g}; ", f"(1 - {part})"
            template += "*/"[power < 0] + gap + f"**({abs(power)})" * (abs(power) != 1)
    return None if template == "?" else parts + template


def _root_at_zero(problem: Problem) -> Fraction | None:
    """The power under 1 with which the target leaves its value at a closed end at 0."""
    variable, *others = problem.variables
    if others or variable.low or variable.is_open(0):
        return None
    values = problem.values({variable.name: variable.high * _BESIDE * np.array([0, 1e-3, 1])})
    with np.errstate(all="ignore"):
        power = _simple(float(np.log10((values[2] - values[0]) / (values[1] - values[0]))) / 3)
    return power if 0 < power < 1 else None


def _simple(power: float) -> Fraction:
    """0 unless it is a simple fraction."""
    simple = Fraction(power if math.isfinite(power) else 0).limit_denominator(12)
    return simple if abs(simple - power) < 2e-3 else Fraction(0)


@lru_cache(maxsize=32)
def asymptote(problem: Problem) -> Node | None:
    """The leading terms of a target that grows without limit, if its errors are absolute.

    Each is a power of the distance from an end, or of its logarithm. It takes one variable.
    """
    variable, *others = problem.variables
    if others or problem.relative:
        return None
    with PRECISION:
        terms = [_leading_term(problem, variable, side) for side in (0, 1)]
    low, high = terms
    return Binary("+", low, high) if low and high else low or high


def _leading_term(problem: Problem, variable: Variable, side: int) -> Node | None:
    definition, name = problem.definition, variable.name
    if not variable.is_open(side) or not isinstance(definition, Explicit | Implicit):
        return None
    text, endless = (
        variable.high_text if side else variable.low_text,
        math.isinf(variable.ends[side]),
    )
    end = "0" if endless else f"({text})"
    outwards = bool(side) == endless  # whether the variable lies above the end, or above 0
    gap = parse(f"{name} - {end}" if outwards else f"{end} - {name}")
    if endless or not variable.ends[side]:
        gap = Name(name) if outwards else trees.negate(Name(name))
    for distances in (_FOR_A_POWER, _FOR_A_LOGARITHM):
        near, far = (precise(definition, {}, variable, side, bits) for bits in distances)
        if not abs(far) > 2 * abs(near):
            if distances == _FOR_A_POWER and abs(far) > 1.01 * abs(near):
                continue
            return None
        bases = [distance(variable, side, bits) for bits in distances]
        if distances == _FOR_A_LOGARITHM:
            gap, bases = Call("log", gap), [base.log() for base in bases]
        if power := _simple(float((far / near).log() / (bases[1] / bases[0]).log())):
            inside = float(abs(far) ** (arb(power.denominator) / power.numerator) / bases[1])
            if math.isclose(simple := _simple(inside), inside, rel_tol=1e-6):
                inside = float(simple)
            term = _power(with_closed_forms(trees.number(inside)), gap, power)
            return term if far > 0 else trees.negate(term)
    return None


def _power(coefficient: Node, base: Node, power: Fraction) -> Node:
    if coefficient != Number("1"):
        base = Binary("*", coefficient, base)
    if power == Fraction(1, 2):
        return Call("sqrt", base)
    return base if power == 1 else Binary("**", base, parse(str(power)))
