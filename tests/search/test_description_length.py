"""The description length, the prior and the choice, against values worked out independently."""

import json
import math
import runpy
from dataclasses import replace
from itertools import permutations, product
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import logsumexp

from outletfit import laws
from outletfit.fitting.likelihood.noise import Noise
from outletfit.formulas.parser import parse
from outletfit.search.expression.translation import to_program
from outletfit.search.kernels.layout import ANSWERS
from outletfit.search.problem.library import Library, library_for
from outletfit.search.results import Find, Opponent
from outletfit.search.scoring.form_costs import (
    COUNTS_FILE,
    linear_terms,
    make_grammar,
    regression_cost,
)
from outletfit.search.scoring.occam import effect_density, exponent_density
from outletfit.search.scoring.prior import Prior
from outletfit.search.selection.finalists import Finalist
from outletfit.search.selection.pipeline import _front_through, _more_accurate
from outletfit.search.selection.recommendation import (
    by_beating,
    by_description_length,
    by_error_and_size,
    by_held_out_rows,
)

ROWS = 60
X = np.linspace(0.5, 3, ROWS)
Y = 2.3 * X**1.1 + np.random.default_rng(3).normal(0, 0.15, ROWS)


@pytest.fixture(scope="module")
def line(bench):
    return bench({"x": X}, Y, "squares")


def by_quadrature(model, constants, densities):
    """Minus the log marginal likelihood, by brute force on a grid.

    The noise has Jeffreys's prior, which integrates to a power of the sum of squares.
    """
    axes = [c + abs(c) * np.linspace(-0.15, 0.15, 301) for c in constants]
    grid = np.meshgrid(*axes)
    squares = np.square(model(*(g[..., None] for g in grid)) - Y).sum(axis=-1)
    cell = math.prod(axis[1] - axis[0] for axis in axes)
    return -logsumexp(-ROWS / 2 * np.log(squares) + np.log(densities(*grid) * cell))


def coefficient_density(a, shape):
    """As docs/choosing.md states it, with the normalising constant by quadrature."""
    spread, level = Y.std(), np.sqrt(np.mean(Y**2))
    reach = np.sqrt(np.mean(shape**2, axis=-1))

    def broad(effect):
        return 1 / (np.hypot(spread, effect) * np.hypot(level, effect))

    peak = stats.lognorm(0.7, scale=level).pdf(a * reach) / 2
    return reach * (peak + broad(a * reach) / quad(broad, -math.inf, math.inf)[0]) / 2


def data_nats(line, text):
    """The description length without the prior of the form, and the fitted constants."""
    scorer = line.task.criterion.scorer(line.task)
    fitted = scorer.refit(line.program(text), Noise())
    constants = [fitted.program.numbers[node] for node in fitted.program.tuned]
    return scorer.nats(fitted) - scorer.prior.of_form(fitted.program), constants


def test_the_marginal_likelihood_ratio_is_that_of_quadrature(line):
    straight, slope = data_nats(line, "2.0*x")
    curved, constants = data_nats(line, "2.0*x**1.2")
    exact = by_quadrature(lambda a: a * X, slope, lambda a: coefficient_density(a, X))
    exact -= by_quadrature(
        lambda a, b: a * X**b,
        constants,
        lambda a, b: coefficient_density(a, X ** b[..., None]) * stats.cauchy(0, 1.2).pdf(b),
    )
    assert exact > 5
    assert straight - curved == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize(("usual", "spread", "level"), [(1, 1, 1), (0.3, 0.3, 2), (40, 1, 40)])
def test_a_constant_has_a_proper_prior(usual, spread, level):
    def density(log_effect):
        return math.exp(log_effect) * effect_density(math.exp(log_effect), usual, spread, level)

    assert 2 * quad(density, -30, 30, points=[0, 4], limit=200)[0] == pytest.approx(1)
    assert quad(exponent_density, -math.inf, math.inf)[0] == pytest.approx(1)


def test_jeffreys_prior_on_the_noise_gives_the_power_that_the_quadrature_uses():
    def marginal(squares):
        return quad(lambda s: s ** (-6 - 1) * math.exp(-squares / 2 / s**2), 0, math.inf)[0]

    assert marginal(2.0) / marginal(5.0) == pytest.approx((2.0 / 5.0) ** -3)


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e3, 1), (1, 1e-6), (0.0254, 3600)])
@pytest.mark.parametrize(
    "form", ["{a}*x + {y}", "{p}*x**1.1", "{y}*log(x) + {y}", "{y}*exp({k}*x)", "{v}*x/({r} - x)"]
)
def test_the_odds_do_not_depend_on_the_units(bench, x_unit, y_unit, form):
    def odds(x, y):
        table = bench({"x": X * x}, Y * y, "squares")
        text = form.format(
            a=2.5 * y / x, y=1.5 * y, p=2.3 * y / x**1.1, k=0.6 / x, r=20 * x, v=45 * y
        )
        return data_nats(table, f"{2.5 * y / x}*x")[0] - data_nats(table, text)[0]

    assert odds(x_unit, y_unit) == pytest.approx(odds(1, 1), abs=0.1)


def test_a_coefficient_that_happens_to_be_one_earns_little(bench):
    y = X + np.random.default_rng(1).normal(0, 0.3, ROWS)
    table = bench({"x": X}, y * (X @ X) / (X @ y), "squares")
    assert 0 < data_nats(table, "1.1*x")[0] - data_nats(table, "x")[0] < 1.5


def formulas_of_size(size, leaves):
    """Every tree, as text, with a key that is the same for all orders of a sum or a product."""
    if size == 1:
        return [(leaf, leaf) for leaf in leaves]
    found = [
        (f"{name}({text})", (name, key))
        for text, key in formulas_of_size(size - 1, leaves)
        for name in ("exp", "sqrt", "log")
        if text != "1.5"
    ]
    for share in range(1, size - 1):
        pairs = product(formulas_of_size(share, leaves), formulas_of_size(size - 1 - share, leaves))
        for ((a, left), (b, right)), op in product(pairs, ("+", "-", "*", "/", "**")):
            if (a, b) != ("1.5", "1.5"):
                found.append((f"({a}){op}({b})", joined(op, left, right)))
    return list({key: (text, key) for text, key in found}.values())


def joined(op, left, right):
    if op == "**":
        return op, left, right
    kind, members = "+" if op in "+-" else "*", []
    for key, sign in ((left, 1), (right, 1 if op == kind else -1)):
        members += [(m, s * sign) for m, s in key[1]] if key[0] == kind else [(key, sign)]

    def absorbs(key):  # a fitted constant has either sign, and is its own reciprocal
        return key == "1.5" or (kind == "+" and key[0] == "*" and ("1.5", 1) in key[1])

    return kind, tuple(sorted(((m, 1 if absorbs(m) else s) for m, s in members), key=repr))


@pytest.mark.parametrize("columns", [["x"], ["time", "z"]])
def test_the_prior_sums_to_at_most_one(bench, columns):
    task = bench(dict.fromkeys(columns, X), Y, "squares").task
    task = replace(task, library=library_for(laws(), task.settings, dict(enumerate(columns)), 0.1))
    prior = Prior(task)
    texts = [text for n in range(1, 6) for text, _ in formulas_of_size(n, [*columns, "1.5"])]
    programs = {to_program(parse(text), task.variables, tune_numbers=True) for text in texts}
    unmatched = Prior(replace(task, library=Library(task.library.forms[-1:])))
    total = sum(math.exp(-unmatched.of_form(program)) for program in programs)
    for form in task.library.forms:
        for chosen in permutations(range(len(columns)), len(form.law.arguments)):
            for signs in product((0.5, -0.5, 1.5), repeat=len(form.nodes)):
                program = form.on(chosen).with_numbers(
                    dict(zip(form.nodes.values(), signs, strict=True))
                )
                lower = [each.lower for each in form.law.constants.values()]
                if form.allows(program) and signs.count(1.5) == lower.count(1):
                    own = math.exp(-prior.of_form(program)) - math.exp(-unmatched.of_form(program))
                    total += own / 2 ** len(signs)
    assert 0.6 < total <= 1


def test_each_question_has_answers_whose_probabilities_sum_to_one():
    costs = make_grammar(1, None, None)["answer_cost"].reshape(-1, ANSWERS)
    assert np.exp(-costs.astype(float)).sum(axis=1) == pytest.approx(1, abs=1e-5)


def test_the_order_of_terms_and_factors_does_not_matter(bench):
    table = bench({"a": X, "b": Y, "c": X * Y}, X + Y, "squares")
    spellings = ["2.5*a*b/c + exp(a) - b", "exp(a) - (b - a/c*(b*2.5))", "b/(c/a)*2.5 - b + exp(a)"]
    costs = [table.refitter.nats(table.program(text)) for text in spellings]
    assert costs == pytest.approx([costs[0]] * 3)


@pytest.mark.parametrize("columns", [1, 4, 9])
def test_the_prior_over_regressions_sums_to_one(columns):
    choices = range(1, columns + 1)
    total = sum(math.comb(columns, k) * math.exp(-regression_cost(k, columns)) for k in choices)
    assert total == pytest.approx(1)


def test_only_a_plain_regression_is_taken_for_one(bench):
    table = bench({"a": X, "b": Y}, X * Y, "squares")
    terms = {"0.5 + 2.5*a - 3.5*b": 2, "0.5 + 2.5*a*b": 0, "2.5*a + 3.5*b": 0, "0.5 + 2.5*a + b": 0}
    assert {text: linear_terms(table.program(text).ops) for text in terms} == terms


def test_the_counts_are_those_of_the_corpus():
    script = runpy.run_path(str(Path(__file__).parents[2] / "experiments/prior/estimate.py"))
    stored = json.loads(COUNTS_FILE.read_text(encoding="utf-8"))
    assert script["counts"](script["read_corpus"]()) == stored


def find(size, error, nats=None):
    return Find(size, f"f{size}", error, None, error, error, description_length=nats)


def test_a_node_must_cut_the_error_by_a_tenth():
    # 1.1**5 is 1.6105.
    assert by_error_and_size([find(5, 1.0), find(10, 1 / 1.60)])[0].size == 5
    assert by_error_and_size([find(5, 1.0), find(10, 1 / 1.62)])[0].size == 10


def test_the_likeliest_is_chosen_whatever_its_error():
    assert by_description_length([find(3, 2, 4.0), find(5, 1, 0.0), find(9, 0.5, 0.1)])[0].size == 5
    assert by_description_length([find(3, 2), find(5, 1)]) is None


def test_a_rival_is_beaten_at_its_own_size_if_possible():
    front = [find(5, 3.0), find(9, 0.9), find(12, 0.5), find(20, 0.1)]
    chosen = {n: by_beating(front, Opponent("r", "x", n, 0, {}))[0].size for n in (7, 12, 19)}
    assert chosen == {7: 9, 12: 12, 19: 12}
    assert by_beating(front[:1], Opponent("r", "x", 9, 0, {})) is None


@pytest.mark.parametrize(("squared", "size"), [(3.4, 5), (3.6, 9)])
def test_the_one_standard_error_rule(squared, size):
    # Squares of 1.5 and 3.5 have a mean of 2.5 and a standard error of 1.
    longer = Finalist(find(9, 1.0), np.sqrt([1.5, 3.5]))
    shorter = Finalist(find(5, 1.2), np.sqrt([squared, squared]))
    assert by_held_out_rows([shorter, longer])[0].size == size


def test_the_front_passes_through_the_recommendation():
    finds = [find(7, 1.0), find(3, 4.0), find(5, 4.5), find(7, 0.9), find(9, 1.1), find(11, 0.8)]
    front = _front_through(finds[0], [Finalist(each) for each in finds])
    assert [(each.find.size, each.find.error) for each in front] == [(3, 4), (7, 1), (11, 0.8)]
    assert _more_accurate(finds[0], [Finalist(each) for each in finds]) == (finds[3],)
