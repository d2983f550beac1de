import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from outletfit import InputError, factor, power_sum, precise_factor
from outletfit.exact.sums import SWITCH_OVER

TOLERANCE = 2e-15


def oracle(m, n0, r=1, digits=45):
    """F_r by mpmath: the plain sum, continued past 60 outlets by its own Euler-Maclaurin terms."""
    with mpmath.workdps(digits):
        m, r, n = mpmath.mpf(m), mpmath.mpf(r), mpmath.mpf(n0)
        below = mpmath.fsum(mpmath.mpf(i) ** m for i in range(1, min(n0, 60)))
        if n0 > 60:
            below += antidifference(m, n) - antidifference(m, mpmath.mpf(60))
        return (r + below / n**m) / (r + n - 1)


def antidifference(m, x):
    terms = (mpmath.bernoulli(k) * mpmath.binomial(m + 1, k) * x ** (m + 1 - k) for k in range(40))
    return mpmath.fsum(terms) / (m + 1)


def test_the_oracle_agrees_with_the_hurwitz_zeta_function():
    with mpmath.workdps(45):
        m = mpmath.mpf("1.852")
        expected = (mpmath.zeta(-m) - mpmath.zeta(-m, 301)) / mpmath.mpf(300) ** (m + 1)
        assert abs(oracle("1.852", 300) / expected - 1) < 1e-40


@pytest.mark.parametrize("m", [0, 1e-12, 1e-3, 0.5, 1, 1.5, 1.852, 2, 2 + 1e-9, 3, 7, 9.5, 10])
@pytest.mark.parametrize("r", [0, 0.5, 1])
def test_matches_the_oracle_around_the_switch_over_and_far_past_it(m, r):
    for n0 in [*range(2, SWITCH_OVER + 5), 59, 1000, 10**9, 10**15]:
        assert abs(factor(m, n0, r) / oracle(m, n0, r) - 1) < TOLERANCE


@given(st.floats(0, 10), st.integers(2, 30) | st.integers(2, 10**9), st.floats(0, 1e3))
def test_matches_the_oracle_anywhere(m, n0, r):
    assert abs(factor(m, n0, r) / oracle(m, n0, r) - 1) < TOLERANCE


@pytest.mark.parametrize("m", range(11))
def test_whole_exponents_give_the_rational_sums(m):
    for n0 in range(1, 21):
        total = sum(i**m for i in range(1, n0 + 1))
        assert power_sum(m, n0) == total
        assert abs(Fraction(factor(m, n0)) * n0 ** (m + 1) / total - 1) < TOLERANCE


def test_half_a_first_spacing_is_jensen_and_fratinis_factor():
    m, n0 = 1.9, 7
    expected = (1 + 2 / n0**m * sum(i**m for i in range(1, n0))) / (2 * n0 - 1)
    assert factor(m, n0, 0.5) == pytest.approx(expected, rel=TOLERANCE)


def test_the_ends_of_the_range():
    assert factor(1.852, 1, [0, 0.5, 3]).tolist() == [1, 1, 1]
    assert factor(3, math.inf, 0.5) == 0.25
    assert power_sum(2, math.inf) == math.inf


def test_arguments_broadcast_across_blocks():
    m, n0 = np.array([[1.0], [2.0]]), np.arange(1, 10_001)
    expected = [0.5 + 0.5 / n0, 1 / 3 + 0.5 / n0 + 1 / (6.0 * n0**2)]
    np.testing.assert_allclose(factor(m, n0), expected, rtol=TOLERANCE)
    assert type(factor(2, 2)) is float
    assert factor([], []).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((2, 0), "whole number"),
        ((2, 2.5), "not 2.5"),
        ((2, math.nan), "not nan"),
        ((2, -math.inf), "whole number"),
        ((math.nan, 3), "m must be from 0 to 10"),
        ((10.5, 3), "m must be from 0 to 10"),
        ((2, 3, -1), "at least 0"),
        (("two", 3), "must be a number"),
        (([1, 2], [1, 2, 3]), "do not broadcast"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(InputError, match=cause):
        factor(*arguments)


@pytest.mark.parametrize("m", ["0", "1e-9", "1.852", "2", "10"])
@pytest.mark.parametrize("n0", [1, 2, 500, 501, 10**9])
def test_arbitrary_precision_takes_decimals_exactly(m, n0):
    value = precise_factor(m, n0, "0.1", digits=40)
    with mpmath.workdps(60):
        assert abs(mpmath.mpf(str(value)) / oracle(m, n0, "0.1", digits=60) - 1) < 1e-39
    assert len(value.as_tuple().digits) == 40


def test_arbitrary_precision_has_a_limit():
    with pytest.raises(InputError, match="from 1 to 1000"):
        precise_factor(2, 3, digits=10**6)
