"""Groups whose errors stray together."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from outletfit.fitting.likelihood import repeated_measures
from outletfit.fitting.likelihood.correlation import Series
from outletfit.fitting.likelihood.repeated_measures import RandomEffect, straying
from outletfit.search import search

GROUPS, TIMES = 24, 12
GROUP, TIME = np.repeat(np.arange(GROUPS), TIMES), np.tile(np.arange(1.0, TIMES + 1), GROUPS)


def errors(serial, shared, seed=0):
    random = np.random.default_rng(seed)
    shocks = random.normal(size=(GROUPS, TIMES + 50)) * (1 - serial**2) ** 0.5
    own = lfilter([1], [1, -serial], shocks)[:, 50:]
    return (own + shared * random.normal(size=TIMES)).ravel()


def test_the_likelihood_is_that_of_the_full_covariance_matrix():
    site, r = GROUP // 8, errors(0.5, 0.5)
    effects = [RandomEffect(GROUP, 0.3 * TIME), RandomEffect(site, np.ones(len(r)))]
    constants = sum(each.by_level() @ each.by_level().T for each in effects)
    settings = np.equal.outer(TIME, np.unique(TIME)).astype(float)

    def nats(serial, shared, precision):
        v = np.kron(np.eye(GROUPS), toeplitz(serial ** np.arange(TIMES)))
        v += constants / precision + shared * settings @ settings.T
        return 0.5 * (np.linalg.slogdet(v)[1] + len(r) * np.log(r @ np.linalg.solve(v, r)))

    pattern = Series(np.arange(len(r)), TIME == 1)
    found = repeated_measures._log_likelihoods(pattern, r, effects, settings)
    plain, best = (min(nats(*kind, p) for p in (1, 3, 12)) for kind in ((0, 0), (0.55, 0.2)))
    assert found[3, 2] == pytest.approx(plain - best, abs=1e-4)


@pytest.mark.parametrize(("serial", "shared"), [(0, 0), (0.7, 0), (0, 1)])
def test_each_kind_of_straying_is_told_from_independence(serial, shared):
    levels = np.random.default_rng(1).normal(size=GROUPS)[GROUP]
    effect = RandomEffect(GROUP, np.ones(len(GROUP)))
    found = straying([TIME], [GROUP], errors(serial, shared) + levels, [effect])
    assert (found.log_odds > 0) == bool(serial or shared)
    assert found.serial == pytest.approx(serial, abs=0.21)
    assert found.shared == pytest.approx(shared / 2, abs=0.35)


def test_a_table_in_two_variables_is_no_set_of_curves():
    effect = RandomEffect(GROUP, np.ones(len(GROUP)))
    assert straying([TIME, errors(0, 0, 1)], [GROUP], errors(0.7, 0), [effect]) is None


@pytest.mark.parametrize(("serial", "shared"), [(0, 0), (0.7, 1)])
def test_a_wiggle_that_the_groups_share_buys_no_terms(serial, shared):
    height = np.random.default_rng(1).normal(50, 8, GROUPS)[GROUP]
    y = height * (1 - np.exp(-0.3 * TIME)) + 0.6 * errors(serial, shared)
    columns = {"subject": GROUP, "t": TIME}
    result = search(columns, y, steps=200, laws=["exponential-rise", "cubic"])
    assert result.recommended.law == "exponential-rise"
    assert any("counts as 30 rows" in note for note in result.notes) == bool(serial)


def test_a_faint_trend_is_not_coarsened_away():
    y = np.random.default_rng(1).normal(50, 8, GROUPS)[GROUP] + 0.2 * TIME + errors(0.7, 0)
    result = search({"subject": GROUP, "t": TIME}, y, steps=100, laws=["line"])
    assert "t" in result.formula().variables
    assert not any("counts as 30 rows" in note for note in result.notes)


def test_groups_that_differ_only_in_level_get_no_slope():
    y = np.random.default_rng(1).normal(50, 8, GROUPS)[GROUP] + errors(0, 0)
    result = search({"subject": GROUP, "t": TIME}, y, steps=100, laws=["line"])
    assert result.recommended.expression == "c1[subject]"
