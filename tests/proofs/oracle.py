"""Formulas in mpmath, which shares nothing with the proofs."""

import operator
import os
from contextlib import suppress
from functools import partial

import mpmath as mp

from outletfit import InputError
from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.parser import parse
from outletfit.formulas.printer import to_text
from outletfit.formulas.tree import Binary, Call, Name, Negate, Number, Part

ROUNDS = int(os.environ.get("OUTLETFIT_PROOF_ROUNDS", "1"))  # more cases, from another seed
FUNCTIONS = [name for name, row in OPERATORS.items() if row.arity == 1]
ELEMENTARY = [name for name in FUNCTIONS if not OPERATORS[name].special]
NOT_IN_MPMATH = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "abs": abs,
    "min": min,
    "max": max,
    "log2": lambda x: mp.log(x, 2),
    "lgamma": mp.loggamma,
    "dawson": lambda x: x * mp.hyp1f1(1, 1.5, -x * x),
    "expint": mp.e1,
    **{f"bessel{k}{n}": partial(getattr(mp, f"bessel{k}"), n) for k in "jik" for n in (0, 1)},
}


def reference(name):
    return NOT_IN_MPMATH.get(name) or getattr(mp, name)


def value(node, point):
    """Raises OverflowError where mpmath would stall, and ValueError outside the reals."""
    match node:
        case Number(text):
            return mp.mpf(text)
        case Name(name):
            return +mp.pi if name == "pi" else point[name]
        case Part(_, body):
            return value(body, point)
        case Negate(operand):
            return -value(operand, point)
        case Call(function, argument):
            x = value(argument, point)
            if function not in ("sqrt", "log", "log10", "log2", "atan", "abs") and abs(x) > 1e40:
                raise OverflowError
            result = reference(function)(x)
        case Binary(op, left, right):
            x, y = value(left, point), value(right, point)
            if op == "**" and abs(y) > 1e40:
                raise OverflowError
            result = reference(op)(x, y)
    if not isinstance(result, mp.mpf) or not mp.isfinite(result):
        raise ValueError(f"{to_text(node)} is {result}")
    return result


def random_formula(rng, names, size):
    """The text of a formula with so many operations, whose constant parts have values."""
    while True:
        with suppress(InputError):
            parse(text := _random_text(rng, names, size))
            return text


def _random_text(rng, names, size):
    if size == 0:
        return rng.choice([*names * 4, "1", "2", "0.5", "(-1)", "0.3", "(-1.7)", "3", "pi"])
    if rng.random() < 0.35:
        function = rng.choice([*ELEMENTARY, *["exp", "log", "sqrt"] * 4])
        return f"{function}({_random_text(rng, names, size - 1)})"
    first = rng.randrange(size)
    left, right = (_random_text(rng, names, part) for part in (first, size - 1 - first))
    sign = rng.choice(["+", "-", "*", "/", "**"] * 3 + ["min", "max"])
    return f"{sign}({left}, {right})" if sign.isalpha() else f"({left} {sign} {right})"
