import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from outletfit import fit, load_formula, predict, write_formula
from outletfit.search import SymbolicRegressor

X = np.linspace(1, 5, 14)
Y = 3 * X / np.sqrt(4 + X**2) + np.random.default_rng(1).normal(0, 0.05, len(X))
NEW = pd.DataFrame({"x": [3.0, 6.5]})


@pytest.fixture(scope="module")
def model():
    return SymbolicRegressor(steps=200, objective="squares").fit(pd.DataFrame({"x": X}), Y)


def test_the_band_is_the_plausible_formulas_variance_with_a_bend(model, tmp_path):
    """Each formula's own standard error is taken from finite differences."""
    write_formula(model.formula_, tmp_path / "found.toml")
    found, members = predict(tmp_path / "found.toml", NEW), model.formula_.uncertainty["formulas"]
    assert len(members) > 1
    values, variances = [], []
    for member in members:
        formula = load_formula(member["expression"]).with_values(own := member["parameters"])
        every = np.r_[X, NEW["x"]]
        moved = [formula.with_values({n: v * (1 + 1e-7)})(x=every) for n, v in own.items()]
        slopes = (np.array(moved) - formula(x=every)).T
        scatter = np.sum((formula(x=X) - Y) ** 2) / (len(X) - len(own))
        variances.append(scatter * np.sum((slopes[-2:] @ np.linalg.pinv(slopes[:-2])) ** 2, axis=1))
        values.append(formula(NEW))
    weights, noise = np.array([member["weight"] for member in members]), model.result_.noise
    assert weights[0] == model.result_.recommended.probability
    weights /= weights.sum()
    mean = weights @ values
    bend = 0.5 * noise.size**2 / len(X) * 5 * np.polynomial.Legendre.basis(2, [1, 5])(NEW["x"]) ** 2
    variance = weights @ (variances + (values - mean) ** 2) + np.asarray(bend)
    band = stats.t.interval(0.95, noise.degrees_of_freedom, mean, np.sqrt(variance))
    assert found.confidence == approx(np.transpose(band), rel=1e-4)
    alone = fit(model.formula_, {"x": X}, Y).predict(NEW)
    assert found.stderr[1] > 1.5 * alone.stderr[1]


def test_every_find_has_the_searchs_band(model):
    result = model.result_
    smallest = predict(result.formula(result.front[0]), NEW)
    assert smallest.confidence == approx(result.predict(NEW).confidence)
    assert smallest.value == approx(result.formula(result.front[0])(NEW))


def test_return_std_is_that_of_a_new_measurement(model):
    values, std = model.predict(NEW, return_std=True)
    assert values.tolist() == model.predict(NEW).tolist()
    assert std == approx(np.hypot(model.result_.predict(NEW).stderr, model.result_.noise.size))


def test_the_rivals_are_drawn_beyond_the_rows(model):
    from matplotlib.figure import Figure

    axes = model.result_.plot(Figure().subplots(), rivals=True)
    assert len(axes.lines) > 1
    assert axes.get_xlim()[1] == approx(5 + 4 / 3)
