"""The noise that a fit reports, against SciPy, statsmodels and dense matrices."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import linalg, optimize, stats

from outletfit import fit, load_table
from outletfit.fitting.likelihood.cleaning import copies
from outletfit.fitting.likelihood.exactness import why_exact
from outletfit.fitting.likelihood.rounding import last_digit, residues

LINE = {"start": {"a": 1, "b": 1}}
X = np.linspace(1, 10, 60)
UNIT = np.random.default_rng(5).normal(size=X.size)


def column(result, field):
    return [getattr(estimate, field) for estimate in result.parameters.values()]


def reml(design, y, matrix):
    """The best correlation by brute force, the sandwich's standard errors, and the likelihood."""

    def solved(value):
        gls = sm.GLS(y, design, sigma=matrix(value)).fit()
        logs = np.linalg.slogdet(matrix(value))[1] - np.linalg.slogdet(gls.normalized_cov_params)[1]
        return logs + gls.df_resid * np.log(gls.scale), gls.scale

    value = optimize.minimize_scalar(lambda v: solved(v)[0], bounds=(0, 0.999)).x
    inverse, correlation = np.linalg.pinv(design), matrix(value)
    errors = np.sqrt(solved(value)[1] * np.diag(inverse @ correlation @ inverse.T))
    left = y - design @ inverse @ y
    variance = left @ np.linalg.solve(correlation, left) / len(y)
    return value, errors, stats.multivariate_normal.logpdf(left, cov=variance * correlation)


def assert_as_reml(result, kind, expected):
    value, errors, log_likelihood = expected
    assert result.noise.correlation.kind == kind
    assert result.noise.correlation.value == pytest.approx(value, abs=1e-3)
    assert column(result, "stderr") == pytest.approx(errors, rel=2e-3)
    assert result.noise.log_likelihood == pytest.approx(log_likelihood, abs=0.01)
    assert result.noise.parameters == 2


def test_serial_correlation_is_that_of_reml():
    def matrix(value):
        return linalg.toeplitz(value ** np.arange(60))

    y = 2 * X - 9 + 0.3 * np.linalg.cholesky(matrix(0.8)) @ UNIT
    result = fit("a*x + b", X, y, objective="auto", **LINE)
    assert_as_reml(result, "serial", reml(np.vander(X, 2), y, matrix))


def test_serial_correlation_stays_within_groups_whose_rows_alternate():
    run, step = np.arange(60) % 3, np.arange(60) // 3

    def matrix(value):
        return (run == run[:, None]) * value ** np.abs(step - step[:, None])

    y = (2 + run) * X - 15 + 0.3 * np.linalg.cholesky(matrix(0.85)) @ UNIT
    frame = pd.DataFrame({"x": X, "run": np.array(["p", "q", "r"])[run], "y": y})
    result = fit("a[run]*x + b", frame, "y", objective="auto")
    design = np.column_stack([*(X * (run == level) for level in range(3)), np.ones(60)])
    value, errors, log_likelihood = reml(design, y, matrix)
    order = [["a[p]", "a[q]", "a[r]", "b"].index(name) for name in result.parameters]
    assert_as_reml(result, "serial", (value, errors[order], log_likelihood))


def test_a_shared_error_is_that_of_reml_with_unequal_replicates():
    setting = np.random.default_rng(1).permutation(np.repeat(np.arange(10), [2, 10] * 5))

    def matrix(value):
        return value * (setting == setting[:, None]) + (1 - value) * np.eye(60)

    y = 2 * setting - 9 + 0.3 * np.linalg.cholesky(matrix(0.8)) @ UNIT
    result = fit("a*x + b", setting, y, objective="auto", **LINE)
    assert_as_reml(result, "shared", reml(np.vander(setting, 2), y, matrix))
    assert result.noise.degrees_of_freedom == 8


@pytest.mark.parametrize("weights", [None, 1 / X])
def test_the_likelihood_and_a_new_observation_are_those_of_a_regression(weights):
    y = 2 * X - 9 + 0.3 * UNIT
    result = fit("a*x + b", X, y, weights=weights, **LINE)
    line = sm.WLS(y, np.vander(X, 2), weights=1.0 if weights is None else weights).fit()
    new = line.get_prediction([[12, 1]], weights=1 if weights is None else 0.25)
    sigma = None if weights is None else 2.0
    ends = [result.noise.quantile(new.predicted, p, new.se, sigma)[0] for p in (0.025, 0.975)]
    assert result.noise.log_likelihood == pytest.approx(line.llf)
    assert ends == pytest.approx(new.conf_int(obs=True)[0])


def test_known_sigmas_leave_the_noise_no_parameter():
    y = 2 * X + 0.1 * X * UNIT
    result = fit("a*x + b", X, y, sigma=0.1 * X, **LINE)
    expected = stats.norm.logpdf(y, result.formula(x=X), 0.1 * X).sum()
    assert (result.noise.log_likelihood, result.noise.parameters) == (pytest.approx(expected), 0)
    assert result.noise.quantile(5.0, 0.975, sigma=2) == pytest.approx(stats.norm.ppf(0.975, 5, 2))


def test_wide_multiplicative_noise_is_a_regression_of_logarithms():
    """A fit of ratios would be 12 % low."""
    y = 40 * np.exp(0.2 * X + 0.28 * UNIT)
    result = fit("exp(a*x + b)", X, y, objective="auto", **LINE)
    line = sm.OLS(np.log(y), np.vander(X, 2)).fit()
    new = line.get_prediction([[12, 1]])
    value = np.exp(new.predicted)
    assert result.noise.kind == "proportional"
    assert column(result, "value") == pytest.approx(line.params)
    assert column(result, "stderr") == pytest.approx(line.bse)
    assert result.noise.log_likelihood == pytest.approx(line.llf - np.log(y).sum())
    upper = result.noise.quantile(value, 0.975, value * new.se)
    assert upper == pytest.approx(np.exp(new.conf_int(obs=True)[0, 1]))


def test_a_value_within_its_rounding_is_no_outlier():
    t = np.arange(0, 361, 20)
    exact = np.exp(17.8 - 6900 / (t + 258))
    y = (exact * (1 + 0.002 * UNIT[:19])).round(4)
    assert y[0] / exact[0] < 0.8
    result = fit(
        "exp(A - B/(t + C))", {"t": t}, y, objective="auto", start={"A": 18, "B": 7e3, "C": 250}
    )
    assert result.outliers == ()
    assert result.parameters["B"].value == pytest.approx(6900, rel=0.01)


@pytest.mark.parametrize(
    ("values", "units"),
    [
        ([0, 229.81, 325, -229.81], [0.01] * 4),
        ([34780, 28610, 11540, 9744, 2870], [10, 10, 10, 1, 1]),
        ([0.0002, 0.03, 1.85, 4.2, 57, 96, 157], [1e-4, 0.01, 0.01, 0.1, 1, 1, 1]),
    ],
)
def test_the_last_digit(values, units):
    assert last_digit(np.array(values, dtype=float)) == pytest.approx(units)


def test_residues_are_told_from_small_values():
    assert np.flatnonzero(residues(np.sin(np.arange(9) * np.pi / 4))).tolist() == [4, 8]
    assert not residues(np.exp(-(np.arange(8.0) ** 2))).any()
    assert not residues(10.0 ** np.random.default_rng(0).uniform(-30, 0, 20)).any()


def test_copies_are_told_from_readings_that_tie():
    x = np.repeat(np.arange(12.0), 5)
    coarse, fine = (2 * x + UNIT).round(), (2 * x + UNIT).round(3)
    assert not copies(load_table({"x": x}, coarse)).any()
    pasted = np.r_[np.arange(60), np.arange(15)]
    assert np.flatnonzero(copies(load_table({"x": x[pasted]}, fine[pasted]))).tolist() == [
        *range(60, 75)
    ]


@pytest.mark.parametrize(
    ("x", "y", "reason"),
    [
        (X, np.sqrt(X).round(4), "polynomials"),
        (X, np.sqrt(X) + 0.1 * np.sin(X), "polynomials"),
        (X, np.sqrt(X) + 1e-6 * UNIT, None),
        (X[::6], np.sqrt(X[::6]).round(4), None),
        (np.tile(X[::6], 6), np.tile(np.sqrt(X[::6]) + 0.1 * UNIT[:10], 6), None),
        (X, (np.sqrt(X) / 100).round(3), None),
    ],
    ids=["rounded", "smooth", "fine noise", "short", "repeated", "coarse"],
)
def test_why_a_table_is_exact(x, y, reason):
    scale = 0.01 if y.max() < 0.1 else 1
    found = why_exact([x], y, scale * np.sqrt(x), 2, False)
    assert reason in found if reason else found is None
