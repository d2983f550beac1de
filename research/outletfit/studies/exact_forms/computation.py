"""The exact forms of F, each checked against the sum, and the catalogue's proved bounds."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from outletfit.arrays import FloatArray
from outletfit.exact import factor, power_sum
from outletfit.exact.precise import precise_factor
from outletfit.exact.symbolic import Derivation, closed_forms, derive, series
from outletfit.exact.symbolic.equations import N0, M, R
from outletfit.formulas.lookup import load_formula
from outletfit.formulas.record import Formula
from outletfit.proofs import certify
from outletfit.studies.comparison.standings import (
    Region,
    factor_regions,
    prove_regions,
    provenance_of,
)

HAZEN_WILLIAMS = "1.852"
PAPERS_OUTLETS = 10  # where the deduction paper works out its shifts
# This report's key for each region of the problem.
_KEYS = {"all": "standard", "many-outlets": "many"}

_SHOWN_UP_TO = 6
_CHECKED_M, _CHECKED_N0, _CHECKED_R = 20, 12, Fraction(1, 2)
_SERIES_TERMS = 5
_SERIES_OUTLETS = (1, 2, 10, 100)
_DIGITS = 60
_CONTESTS = [
    *((m, "1:inf") for m in ("1:2", "1.75:2", "2:3")),
    *((m, "10:inf") for m in ("1.75:2", "2:3")),
]


def study(formulas: Sequence[Formula]) -> dict[str, Any]:
    bounds = [_bounds(formula) for formula in formulas]
    return {
        "whole": [{"m": m, **_lines(derive(m))} for m in range(_SHOWN_UP_TO + 1)],
        "whole_check": check_whole_exponents(),
        "real": _lines(derive()),
        "series": _series(),
        "integral": _lines(derive(step="integral")),
        "shift": _shift(),
        "root": _root(),
        "third_term": _third_term(),
        "regions": {_KEYS.get(name, name): _ranges(r) for name, r in factor_regions().items()},
        "bounds": sorted(bounds, key=lambda entry: (entry["standard"]["upper"], entry["name"])),
    }


def needed_coefficient(m: ArrayLike, n0: int) -> FloatArray:
    """The c for which 1/(m+1) + 1/(2·n0) + c/n0² is exactly F."""
    exponent = np.asarray(m, dtype=np.float64)
    return (factor(exponent, n0) - 1 / (exponent + 1) - 0.5 / n0) * n0**2


def needed_shift(m: float, n0: FloatArray) -> FloatArray:
    """The k for which the integral of x^m to n0 + k is exactly the sum."""
    return ((m + 1) * power_sum(m, n0)) ** (1 / (m + 1)) - n0


def _lines(derivation: Derivation) -> dict[str, dict[str, str]]:
    return {
        line.name.replace("-", "_"): {"expression": line.expression, "latex": line.latex}
        for line in derivation.equations
    }


def check_whole_exponents() -> dict[str, int]:
    """Both routes to F, and F_r, against the sum in exact fractions."""
    cases = equal = 0
    for m in range(_CHECKED_M + 1):
        routes = closed_forms.by_bernoulli_numbers(m), closed_forms.by_bernoulli_polynomials(m)
        spaced = closed_forms.polynomial_with_first_spacing(m).subs(R, _CHECKED_R)
        for n0 in range(1, _CHECKED_N0 + 1):
            others = sum(Fraction(i, n0) ** m for i in range(1, n0))
            expected = [(r + others) / (r + n0 - 1) for r in (Fraction(1), Fraction(1), _CHECKED_R)]
            found = [form.xreplace({N0: sp.Integer(n0)}).doit() for form in (*routes, spaced)]
            cases += 1
            equal += found == [sp.Rational(value) for value in expected]
    return {"largest_m": _CHECKED_M, "largest_n0": _CHECKED_N0, "cases": cases, "equal": equal}


def _series() -> dict[str, Any]:
    rows: list[dict[str, Any]] = [
        {"terms": count, "cells": [_remainder(count, n0) for n0 in _SERIES_OUTLETS]}
        for count in range(3, _SERIES_TERMS + 2)
    ]
    return {
        **_lines(derive(terms=_SERIES_TERMS)),
        "terms": _SERIES_TERMS,
        "largest_m": series.largest_exponent(_SERIES_TERMS),
        "m": float(HAZEN_WILLIAMS),
        "outlets": _SERIES_OUTLETS,
        "rows": rows,
        "within_bound": all(c["actual"] <= c["bound"] for row in rows for c in row["cells"]),
    }


def _remainder(count: int, n0: int) -> dict[str, float]:
    m = sp.Rational(HAZEN_WILLIAMS)
    exact = sp.Float(str(precise_factor(HAZEN_WILLIAMS, n0, digits=_DIGITS)), _DIGITS)
    value = series.series(count, m).subs(N0, n0).evalf(_DIGITS)
    bound = series.remainder_bound(count, m).subs(N0, n0)
    return {"actual": abs(float(exact - value)), "bound": float(bound)}


def _shift() -> dict[str, Any]:
    cases = []
    for m in (2, 3):
        lines = _lines(derive(m, step="shift", n0=PAPERS_OUTLETS))
        cases.append({"m": m, **lines, "k": float(lines["value"]["expression"])})
    return {**_lines(derive(step="shift")), "n0": PAPERS_OUTLETS, "cases": cases}


def _root() -> dict[str, Any]:
    lines = _lines(derive(step="root"))
    text = f"1/(m+1) + 0.5/n0 + (m-1)**({lines['exponent']['expression']})/(6*n0**2)"
    return {
        "latex": lines["exponent"]["latex"],
        "exponent": float(lines["value"]["expression"]),
        "degree": float(lines["degree"]["expression"]),
        "exact_at_whole_m": certify(text, "1,2,3", "1:inf").upper < 1e-20,
        "between": _proof(load_formula(text), "1:3", "1:inf"),
    }


def _third_term() -> dict[str, Any]:
    lines = _lines(derive(step="third-term"))
    example = float(HAZEN_WILLIAMS)
    return {
        **lines,
        "coefficients": [_coefficients(m) for m in (1, 1.5, 1.75, example, 2, 2.5, 3)],
        "contests": [_contest(m, n0) for m, n0 in _CONTESTS],
        "outlets": PAPERS_OUTLETS,
    }


def _coefficients(m: float) -> dict[str, float]:
    few, many = (round(float(needed_coefficient(m, n0)), 9) for n0 in (1, PAPERS_OUTLETS))
    return {
        "m": m,
        "zeta": float(series.zeta_term().subs({M: sp.Rational(str(m)), N0: 1}).doit()),
        "one_outlet": few,
        "many_outlets": many,
        "true": m / 12,
        "christiansen": (m - 1) ** 0.5 / 6,
    }


def _contest(m: str, n0: str) -> dict[str, Any]:
    """sqrt(m−1)/6 against m/12. One wins only if the two enclosures do not overlap."""
    root, true = (_proof(load_formula(name), m, n0) for name in ("christiansen", "euler-maclaurin"))
    winner = None
    if root["upper"] < true["lower"] or true["upper"] < root["lower"]:
        winner = "christiansen" if root["upper"] < true["lower"] else "true"
    return {"m": m, "n0": n0, "christiansen": root, "true": true, "winner": winner}


def _bounds(formula: Formula) -> dict[str, Any]:
    claimed = None
    if {"m", "n0"} <= formula.claimed.keys() and not formula.origin:
        claimed = _proof(formula, formula.claimed["m"], formula.claimed["n0"])
    proofs = {
        _KEYS.get(name, name): _ranges(factor_regions()[name]) | vars(bound)
        for name, bound in prove_regions(formula).items()
    }
    described = {"name": formula.name, "title": formula.label, "expression": formula.expression}
    return {**described, "provenance": provenance_of(formula), **proofs, "claimed": claimed}


def _ranges(region: Region) -> dict[str, Any]:
    return {name: f"{low:g}:{high:g}" for name, (low, high) in vars(region).items()}


def _proof(formula: Formula, m: Any, n0: Any) -> dict[str, Any]:
    proof = certify(formula, m, n0)
    return {key: getattr(proof, key) for key in ("m", "n0", "status", "lower", "upper", "worst")}
