"""Minimax rational functions, held to Chebyshev's alternation theorem."""

from itertools import groupby
from math import inf

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from outletfit import define_problem
from outletfit.fitting.rationals.best import minimax_rationals
from outletfit.formulas import tree as trees
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.printer import to_text


def alternations(misses):
    """With m + n + 2 it is within 1 % of the best of those degrees, says de la Vallée Poussin."""
    peaks = misses[np.abs(misses) > 0.99 * np.abs(misses).max()]
    return len(list(groupby(peaks > 0)))


def test_each_is_minimax_and_the_change_of_variable_is_found():
    name = "t"  # which a named part must not take
    p = np.geomspace(1e-20, 0.5, 400)
    z = -special.ndtri(p)
    found = minimax_rationals(name, p, z, np.ones(len(p)), 28)
    best = min(found, key=lambda each: each.error)
    assert (to_text(best.change), best.degrees) == (f"sqrt(-log({name}))", (4, 3))
    assert trees.calls(best.tree) == 1
    assert best.error < 4.5e-4 / 1000  # Abramowitz and Stegun's 26.2.23 is longer
    misses = evaluate(best.tree, {name: p}) - z
    assert np.abs(misses).max() == pytest.approx(best.error)
    assert alternations(misses) >= sum(best.degrees) + 2


def test_weights_make_the_error_relative():
    x = np.linspace(0, 20, 500)
    y = special.erfcx(x)
    found = [r for r in minimax_rationals("x", x, y, 1 / y, 25) if not trees.calls(r.tree)]
    assert min(found[-1].degrees) >= 3
    for each in found:
        assert alternations(evaluate(each.tree, {"x": x}) / y - 1) >= sum(each.degrees) + 2


@pytest.mark.parametrize("y", [lambda x: 1 / (x + 2), np.sign, np.zeros_like])
def test_a_degenerate_target_gives_true_errors_or_nothing(y):
    x = np.linspace(-1, 1, 41)
    for each in minimax_rationals("x", x, y(x), np.ones(41), 20):
        assert np.abs(evaluate(each.tree, {"x": x}) - y(x)).max() == pytest.approx(each.error)


@pytest.mark.parametrize(
    ("equation", "ends", "options", "truth", "far", "within"),
    [
        ("y = exp(x^2)*erfc(x)", (0, inf), {}, lambda x: mp.exp(x**2) * mp.erfc(x), "1e30", 1e-4),
        ("y = tan(x/2)", (0, "pi"), {}, lambda x: mp.tan(x / 2), "pi - 1e-50", 1e-3),
        ("y = lambertw(x)", (0, inf), {}, mp.lambertw, "exp(1e5)", 1e-2),
        (
            "y = sqrt(1 + 2*x^2)",
            (0, inf),
            {"error": "absolute"},
            lambda x: mp.sqrt(1 + 2 * x**2),
            "1e5",
            1e-2,
        ),
    ],
    ids=["it vanishes far out", "a zero and a pole", "a logarithm", "it grows"],
)
def test_a_problem_gives_them_its_ends(equation, ends, options, truth, far, within):
    problem = define_problem(equation, {"x": ends}, **options)
    table = problem.table()
    weight = 1 / np.abs(table.target) ** problem.relative
    found = minimax_rationals("x", table.variables["x"], table.target, weight, 22, problem)
    best = min(found, key=lambda each: each.error)
    assert best.error < within
    with mp.workdps(200):
        functions = {"log": mp.log, "exp": mp.exp, "sqrt": mp.sqrt, "pi": mp.pi}
        functions["x"] = x = mp.mpf(eval(far, functions))
        miss = eval(to_text(trees.inlined(best.tree)), functions) - truth(x)
        assert abs(miss / truth(x) ** problem.relative) <= 1.05 * best.error + 1e-13
