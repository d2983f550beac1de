"""Endless ranges and brackets, singular ends, integrals and functions, against mathematics."""

import math
from math import inf

import mpmath as mp
import numpy as np
import pytest

from outletfit import InputError, compare
from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.parser import parse
from outletfit.problems import define_problem
from outletfit.problems.accuracy import bounded, inputs
from outletfit.problems.asymptotes import singular_template
from outletfit.problems.balls import enclosure, sharp
from outletfit.problems.beyond import far_error

PRANDTL_MEYER = "sqrt(6)*atan(sqrt((y^2-1)/6)) - atan(sqrt(y^2-1)) = x"


@pytest.mark.parametrize(
    ("equation", "ends", "bracket", "limits"),
    [
        ("y = lambertw(x)", (0, inf), None, [0, inf]),
        ("y = erf(x)", (0, 6), None, [0, 1]),
        ("y = tan(x/2) + 1", (0, "pi"), None, [1, inf]),
        ("y = sin(x)/x/(pi - x)", (0, "pi"), None, [1 / math.pi, 1 / math.pi]),
        ("y = erfc(x)", (-inf, inf), None, [2, 0]),
        ("y = 3 + 1/log(x)", (0, 0.5), None, [3, 3 - 1 / math.log(2)]),
        ("y = log(x)/(1 - x)", (0, 1), None, [-inf, -1]),
        ("1/tanh(y) - 1/y = x", (0, 1), ("2*x", "4*x/(1-x)"), [0, inf]),
        ("coth(y) - 1/y = x", (0, 1), (0, inf), [0, inf]),
        (PRANDTL_MEYER, (0, "(sqrt(6) - 1)*pi/2"), (1, inf), [1, inf]),
        ("y/sqrt(1 - y) = x", (0, inf), (0, 1), [0, 1]),  # its root passes the last double
        ("log(y) = x", (-inf, inf), (0, inf), [0, inf]),
        ("y = integral(exp(-t^2), t, 0, x)", (0, inf), None, [0, math.sqrt(math.pi) / 2]),
    ],
)
def test_a_table_shows_the_limits_at_its_ends(equation, ends, bracket, limits):
    problem = define_problem(equation, {"x": ends}, bracket=bracket)
    shown = problem.grid_table({}, points=9)
    assert shown.variables["x"][[0, -1]].tolist() == list(problem.variables[0].ends)
    assert shown.target[[0, -1]] == pytest.approx(limits, rel=1e-12, abs=0)
    searched = problem.values(problem.axes(9))
    assert np.all(np.isfinite(searched) & (searched != 0))


def test_a_limit_that_does_not_exist_is_not_invented():
    problem = define_problem("y = 2 + sin(log(x))", {"x": (0, 1)}, error="absolute")
    with pytest.raises(InputError, match="No limit of y was found at x = 0"):
        problem.values({"x": 0})


@pytest.mark.parametrize(("equation", "end"), [("erfc(y/sqrt(2))/2 = p", 40), ("exp(-y) = p", 800)])
def test_an_underflow_is_no_root(equation, end):
    def posed(bracket, low):
        return define_problem(equation, {"p": (low, 0.5)}, bracket=bracket, error="absolute")

    with pytest.raises(InputError, match=r"At p = 0 .* no root .* tends to inf"):
        posed((0, end), 0)
    with pytest.raises(InputError, match="no root"):
        posed((0, end), 0.1).values({"p": 0})
    assert posed((0, inf), 0).values({"p": 0}) == inf


def test_a_jump_is_no_zero():
    assert define_problem("y = 1 + x^z", {"x": (0, 1), "z": (0, 1)}).table().target.min() == 1


def test_a_target_that_is_no_power_is_sampled_far():
    regions = {"small": {"x": (0, 1)}, "middle": {"x": (1, 2)}}
    problem = define_problem("y = lambertw(x)", {"x": (0, inf)}, regions=regions)
    x = problem.table().variables["x"]
    assert (x[0], x[-1]) == (1e-8, 1e90)
    assert np.mean((x > 0.01) & (x < 100)) > 0.25
    assert problem.narrowed("small").sampling_note.startswith(
        "Errors were sampled with x from 1e-08."
    )
    assert problem.narrowed("middle").sampling_note == ""


@pytest.mark.parametrize(
    ("formula", "least", "most"),
    [
        ("log(1 + x)", 1e-3, 0.2),  # right at both ends, though doubles give 0 at 1e-30
        ("log(1 + x) + 1e-30", 1e100, inf),
        ("log(1 + x)*(1 + 1e-9*log(1 + x))", 100, inf),
        ("sqrt(x - 1e-12)", inf, inf),
        ("log(1 + x)*sqrt(1 - 1e-7*log(1 + x))", inf, inf),
    ],
)
def test_errors_beyond_the_doubles(formula, least, most):
    problem = define_problem("y = lambertw(x)", {"x": (0, inf)})
    assert least <= far_error(problem, parse(formula)).error <= most


def test_a_comparison_says_where_its_grid_misleads():
    problem = define_problem("y = x/(1 + x)", {"x": (0, 1)})
    formulas = ["x/(1.1 + x)", "x^0.99/(1 + x)", "(1 - cos(x))/x*2/(1 + x)"]
    far, rounded = compare(formulas, problem=problem).notes
    assert "worse beyond the sampled values: towards x = 0" in far
    assert "is rounding: at x = 1" in rounded


@pytest.mark.parametrize(
    ("equation", "ends", "template"),
    [
        ("y = tan(x/2) + 1", (0, "pi"), "?/(pi - x)"),
        ("y = sqrt(cos(x))", (0, "pi/2"), "?*(pi/2 - x)**(1/2)"),
        ("y = sin(x)/(pi - x)", (1, "pi"), None),
        ("y = 1/(1 - x)", (0, 1), None),
    ],
)
def test_a_search_is_given_a_zero_or_pole_that_no_decimal_reaches(equation, ends, template):
    assert singular_template(define_problem(equation, {"x": ends})) == template


@pytest.mark.parametrize(
    ("integral", "x", "truth"),
    [
        ("t/(1 + exp(t - x)), t, 0, inf", (-10, 300), lambda x: -mp.polylog(2, -mp.exp(x))),
        ("sqrt(t)*exp(-x*t), t, 0, inf", (1e-6, 1e6), lambda x: mp.gamma(1.5) / x**1.5),
        ("t^(x - 1)*(1 - t)^-0.5, t, 0, 1", (0.1, 9), lambda x: mp.beta(x, 0.5)),
        ("exp(-(t - x)^2), t, -inf, inf", (-30, 30), lambda x: mp.sqrt(mp.pi)),
        ("exp(-t^2), t, -inf, x", (0, 1e8), lambda x: mp.sqrt(mp.pi) * mp.erfc(-x) / 2),
        ("1/(1 + t^2), t, -inf, x", (-1e4, 1e4), lambda x: mp.pi / 2 + mp.atan(x)),
        ("abs(t - 1), t, x, 0", (1, 3), lambda x: -(1 + (x - 1) ** 2) / 2),
        ("log(t), t, 0, x", (0.1, 2), lambda x: x * mp.log(x) - x),
    ],
)
def test_integrals(integral, x, truth):
    problem = define_problem(f"y = integral({integral})", {"x": x})
    places = problem.axes(5)["x"]
    with mp.workdps(30):
        expected = [float(mp.re(truth(mp.mpf(place)))) for place in places]
    assert problem.values({"x": places}) == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("function", [math.erf, np.vectorize(math.erf), mp.erf])
def test_a_function_may_be_the_target(function):
    problem = define_problem(function, {"x": (0, inf)})
    assert problem.values({"x": [0, 1, inf]}) == pytest.approx([0, 0.8427007929497149, 1])
    assert "sampled" in problem.sampling_note
    assert problem.summary()["errors"] == "sampled"


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda x, z: x, "must take x"),
        (lambda x: "one", "must give a number"),
        (lambda x: math.sqrt(1.5 - x), r"undefined.* at x = 1\.50"),
    ],
)
def test_a_function_that_fails_says_how(function, cause):
    with pytest.raises(InputError, match=cause):
        define_problem(function, {"x": (1, 2)}, error="absolute")


LIBRARY = [
    name
    for name, row in OPERATORS.items()
    if row.arity == 1 and not isinstance(row.value, np.ufunc)
]
# Zeros, poles and branch points, beside which a library loses most.
HARD = [0, 1, -1, 2, -3, -math.exp(-1), 1.4616321449683623, -0.5040830082644554]
HARD += [2.404825557695773, 3.831705970207512, 30.634606468431976, 32.18967991097441]


@pytest.mark.parametrize("name", LIBRARY)
def test_scipy_keeps_within_the_error_that_is_allowed_for_it(name):
    rng = np.random.default_rng(1)
    sizes = 10 ** np.concatenate([rng.uniform(-12, 6, 60), rng.uniform(-1, 2.8, 90)])
    beside = np.array(HARD)[:, None] + 10 ** rng.uniform(-15, -1, (len(HARD), 6)) * ([1, -1] * 3)
    x, tree = np.concatenate([sizes, -sizes, beside.ravel()]), parse(f"{name}(x)")
    with np.errstate(all="ignore"):
        found = bounded(tree, inputs({"x": x}, np.float64), np.float64)
    trusted = np.flatnonzero(found.within(1e-3))
    assert len(trusted) > 50
    for row in trusted:
        error = abs(sharp(enclosure(tree), {"x": x[row]}) - found.value[row])
        assert error < found.slack[row], x[row]
