"""The printed text of each derivation, against exact sums and mpmath."""

from fractions import Fraction

import mpmath as mp
import pytest
import sympy as sp

from outletfit import InputError, load_formula
from outletfit.exact.symbolic import derive

m, n0, r = sp.symbols("m n0 r")


def exactly(text, **values):
    return sp.sympify(text).subs(values)


def numerically(text):
    return sp.lambdify((m, n0, r), sp.sympify(text), "mpmath")


def summed(exponent, outlets, ratio=1):
    others = sum((i / (exponent * 0 + outlets)) ** exponent for i in range(1, outlets))
    return (ratio + others) / (ratio + outlets - 1)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(60):
        yield


@pytest.mark.parametrize("exponent", range(21))
def test_closed_forms_equal_exact_rational_sums(exponent):
    forms = {line.name: sp.sympify(line.expression) for line in derive(exponent).equations}
    for outlets in range(1, exponent + 4):  # enough points to fix a polynomial of this degree
        at = {n0: sp.Integer(outlets), r: sp.Rational(2, 7)}
        total = sum(i**exponent for i in range(1, outlets + 1))
        assert forms["sum"].xreplace(at) == total
        for route in ("numbers", "polynomials"):
            assert forms[route].xreplace(at) == sp.Rational(total, outlets ** (exponent + 1))
        spaced = summed(Fraction(exponent), outlets, Fraction(2, 7))
        assert forms["first-spacing"].xreplace(at) == sp.Rational(spaced)


def test_a_closed_form_is_a_formula():
    assert derive("4.0").expression == "1/5 + 1/(2*n0) + 1/(3*n0**2) - 1/(30*n0**4)"
    assert load_formula(derive(4).expression)(n0=2) == pytest.approx(17 / 32)


@pytest.mark.parametrize("given", [None, "1.852"])
def test_the_zeta_forms(given):
    exponent, half = mp.mpf("1.852"), mp.mpf("0.5")
    for ratio, derivation in [(1, derive(given)), (half, derive(given, r="0.5"))]:
        form = sp.sympify(derivation.expression, rational=True).subs({m: "463/250", n0: 7})
        assert mp.almosteq(mp.mpf(form.evalf(50)), summed(exponent, 7, ratio), 1e-45)


@pytest.mark.parametrize("terms", [1, 2, 3, 4, 6, 9])
def test_the_remainder_of_the_series_is_within_its_bound(terms):
    derivation = derive(terms=terms)
    series, bound = (numerically(derivation[name].expression) for name in ("series", "remainder"))
    largest = max(3, 2 * terms - 3)
    assert f"m ≤ {largest} " in derivation["remainder"].description
    for exponent in (mp.mpf(largest) * k / 12 for k in range(13)):
        for outlets in (1, 2, 5, 40):
            point = exponent, mp.mpf(outlets), 1
            assert abs(summed(exponent, outlets) - series(*point)) <= bound(*point) + 1e-50


def test_the_bound_is_sharp_for_many_outlets():
    derivation, point = derive(terms=4), (mp.mpf("2.5"), mp.mpf(200), 1)
    remainder = summed(point[0], 200) - numerically(derivation.expression)(*point)
    assert 0.999 < abs(remainder) / numerically(derivation["remainder"].expression)(*point) < 1


def test_a_short_series_for_a_large_exponent_still_has_a_bound():
    derivation = derive("9.5", terms=3)
    for outlets in (1, 3, 30):
        series, bound = (exactly(line.expression, n0=outlets) for line in derivation.equations[:2])
        assert abs(summed(9.5, outlets) - series.evalf()) <= bound


def test_the_integral_gives_m_over_8():
    derivation = derive(step="integral")
    assert derivation.expression == "1/(m + 1) + 1/(2*n0) + m/(8*n0**2)"
    area = mp.quad(lambda x: x**2.5, [0, 4.5]) / 4**3.5
    assert mp.almosteq(numerically(derivation["integral"].expression)(2.5, 4, 1), area, 1e-14)


@pytest.mark.parametrize(
    ("exponent", "root", "printed", "polynomial"),
    [
        (2, "1155**(1/3) - 10", 0.492057, "k**3 + 30*k**2 + 300*k - 155"),
        (3, "sqrt(110) - 10", 0.488088, "k**4 + 40*k**3 + 600*k**2 + 4000*k - 2100"),
    ],
)
def test_the_papers_shifts(exponent, root, printed, polynomial):
    derivation = derive(exponent, step="shift", n0=10)
    assert (derivation.expression, derivation["polynomial"].expression) == (root, polynomial)
    assert float(derivation["value"].expression) == pytest.approx(printed, abs=5e-7)


def test_the_shift_for_a_real_exponent_and_for_many_outlets():
    shift = float(derive(1.852, step="shift", n0=7)["value"].expression)
    assert (7 + shift) ** 2.852 / 2.852 == pytest.approx(sum(i**1.852 for i in range(1, 8)))
    far = derive(2.5, step="shift", n0=10**6)
    limit = exactly(far["limit"].expression, n0=10**6)
    assert float(far["value"].expression) == pytest.approx(float(limit), abs=1e-11)


def test_the_root_exponent():
    derivation = derive(step="root")
    assert float(exactly(derivation.expression)) == pytest.approx(float(mp.log(1.5, 2)))
    assert float(derivation["degree"].expression) == pytest.approx(1.71, abs=5e-3)


def test_the_third_term():
    lines = {line.name: line.expression for line in derive(step="third-term").equations}
    assert [lines[name] for name in ("true", "integral", "excess")] == ["m/12", "m/8", "m/24"]
    assert sp.expand(exactly(lines["gap"]) - m / 12 + sp.sqrt(m - 1) / 6) == 0
    assert lines["tangent"] == "2"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"m": -1}, "from 0 to 200"),
        ({"m": "1,852"}, "with a point"),
        ({"m": "nan"}, "must be a number"),
        ({"m": "1e-99999"}, "decimals"),
        ({"terms": 0}, "from 1 to 50"),
        ({"terms": 3, "r": 1}, "only one"),
        ({"step": "shfit"}, "Did you mean 'shift'"),
        ({"step": "root", "m": 2}, "takes no value"),
        ({"step": "shift", "n0": 2.5}, "whole number"),
        ({"m": 2, "n0": 10}, "outletfit factor"),
    ],
)
def test_bad_input_names_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        derive(**arguments)


def test_the_shift_for_a_decimal_exponent_keeps_its_sum_whole():
    expected = "(713*(zeta(-1.852) - zeta(-1.852, n0 + 1))/250)**(250/713) - n0"
    assert derive(1.852, step="shift").expression == expected
