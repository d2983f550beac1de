"""Short noisy tables, searched with true requirements and without them.

Every formula of each front is checked here by mpmath, with none of the package's own checks. The
error beyond the rows is the RMS miss of the truth from the last row to twice its x, over the
target's standard deviation. A step's cost is the whole search's CPU time over its steps.

    python experiments/benchmarks/requirements.py --steps 1500 --tables 3
"""

import argparse
import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from typing import Any

import mpmath
import numpy as np
from search_trials import budget, each, is_wanted, parser_for

from outletfit import load_formula
from outletfit.search import search

ROWS, NOISE = 12, 0.08  # the noise is a share of the target's standard deviation

Curve = Callable[[Any], Any]


@dataclass(frozen=True)
class Case:
    """The rows run from `last`/12 to `last`, and the requirements hold from 0 to inf."""

    name: str
    truth: str
    last: float
    require: tuple[str, ...]


_RISES, _FALLS, _ORIGIN = "increasing in x", "decreasing in x", "y = 0 at x = 0"
CASES = (
    Case("saturation", "9*x/(3 + x)", 5, (_RISES, _ORIGIN, "levels off in x")),
    Case("charging", "4*(1 - exp(-0.5*x))", 4, (_RISES, _ORIGIN, "levels off in x")),
    Case("cooling", "20 + 60*exp(-0.1*x)", 15, (_FALLS, "y = 20 at x = inf")),
    Case("two-decays", "5*exp(-2*x) + 3*exp(-0.3*x)", 4, (_FALLS, "y = 0 at x = inf")),
    Case("dose", "x^3/(8 + x^3)", 3, (_RISES, "0 <= y <= 1")),
    Case("gompertz", "10*exp(-4*exp(-0.6*x))", 5, (_RISES, "y >= 0", "levels off in x")),
    Case("pulse", "6*x*exp(-0.8*x)", 3.5, ("y >= 0", _ORIGIN, "y = 0 at x = inf")),
    Case("drag", "0.7*x + 0.2*x^2", 6, (_RISES, "convex in x", _ORIGIN)),
    Case("hyperbola", "sqrt(4 + x^2)", 3, ("convex in x", "y ~ x at x = inf")),
    Case("velocity", "7*tanh(0.4*x)", 4, ("concave in x", _RISES, "y <= 7")),
    Case("resonance", "5/(1 + 0.3*x^2)", 3, ("even in x", "y >= 0", _FALLS)),
    Case("discharge", "2*x/sqrt(1 + x)", 8, (_RISES, "concave in x", "y = 3 at x = 3")),
)


def _rises(f: Curve, grid: list[Any], order: int, sign: int) -> bool:
    values = [f(x) for x in grid]
    if order == 2:
        values = [
            (b - a) / (v - u)
            for (a, b), (u, v) in zip(pairwise(values), pairwise(grid), strict=True)
        ]
    return all(sign * (b - a) >= -1e-40 * abs(a) for a, b in pairwise(values))


def meets(f: Curve, requirement: str, last: float) -> bool:
    """At 400 points from 1e-6 to 1e6 times the last row, with limits where even log(x) is 1e15."""
    logs, among = np.geomspace(1e-6, 1e6, 200), np.linspace(0.01, 3, 200)
    grid = [mpmath.mpf(x) for x in np.unique(last * np.r_[logs, among])]
    far, tiny = mpmath.mpf(10) ** 10**15, 1e-12
    checks: dict[str, Callable[[], bool]] = {
        _RISES: lambda: _rises(f, grid, 1, 1),
        _FALLS: lambda: _rises(f, grid, 1, -1),
        "convex in x": lambda: _rises(f, grid, 2, 1),
        "concave in x": lambda: _rises(f, grid, 2, -1),
        "y >= 0": lambda: all(f(x) >= 0 for x in grid),
        "y <= 7": lambda: all(f(x) <= 7 for x in grid),
        "0 <= y <= 1": lambda: all(0 <= f(x) <= 1 for x in grid),
        "even in x": lambda: all(abs(f(x) - f(-x)) <= tiny * abs(f(x)) for x in grid),
        "levels off in x": lambda: abs(f(far) - f(far**2)) < 1e-3,
        _ORIGIN: lambda: abs(f(1 / far)) < tiny,
        "y = 3 at x = 3": lambda: abs(f(mpmath.mpf(3)) - 3) < tiny,
        "y = 0 at x = inf": lambda: abs(f(far)) < tiny,
        "y = 20 at x = inf": lambda: abs(f(far) - 20) < 20 * tiny,
        "y ~ x at x = inf": lambda: abs(f(far) / far - 1) < tiny,
    }
    try:
        with mpmath.workdps(80):
            return bool(checks[requirement]())
    except (TypeError, ZeroDivisionError, OverflowError):  # a complex value, or a pole
        return False


def _exp(u: Any) -> Any:
    return mpmath.exp(max(min(u, 10**40), -(10**40)))  # mpmath would work out a huge exponent


def as_curve(expression: str) -> Curve:
    """The printed decimals, taken exactly."""
    import sympy

    def power(base: Any, exponent: Any) -> Any:
        return base**exponent if abs(exponent) < 1e3 else _exp(exponent * mpmath.log(base))

    def value(node: Any, x: Any) -> Any:
        if not node.args:
            return x if node.is_Symbol else mpmath.mpf(str(node.evalf(100)))
        parts = [value(each, x) for each in node.args]
        if node.is_Add or node.is_Mul:
            return mpmath.fsum(parts) if node.is_Add else mpmath.fprod(parts)
        name = type(node).__name__
        return ({"Pow": power, "exp": _exp}.get(name) or getattr(mpmath, name))(*parts)

    return partial(value, sympy.sympify(expression, rational=True, evaluate=False))


@cache
def warm_up() -> None:
    """Load everything, once in each process, so that no step is charged for it."""
    search({"x": [1, 2, 3, 4, 5, 6]}, [1, 3, 2, 5, 5, 7], steps=50, require="y = 3 at x = 3")


def trial(options: argparse.Namespace, task: tuple[Case, int]) -> dict[str, Any]:
    warm_up()
    case, number = task
    truth, x = load_formula(case.truth), np.linspace(case.last / ROWS, case.last, ROWS)
    spread, beyond = truth(x=x).std(), np.linspace(case.last, 2 * case.last, 50)
    random = np.random.default_rng([options.seed, number, CASES.index(case)])
    y, row = truth(x=x) + random.normal(0, NOISE * spread, ROWS), {"name": case.name}
    for kind, given in (("free", {}), ("required", {"require": case.require, "domain": "x=0:inf"})):
        began = time.process_time()
        result = search({"x": x}, y, **budget(options), **given)
        cost = (time.process_time() - began) / result.steps
        misses = np.nan_to_num(result.formula()(x=beyond) - truth(x=beyond), nan=math.inf)
        checked = result.front if given else [result.recommended]
        curves = {find.expression: as_curve(find.expression) for find in checked}
        row[kind] = {
            "expression": result.recommended.expression,
            "error": float(np.sqrt(np.mean(misses**2)) / spread),
            "cost": cost,
            "formulas": len(curves),
            "broken": [
                t
                for t, f in curves.items()
                if not all(meets(f, r, case.last) for r in case.require)
            ],
            "statuses": [each.status for find in result.front for each in find.requirements],
            "notes": result.notes,
        }
    return row


def summary(rows: list[dict[str, Any]]) -> None:
    free, kept = ([row[kind] for row in rows] for kind in ("free", "required"))
    before, after = (np.array([each["error"] for each in kind]) for kind in (free, kept))
    costs = np.array([b["cost"] / a["cost"] for a, b in zip(free, kept, strict=True)])
    statuses = [status for each in kept for status in each["statuses"]]
    broken = [text for each in kept for text in each["broken"]]

    def noted(kind: list[dict[str, Any]], words: str) -> int:
        return sum(any(words in note for note in each["notes"]) for each in kind)

    print(f"\n{len(rows)} tables")
    print(f"Formulas on the fronts: {sum(e['formulas'] for e in kept)}; breaking one: {broken}")
    print(f"Verdicts proved: {statuses.count('proved')} of {len(statuses)}")
    print(f"Free recommendations that break one: {sum(bool(e['broken']) for e in free)}")
    print(
        f"Median error beyond the rows: {np.median(before):.3f} free, "
        f"{np.median(after):.3f} required"
    )
    print(f"Lower by 10 %: {sum(after < before / 1.1)}; higher: {sum(after > 1.1 * before)}")
    print(f"Cost of a step, required over free: mean {costs.mean():.2f}, most {costs.max():.2f}")
    print(f"False notes of contradiction: {noted(kept, 'contradict')}")
    print(f"Free searches with a note on what lies beyond: {noted(free, 'Just beyond')}")


def main() -> None:
    parser = parser_for(__doc__, seconds=5)
    parser.add_argument("--tables", type=int, default=3, help="for each law")
    options = parser.parse_args()
    tasks = [(c, k) for c in CASES if is_wanted(c.name, options) for k in range(options.tables)]
    rows = []
    for row in each(partial(trial, options), tasks, options.processes):
        rows.append(row)
        free, kept = row["free"], row["required"]
        print(
            f"{row['name']:11} {free['error']:6.3f} {kept['error']:6.3f} "
            f"{kept['cost'] / free['cost']:4.2f}  {free['expression']}  |  {kept['expression']}",
            flush=True,
        )
    summary(rows)


if __name__ == "__main__":
    main()
