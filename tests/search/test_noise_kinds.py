"""Tables that can pass for more evidence than they hold. Each file stands for one kind."""

from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from scipy.integrate import solve_ivp
from scipy.special import gamma

from outletfit import fit, load_table
from outletfit.search import search

CASES = Path(__file__).parent / "cases"


def on_case(name, steps=300, **options):
    return search(CASES / f"{name}.csv", "y", steps=steps, **options)


def says(result, words):
    return any(words in note for note in result.notes)


def test_residues_of_zeros_are_zeros():
    result = on_case("residue-zeros", operators="default,sin", start="0.3*x*sin(6.2*x)", steps=40)
    assert result.recommended.expression == "0.3*x*sin(2*pi*x)"
    assert says(result, "taken for 0")
    assert says(result, "taken as exact, since a formula with 2 constants")


@pytest.mark.parametrize("case", ["mains", "mains-rounded"])
def test_nothing_is_gained_below_the_last_digit(case):
    # A sine of a sine meets both of the table's distinct values to every digit of a double.
    rival = "325*sin(0.0031*sin(314.159*t))/sin(0.0031)"
    result = on_case(case, operators="default,sin", start=rival)
    t = np.linspace(0, 0.06, 500)
    assert result.formula()(t=t) == pytest.approx(325 * np.sin(100 * np.pi * t), abs=0.01)
    assert result.recommended.size <= 7
    assert result.noise.size == pytest.approx(0.01 / 12**0.5)


def test_rows_pasted_twice_count_once():
    result, table = on_case("pasted-twice"), load_table(CASES / "pasted-twice.csv", "y")
    line = sm.OLS(table.target[:8], np.vander(table.variables["x"][:8], 2)).fit()
    assert [e.value for e in result.parameters.values()] == pytest.approx(line.params, rel=0.02)
    assert [e.stderr for e in result.parameters.values()] == pytest.approx(line.bse, rel=0.01)
    assert says(result, "8 repeat an earlier one")


def test_replicates_that_share_an_error_count_as_their_means():
    result = on_case("shared-error")
    table = load_table(CASES / "shared-error.csv", "y")
    x, means = table.variables["x"][::5], table.target.reshape(8, 5).mean(axis=1)
    line = sm.OLS(means, np.vander(x, 2)).fit()
    assert [e.value for e in result.parameters.values()] == pytest.approx(line.params, rel=0.02)
    assert [e.stderr for e in result.parameters.values()] == pytest.approx(line.bse, rel=0.01)
    assert result.noise.correlation.kind == "shared"


def test_a_drift_is_noted_and_widens_the_intervals_as_in_fit():
    result = on_case("drift")
    plain, auto = (
        fit("a*x + b", CASES / "drift.csv", "y", objective=o) for o in ("squares", "auto")
    )
    found = [estimate.stderr for estimate in result.parameters.values()]
    assert found == pytest.approx([e.stderr for e in auto.parameters.values()], rel=0.01)
    assert found[0] > 1.5 * plain.parameters["a"].stderr
    assert says(result, "serially correlated")
    assert says(plain, "too small")


def test_a_smooth_misfit_is_not_excused_as_a_drift():
    x = np.linspace(0, 10, 40)
    y = 2.2 * x + 0.05 * x**2 + 3 + np.random.default_rng(0).normal(0, 0.05, 40)
    result = search({"x": x}, y, steps=300)
    assert result.recommended.rmse < 0.06
    assert result.noise.correlation is None


def test_a_short_exact_table_may_have_a_pole_in_a_gap():
    assert on_case("gap-pole", start="4*x/(x - 3.2)", steps=40).recommended.expression == (
        "5*x/(x-3)"
    )


def test_the_error_of_finite_differences_is_not_modelled():
    def rates(_, state):
        return state[1], 1.5 * (1 - state[0] ** 2) * state[1] - state[0]

    t = np.arange(0, 8, 0.02)
    u, v = solve_ivp(rates, (0, 8), [0.5, 1.5], t_eval=t, rtol=1e-11, atol=1e-12).y
    columns, target = {"u": u[1:-1], "v": v[1:-1]}, np.gradient(v, t)[1:-1]
    result = search(columns, target, start="1.5*(1 - u**2)*v - u", steps=600)
    assert result.recommended.size <= 13 < result.front[-1].size
    assert result.recommended.max_absolute_error < 0.02
    assert "finite difference" in result.rule


def test_sixteen_rows_of_four_digits_are_not_exact():
    """NIST's MGH10, which seven constants can meet to the last digit."""
    y = [34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744, 8261, 7030, 6005, 5147, 4427]
    columns, y = {"x": np.arange(50, 126, 5)}, [*y, 3820, 3307, 2872]
    result = search(columns, y, start="0.0058255*exp(6150/(x + 344.17))", steps=300)
    assert (result.recommended.size, len(result.parameters)) == (8, 3)
    assert not says(result, "exact")


def test_the_front_of_a_rounded_table_ends_at_its_rounding():
    x = np.linspace(1, 3, 60)
    y = np.round(100 * gamma(x + 1), 1)
    result = search({"x": x}, y, steps=1200)
    assert result.objective == "minimax"
    assert sum(find.error <= 0.05 / y.min() for find in result.front) <= 1
