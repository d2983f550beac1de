import math

import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from outletfit.errors import InputError
from outletfit.exact import factor
from outletfit.exact.outflow import outflow_factor


@given(
    m=st.floats(0, 10),
    n0=st.integers(1, 300),
    ratio=st.sampled_from([0, 1e-9, 0.01, 0.4, 1, 25, 1e9]),
    r=st.floats(0.01, 5),
)
def test_matches_the_sum_over_segments(m, n0, ratio, r):
    with mpmath.workdps(40):
        through = mpmath.mpf(ratio) * n0
        losses = [((through + i) / (through + n0)) ** m for i in range(1, n0 + 1)]
        expected = (mpmath.fsum(losses[:-1]) + r) / (mpmath.mpf(r) + n0 - 1)
    assert outflow_factor(m, n0, ratio, r) == pytest.approx(float(expected), rel=1e-14)


@pytest.mark.parametrize("n0", [1, 2, 31, 32, 33, 10**6, 10**15, math.inf])
def test_without_outflow_it_is_f(n0):
    assert outflow_factor(1.852, n0, 0, 0.5) == pytest.approx(factor(1.852, n0, 0.5), rel=1e-14)


def test_endless_outlets_give_the_mean_of_the_squared_flow():
    # The flow falls evenly from 2 to 1, so its square averages 7/3 against 4 at the inlet.
    assert outflow_factor(2, math.inf, 1) == pytest.approx(7 / 12, rel=1e-15)


@pytest.mark.parametrize("ratio", [-0.1, math.inf, math.nan])
def test_refuses_an_impossible_ratio(ratio):
    with pytest.raises(InputError, match="outflow ratio"):
        outflow_factor(2, 5, ratio)
