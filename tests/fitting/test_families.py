"""Counts, shares, uncertain variables and users' losses, against statsmodels, ODRPACK and SciPy."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, special, stats

from outletfit import InputError, Objective, fit

X = np.linspace(0, 4, 40)
DESIGN = np.vander(X, 2)
START = {"start": {"a": 0.5, "b": 0.5}}
LOGISTIC = "1/(1 + exp(-a*x - b))"


def column(result, field):
    return [getattr(result.parameters[name], field) for name in "ab"]


def assert_as_glm(result, glm):
    assert result.converged
    assert column(result, "value") == pytest.approx(glm.params, rel=1e-5)
    assert column(result, "stderr") == pytest.approx(glm.bse, rel=1e-4)


@pytest.mark.filterwarnings("ignore:The Identity link")
@pytest.mark.parametrize(("formula", "link"), [("exp(a*x + b)", "Log"), ("a*x + b", "Identity")])
def test_poisson_is_the_glm(formula, link):
    y = np.random.default_rng(1).poisson(1 + 2 * X)
    result = fit(formula, X, y, objective="poisson", **START)
    glm = sm.GLM(y, DESIGN, sm.families.Poisson(getattr(sm.families.links, link)())).fit(tol=1e-13)
    assert_as_glm(result, glm)
    assert np.array(column(result, "interval")) == pytest.approx(glm.conf_int(), rel=1e-4)
    assert (result.noise.log_likelihood, result.noise.parameters) == (pytest.approx(glm.llf), 0)
    assert (
        result.noise.quantile([0.5, 30], 0.9).tolist() == stats.poisson.ppf(0.9, [0.5, 30]).tolist()
    )


def test_a_rates_weight_is_its_exposure():
    hours = np.tile([0.5, 8], 20)
    counts = np.random.default_rng(2).poisson(hours * np.exp(0.4 * X))
    result = fit("exp(a*x + b)", X, counts / hours, objective="poisson", weights=hours, **START)
    glm = sm.GLM(counts, DESIGN, sm.families.Poisson(), exposure=hours).fit()
    assert_as_glm(result, glm)
    assert result.noise.log_likelihood == pytest.approx(glm.llf)


def test_overdispersed_counts_are_noted_and_get_quasi_poisson_errors():
    y = np.random.default_rng(3).negative_binomial(np.exp(0.6 * X + 2) / 4, 1 / 5)
    result = fit("exp(a*x + b)", X, y, objective="poisson", **START)
    glm = sm.GLM(y, DESIGN, sm.families.Poisson()).fit(scale="X2")
    assert_as_glm(result, glm)
    assert any(f"overdispersed: their variance is {glm.scale:.3g} times" in n for n in result.notes)
    expected = stats.nbinom.logpmf(y, glm.mu / (glm.scale - 1), 1 / glm.scale).sum()
    assert result.noise.log_likelihood == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("given", ["successes", "shares", "single trials"])
def test_binomial_is_the_glm(given):
    trials = np.ones(40, int) if given == "single trials" else np.tile([5, 30], 20)
    won = np.random.default_rng(4).binomial(trials, special.expit(1.5 * X - 3))
    frame = pd.DataFrame({"x": X, "n": trials, "y": won / trials if given == "shares" else won})
    result = fit(LOGISTIC, frame, "y", objective="binomial", trials=None if trials[0] == 1 else "n")
    glm = sm.GLM(np.c_[won, trials - won], DESIGN, sm.families.Binomial()).fit()
    assert_as_glm(result, glm)
    assert result.noise.log_likelihood == pytest.approx(glm.llf)
    assert result.noise.quantile(0.3, 0.9, sigma=50**-0.5) == pytest.approx(
        stats.binom.ppf(0.9, 50, 0.3) / 50
    )


def test_a_formula_that_leaves_the_range_of_counts_is_held_at_its_edge():
    y = np.random.default_rng(5).poisson(X**3)
    result = fit("a*x + b", X, y, objective="poisson", **START)
    assert column(result, "value") == pytest.approx([y.sum() / X.sum(), 0], abs=1e-3)
    assert any("edge" in note for note in result.notes)
    # A count of 0 fixes its mean to about 1, and the other rows only narrow that.
    assert 0.1 < result.parameters["b"].stderr / result.noise.size < 1


def odrpack(function, x, y, dx, dy, start):
    with warnings.catch_warnings(action="ignore"):  # SciPy has deprecated its wrapper
        odr = pytest.importorskip("scipy.odr")
        data = odr.RealData(x, y, dx, dy)
        return odr.ODR(data, odr.Model(function), start, sstol=1e-14, maxit=500).run()


def test_errors_in_x_are_those_of_odrpack():
    random, dx = np.random.default_rng(6), np.array([0.05 + 0.03 * X, np.full(40, 0.1)])
    true = np.array([X, 1 + random.random(40)])
    x, y = true + random.normal(0, dx), 2 * true[1] * np.exp(0.7 * X) + random.normal(0, 0.3, 40)
    frame = pd.DataFrame({"x": x[0], "dx": dx[0], "z": x[1], "y": y})
    result = fit("a*z*exp(b*x)", frame, "y", sigma=0.3, x_sigma={"x": "dx", "z": 0.1}, **START)
    odr = odrpack(lambda p, x: p[0] * x[1] * np.exp(p[1] * x[0]), x, y, dx, 0.3, [2, 0.7])
    assert result.converged
    assert column(result, "value") == pytest.approx(odr.beta, rel=1e-5)
    assert column(result, "stderr") == pytest.approx(np.diag(odr.cov_beta) ** 0.5, rel=1e-4)
    assert result.chi_square.value == pytest.approx(odr.sum_square, rel=1e-4)


def test_an_unknown_sigma_of_the_target_is_what_x_leaves_unexplained():
    """For a line that is Deming's regression, at the ratio that makes χ² its degrees of freedom."""
    random = np.random.default_rng(7)
    x, y = X + random.normal(0, 0.3, 40), 2 * X + 1 + random.normal(0, 0.8, 40)
    result = fit("a*x + b", x, y, x_sigma={"x": 0.3}, **START)
    (a, b), sd = column(result, "value"), result.noise.size
    (xx, xy), (_, yy), ratio = *np.cov(x, y), (sd / 0.3) ** 2
    excess = yy - ratio * xx
    assert a == pytest.approx((excess + np.sqrt(excess**2 + 4 * ratio * xy**2)) / (2 * xy), 1e-5)
    assert np.sum((y - a * x - b) ** 2) / (sd**2 + (0.3 * a) ** 2) == pytest.approx(38, 1e-4)


def test_a_users_loss_is_minimised():
    y = 2 * X + 1 + np.random.default_rng(8).standard_t(2, 40)
    huber = Objective("huber", loss=lambda predicted, target: special.huber(1, predicted - target))
    result = fit("a*x + b", X, y, objective=huber, **START)
    best = optimize.least_squares(lambda p: DESIGN @ p - y, [1, 1], loss="huber", ftol=1e-14)
    assert (result.objective, result.noise) == ("huber", None)
    assert column(result, "value") == pytest.approx(best.x, abs=1e-4)


def test_a_quantile_loss_is_quantile_regression():
    def pinball(predicted, target):
        return (target - predicted) * (0.8 - (target < predicted))

    x = np.linspace(0, 4, 301)
    y = 2 * x + 1 + np.random.default_rng(9).normal(size=301)
    result = fit("a*x + b", x, y, objective=Objective("pinball", loss=pinball), **START)
    expected = sm.QuantReg(y, np.vander(x, 2)).fit(0.8)
    assert column(result, "value") == pytest.approx(expected.params, rel=2e-3)
    assert column(result, "stderr") == pytest.approx(expected.bse, rel=0.25)


def test_a_squared_loss_has_whites_standard_errors():
    y = 2 * X + 1 + X * np.random.default_rng(10).normal(size=40)
    result = fit(
        "a*x + b", X, y, objective=Objective("l2", loss=lambda p, t: (p - t) ** 2), **START
    )
    assert column(result, "stderr") == pytest.approx(sm.OLS(y, DESIGN).fit().HC1_se, rel=1e-5)


@pytest.mark.parametrize(
    ("y", "options", "words"),
    [
        (X + 0.5, {"objective": "poisson"}, "whole numbers from 0: y is 0.5 in row 0"),
        (X.round(), {"objective": "poisson", "sigma": 1}, "drop --sigma"),
        (X.round(), {"objective": "binomial"}, "shares from 0 to 1"),
        (X / 4, {"objective": "binomial"}, "Without --trials"),
        (X.round(), {"objective": "binomial", "trials": 3}, "more than the trials"),
        (X.round(), {"objective": "binomial", "trials": 7.5}, "must be whole"),
        (X.round(), {"trials": 5}, "goes with the objective binomial"),
        (X, {"x_sigma": {"x": 1}, "objective": "robust"}, "goes with the objective squares"),
        (X, {"x_sigma": {"t": 1}}, "for a variable in use"),
        (X, {"x_sigma": {"x": "x"}}, "its own uncertainty"),
        (X, {"x_sigma": {"x": -1}}, "negative"),
        (X, {"x_sigma": 0.1}, "maps variables"),
        (X, {"objective": Objective("sum", loss=lambda p, t: np.sum(p - t))}, "for each row"),
        (X, {"objective": Objective("signed", loss=lambda p, t: p - t)}, "must be least"),
        (X, {"objective": Objective("auto", loss=lambda p, t: abs(p - t))}, "built-in"),
    ],
)
def test_what_cannot_be_is_refused(y, options, words):
    with pytest.raises(InputError, match=words):
        fit("a*x + b", {"x": X}, y, **options)
