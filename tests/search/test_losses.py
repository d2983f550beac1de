"""The search under objectives whose weights depend on the formula."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import special

from outletfit import Objective, fit
from outletfit.search import search

X = np.linspace(0.2, 4, 60)


def test_counts_with_zeros_get_the_glms_curve():
    y = np.random.default_rng(0).poisson(60 * np.exp(-1.3 * X))
    result = search({"x": X}, y, objective="poisson", steps=300)
    glm = sm.GLM(y, np.vander(X, 2), sm.families.Poisson()).fit()
    assert result.formula()(x=X) == pytest.approx(glm.mu, rel=0.04)
    assert result.noise.log_likelihood == pytest.approx(glm.llf, abs=0.2)
    assert result.recommended.error == pytest.approx((glm.deviance / 60) ** 0.5, rel=0.01)


def test_trials_make_the_command_binomial(cli, tmp_path):
    trials = np.tile([4, 40], 30)
    won = np.random.default_rng(1).binomial(trials, special.expit(2.6 * X - 5))
    pd.DataFrame({"x": X, "n": trials, "dead": won}).to_csv(tmp_path / "d.csv", index=False)
    options = "--data", tmp_path / "d.csv", "--target", "dead", "--trials", "n", "--steps", 40
    result = cli.json("search", *options, "--template", "1/(1 + k*exp(?))", "--from=-2.2*x")
    glm = sm.GLM(np.c_[won, trials - won], np.vander(X, 2), sm.families.Binomial()).fit()
    assert (result["objective"], list(result["columns"])) == ("binomial", ["x"])
    assert result["noise"]["log_likelihood"] == pytest.approx(glm.llf, abs=0.2)


@pytest.mark.parametrize("sigma", [0.2, None])
def test_an_uncertain_variable_does_not_flatten_the_line(sigma):
    random, true = np.random.default_rng(2), np.linspace(0, 4, 150)
    x, y = true + random.normal(0, 0.4, 150), 2.7 * true + 5 + random.normal(0, 0.2, 150)
    given = {"sigma": sigma, "x_sigma": {"x": 0.4}}
    result, line = search({"x": x}, y, steps=100, **given), fit("a*x + b", {"x": x}, y, **given)
    assert np.polyfit(x, y, 1)[0] < 0.93 * line.parameters["a"].value
    for field in ("value", "stderr"):
        found, expected = (
            [getattr(e, field) for e in r.parameters.values()] for r in (result, line)
        )
        assert found == pytest.approx(expected, rel=0.02)


def test_a_users_absolute_loss_is_least_at_the_median():
    absolute = Objective("absolute", loss=lambda predicted, target: np.abs(predicted - target))
    y = np.array([1.0, 2, 2.5, 3, 4, 9, 40])
    result = search(
        {"x": np.arange(100.0, 107)}, y, objective=absolute, steps=1, max_size=1, start="8"
    )
    assert (result.objective, result.origin["objective"]) == ("absolute", "absolute")
    assert pickle.loads(pickle.dumps(result)).recommended == result.recommended
    assert result.recommended.error**2 == pytest.approx(np.abs(y - 3).mean(), rel=0.04)


def test_a_numbered_label_of_counts_enters_by_its_indicators():
    t, site = np.tile(np.arange(1.0, 11), 3), np.repeat([1, 2, 3], 10)
    counts = np.random.default_rng(0).poisson(np.repeat([20, 90, 40], 10) * np.exp(-0.15 * t))
    result = search({"t": t, "site": site}, counts, objective="poisson", steps=30)
    assert list(result.table.variables) == ["t", "site_1", "site_2", "site_3"]
    assert "cannot let constants differ by site" in result.notes[0]
    first = result.predict({"t": t, "site": site}).value
    assert first == pytest.approx(result.formula()(result.table))


def test_a_short_dose_response_is_not_taken_for_overdispersion():
    rows = {"dose": [0.5, 1, 2, 4, 8, 16, 32], "dead": [2, 4, 19, 29, 35, 40, 40]}
    assert search(rows, "dead", trials=40, steps=60).recommended.r_squared > 0.95
