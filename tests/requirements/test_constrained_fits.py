"""Constrained fits, against closed forms and SciPy's own solvers."""

import numpy as np
import pytest
from scipy.optimize import curve_fit, linprog

from outletfit import InputError, fit

X = np.linspace(0.5, 6, 12)
NOISE = np.random.default_rng(1).normal(0, 0.1, 12)


def statuses(result):
    return [each.status for each in result.requirements]


def test_an_equality_gives_the_fit_of_the_formula_with_that_constant_eliminated():
    y = 2 + 3 * np.exp(0.3 * (X - 1)) + NOISE
    result = fit("a*exp(b*x) + c", {"x": X}, y, require="y = 5 at x = 1")
    values, covariance = curve_fit(
        lambda x, a, b: 5 + a * (np.exp(b * x) - np.exp(b)), X, y, [2, 0.3]
    )
    assert statuses(result) == ["proved"]
    assert result.formula(x=1) == pytest.approx(5, rel=1e-14)
    for name, value, variance in zip("ab", values, np.diag(covariance), strict=True):
        assert result.parameters[name].value == pytest.approx(value, rel=1e-4)
        assert result.parameters[name].stderr == pytest.approx(variance**0.5, rel=1e-3)


def test_a_line_through_the_origin():
    y = 2 * X + NOISE
    result = fit("a*x + b", {"x": X}, y, require="y = 0 at x = 0")
    assert result.formula.values == {"a": pytest.approx(X @ y / (X @ X), rel=1e-5), "b": 0}


def test_a_bound_that_binds_at_infinity():
    y = 10.4 * X / (2 + X) + NOISE
    result = fit("a*x/(b + x)", {"x": X}, y, require="y <= 10", domain={"x": (0, None)})
    (b,), _ = curve_fit(lambda x, b: 10 * x / (b + x), X, y, [2])
    assert statuses(result) == ["proved"]
    assert result.formula.values == pytest.approx({"a": 10, "b": b}, rel=1e-4)
    assert result.formula.values["a"] <= 10


def test_a_parabola_is_kept_from_turning():
    y = 10 * X / (1 + X) + NOISE
    result = fit("a + b*x + c*x^2", {"x": X}, y, require="increasing in x")
    _, b, c = (result.formula.values[name] for name in "abc")
    best = np.polyfit((X - 6) ** 2, y, 1)  # its vertex is at the last row
    assert statuses(result) == ["proved"]
    assert b + 2 * c * 6 >= 0
    assert c == pytest.approx(best[0], rel=2e-3)


def test_minimax_with_an_exact_end():
    y = np.sqrt(X) - 2
    result = fit("a + b*x + c*x^2", {"x": X}, y, objective="minimax", require="y = 0 at x = 4")
    basis, ones = np.c_[X - 4, X**2 - 16], np.ones((12, 1))
    rows = np.block([[basis, -ones], [-basis, -ones]])
    best = linprog([0, 0, 1], rows, np.r_[y, -y], bounds=(None, None)).fun
    assert abs(result.formula(x=4)) < 1e-13
    assert result.max_absolute_error == pytest.approx(best, rel=0.01)


def test_symmetry_removes_a_term():
    result = fit("a*x^2 + b*x + c", {"x": X - 3}, (X - 3) ** 2 + NOISE, require="even in x")
    assert (statuses(result), result.formula.values["b"]) == (["proved"], 0)


def test_every_group_must_conform():
    rows = {"x": np.r_[X, X], "g": ["a"] * 12 + ["b"] * 12}
    y = np.r_[X + NOISE, -0.02 * X + NOISE / 10]
    result = fit("k[g]*x + c", rows, y, require="increasing in x")
    assert statuses(result) == ["proved"]
    assert 0 <= result.formula.values["k[b]"] < 1e-4
    assert result.formula.values["k[a]"] > 0.9


def test_a_formula_that_cannot_conform_is_violated():
    result = fit("a*x + b", {"x": X}, X + NOISE, require=["y ~ 1/x at x = inf", "y >= 0"])
    assert statuses(result) == ["violated", "proved"]
    assert result.expression == fit("a*x + b", {"x": X}, X + NOISE).expression
    assert "violates 'y ~ 1/x at x = inf'" in result.warnings[0]


def test_rows_that_contradict_a_requirement_are_named():
    def warnings(requirement):
        return " ".join(fit("a*x + b", {"x": X}, X + NOISE, require=requirement).warnings)

    assert "The rows contradict 'y <= 3'" in warnings("y <= 3")
    assert "contradict" not in warnings("y <= 6")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"require": "increasng in x"}, "Did you mean 'increasing in'"),
        ({"require": "increasing in t"}, "'t', which is not a variable"),
        ({"require": "x >= 0"}, "must be about the target"),
        ({"require": "y >= a"}, "'a', which is not a variable"),
        ({"require": "y = 0"}, "none of the known forms"),
        ({"require": "y = x at x = 0"}, "write ~"),
        ({"require": "y = inf at x = 0"}, "must be finite"),
        ({"require": "y = 0 at x"}, "each variable's place"),
        ({"require": "y ~ 0 at x = inf"}, "asymptote of zero"),
        ({"require": "y >= log(x)", "domain": "x=-1:1"}, "undefined where it must hold"),
        ({"require": "0 <= y >= 1"}, "two bounds"),
        ({"require": [3]}, "is text"),
        ({"require": [f"y >= {-k}" for k in range(21)]}, "limit is 20"),
        ({"require": "y >= 0", "domain": "x=2:1"}, "low end below"),
        ({"require": "y >= 0", "domain": "x"}, "Write it as x=0:inf"),
        ({"require": "y >= 0", "domain": ["x=0:1", "x=0:2"]}, "two ranges"),
        ({"require": "y >= 0", "domain": "z=0:1"}, "'z', which is not a variable"),
        ({"domain": "x=0:1"}, "add --require"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        fit("a*x + b", {"x": X}, X + NOISE, **options)


def test_a_bound_that_a_peak_touches_between_the_samples():
    """The peak of a*x*exp(-b*x) is a/(b*e)."""
    x = np.linspace(0.5, 4, 12)
    found = fit("a*x*exp(-b*x)", {"x": x}, 5 * x * np.exp(-x / 1.5), require="y <= 2")
    a, b = (each.value for each in found.parameters.values())
    assert 1.99 < a / b / np.e <= 2
    assert found.requirements[0].status != "violated"


@pytest.mark.parametrize(("value", "is_contradicted"), [(1, False), (0.5, True)])
def test_a_sharp_corner_of_an_exact_table_is_no_contradiction(value, is_contradicted):
    """F is 1 for one outlet."""
    warnings = fit("a + b/n0", require=f"F = {value} at n0 = 1").warnings
    assert any("contradict" in text for text in warnings) == is_contradicted


def test_noise_on_a_few_rows_is_not_taken_for_bends():
    x = np.linspace(0.5, 6, 12)
    truth = 0.7 * x + 0.2 * x**2
    y = truth + np.random.default_rng([0, 2, 7]).normal(0, 0.08 * truth.std(), 12)
    assert fit("a*x^b", {"x": x}, y, require="convex in x").warnings == ()
