"""Printed values are R 4.2.2's (nls, lm, glm and MASS's confint). enzyme.csv is made up."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from pytest import approx

from outletfit import InputError, compare, fit, load_formula, load_table
from outletfit.fitting.comparison import cross_validation

ROOT = Path(__file__).parents[2]
FILE = ROOT / "tests/fitting/cases/enzyme.csv"
ENZYME = pd.read_csv(FILE)
FRESH = ENZYME[ENZYME["state"] == "fresh"]
SATURATION, LINE, POWER = "Vm*conc/(K + conc)", "a + b*log(conc)", "log(rate) = a + b*log(conc)"
COUNTS = {"x": np.arange(1.0, 9), "n": [1, 0, 3, 2, 6, 7, 13, 17]}


def profiles(result):
    return [end for each in result.parameters.values() for end in each.profile_interval]


def test_a_fit_says_what_r_does(cli):
    found = cli.json("fit", SATURATION, "--data", FILE, "--rows", "2:11", "--target", "rate")
    assert (found["residual_sd"], found["degrees_of_freedom"]) == (approx(2.4448894), 8)
    vcov = [3.67541302, 0.0211442393, 0.0211442393, 0.00019551306]
    assert np.ravel(found["covariance"]) == approx(vcov, rel=1e-5)
    test = {"f": 0.26311025, "p_value": 0.84952214, "pure_error_sd": 2.8740216}
    assert found["lack_of_fit"] == {"degrees_of_freedom": [3, 5]} | {
        key: approx(value) for key, value in test.items()
    }
    assert found["warnings"] == []


def test_weights_and_groups_enter_the_lack_of_fit():
    weighted = fit(SATURATION, FRESH, "rate", weights=1 / FRESH["conc"])
    assert (weighted.residual_sd, weighted.lack_of_fit.f) == approx((5.5666418, 0.3780769))
    test = fit("Vm[state]*conc/(K + conc)", ENZYME, "rate").lack_of_fit
    assert (test.degrees_of_freedom, test.f) == ((7, 9), approx(0.13845904))
    assert fit(LINE, FRESH.drop_duplicates("conc"), "rate").lack_of_fit is None


def test_the_covariance_is_zero_where_fixed_and_missing_where_undetermined():
    matrix = fit("a*b*conc + c + d*conc^2", FRESH, "rate", fixed={"d": 0}).covariance
    line = sm.OLS(FRESH["rate"], sm.add_constant(FRESH["conc"])).fit()
    assert matrix[2] == (None, None, approx(line.bse.iloc[0] ** 2), 0)


def test_strong_correlations_are_printed(cli, tmp_path):
    x = np.arange(10.0, 20)
    pd.DataFrame({"x": x, "y": x + np.sin(9 * x) / 9}).to_csv(tmp_path / "t.csv", index=False)
    expected = -x.mean() / math.sqrt(np.mean(x**2))
    assert f"{expected:.4f} between a and b" in cli.text(
        "fit", "y = a + b*x", "--data", tmp_path / "t.csv"
    )


def test_profile_intervals_are_those_of_confint():
    """confint interpolates a spline. For the first table that is 0.2 % off (0.30329 for 0.30259),
    so its ends are from R's uniroot on the refitted sum of squares."""
    demand = ROOT / "datasets/nist/oxygen-demand.csv"
    found = fit("demand = A*(1 - exp(-k*time))", demand, profile=True)
    assert profiles(found) == approx([180.967005, 258.567777, 0.302589623, 1.0730532])
    assert found.warnings == ()
    found = fit("Vm[state]*conc/(K + conc)", ENZYME, "rate", profile=True)
    expected = [104.968871, 111.705042, 79.983906, 86.751646, 0.195315, 0.240646]
    assert profiles(found) == approx(expected, rel=1e-4)


def test_a_profile_follows_the_likelihood_of_counts():
    found = fit("exp(a + 0.45*x + b*x)", COUNTS, "n", objective="poisson", profile=True)
    expected = [-1.886459, 0.290929, 0.298050 - 0.45, 0.623152 - 0.45]
    assert profiles(found) == approx(expected, abs=2e-4)


def test_a_profile_has_no_end_where_the_rows_set_none():
    """With 1/k for the slope, Fieller's theorem gives the ends from the slope's own interval."""
    rows = {"x": [1, 2, 3, 4], "y": [1.9, -1.0, 3.2, 1.1]}
    low, high = sm.OLS(rows["y"], rows["x"]).fit().conf_int()[0]
    assert low < 0
    assert profiles(fit("x/k", rows, "y", profile=True)) == [approx(1 / high), math.inf]
    assert profiles(fit("x/k", rows, "y", bounds={"k": (0, 50)}, profile=True))[1] == 50
    with pytest.raises(InputError, match="needs a likelihood"):
        fit("x/k", rows, "y", objective="minimax", profile=True)


def test_a_transformed_left_side_is_fitted_and_then_solved():
    found = fit(POWER, FRESH)
    line = sm.OLS(np.log(FRESH["rate"]), sm.add_constant(np.log(FRESH["conc"]))).fit()
    assert [each.stderr for each in found.parameters.values()] == approx(line.bse.tolist())
    assert found.residual_sd == approx(0.20657724)
    assert found.formula(FRESH) == approx(np.exp(line.fittedvalues).to_numpy(), rel=1e-5)
    assert found.rmse == approx(np.sqrt(np.mean((found.formula(FRESH) - FRESH["rate"]) ** 2)))


@pytest.mark.parametrize(
    "left", ["1/y", "sqrt(y)", "log10(2*y - 0.1)", "log(y/(1 - y))", "log(y/x)", "x - y^2", "-y"]
)
def test_any_left_side_is_undone(left):
    x, y = np.arange(1.0, 6), np.array([0.2, 0.3, 0.45, 0.5, 0.7])
    z = load_formula(left)(x=x, y=y)
    found = fit(f"{left} = a + b*x + c*z", {"x": x, "z": z, "y": y}, start=dict.fromkeys("abc", 1))
    assert found.formula(x=x, z=z) == approx(y, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("log(rate - 20) = a*conc", "row 1, where rate is 17.9"),
        ("(rate - 50)^2 = a*conc", "cannot be undone"),
        ("rate + log(rate) = a*conc", "Cannot solve"),
        ("log(rate - c) = a*conc", "c in log"),
        ("log(rate) = a*rate + conc", "keep it off the right side"),
    ],
)
def test_a_left_side_that_cannot_serve_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        fit(text, FRESH, "rate")


def test_the_criteria_are_those_of_r():
    found = compare([POWER, LINE, "michaelis-menten"], FRESH, "rate")
    assert [entry.name for entry in found.formulas] == ["michaelis-menten", LINE, POWER]
    aic = np.array([50.027333, 61.9004741, 81.1001847])  # the last with its Jacobian
    assert [entry.aicc for entry in found.formulas] == approx(aic + 2 * 3 * 4 / (10 - 3 - 1))
    assert [entry.bic for entry in found.formulas] == approx([50.935088, 62.8082293, 82.00794])
    weights = np.exp(-aic / 2)
    assert [e.probability for e in found.formulas] == approx(weights / weights.sum(), rel=1e-5)
    assert [entry.cv_rmse for entry in found.formulas[:2]] == approx([2.78303, 5.11916], rel=1e-4)


def test_groups_weights_and_counts_are_compared_as_in_r(cli):
    models = [SATURATION, "Vm[state]*conc/(K + conc)", "Vm[state]*conc/(K[state] + conc)"]
    found = cli.json("compare", *models, "--data", FILE, "--target", "rate", "--folds", 0)
    bics = {entry["name"]: entry["bic"] for entry in found["formulas"]}
    assert [bics[name] for name in models] == approx([142.46459, 93.573453, 96.456413])
    assert found["ranking"][0]["name"] == found["models"][0]["name"] == models[1]
    (entry,) = compare(SATURATION, FRESH, "rate", weights=1 / FRESH["conc"], folds=0).formulas
    assert (entry.bic, entry.cv_rmse) == (approx(57.6052252), None)
    (model,) = compare("exp(a + b*x)", COUNTS, "n", objective="poisson", folds=0).models
    assert model.aicc == approx(32.157711 + 2 * 2 * 3 / 5)


def test_trials_are_compared_by_the_binomial_likelihood():
    table = load_table(COUNTS | {"tried": [20] * 8}, "n", trials="tried")
    (model,) = compare("1/(1 + exp(a - b*x))", table, folds=0).models
    outcomes = np.column_stack([COUNTS["n"], 20 - np.array(COUNTS["n"])])
    peer = sm.GLM(outcomes, sm.add_constant(COUNTS["x"]), sm.families.Binomial()).fit()
    assert model.log_likelihood == approx(peer.llf)


def test_a_fold_has_no_part_in_its_fit(monkeypatch):
    saved, calls = fit(LINE, FRESH, "rate").formula, []

    def recorded(formula, table, **options):
        calls.append((formula.values, options.get("start"), set(table.row_numbers)))
        return fit(formula, table, **options)

    monkeypatch.setattr(cross_validation, "fit", recorded)
    found = compare([saved], FRESH, "rate", folds=2)
    assert [call[:2] for call in calls] == [({}, None)] * 2
    assert len(calls[0][2]) == len(calls[1][2]) == 5
    assert not calls[0][2] & calls[1][2]
    assert found.criterion == "rmse"  # as for any formulas that come with their values
    assert found.formulas[0].bic == approx(62.8082293)


def test_every_fold_leaves_each_group_some_rows():
    rows = {"g": list("aabbccdd"), "y": [1, 2, 4, 5, 7, 9, 3, 3.5]}
    (entry,) = compare("a[g]", rows, "y", folds=2).formulas
    assert entry.cv_rmse == approx(np.sqrt(np.mean(np.square([1, 1, 2, 0.5]))))
    rows["g"][-1] = "e"
    found = compare("a[g]", rows, "y", folds=2)
    assert found.formulas[0].cv_rmse is None
    assert any("could not be cross-validated" in note for note in found.notes)


def test_a_saved_formula_does_not_take_a_missing_column_for_a_constant():
    saved = fit("a*conc + b*z", FRESH.assign(z=np.arange(10)), "rate").formula
    with pytest.raises(InputError, match="'z'"):
        compare([saved, LINE], load_table(FRESH, "rate"))


def test_relative_errors_find_no_shared_error_in_independent_replicates():
    x = np.repeat(np.arange(1.0, 9), 4)
    y = 3 * x**1.5 * np.exp(np.random.default_rng(0).normal(0, 0.1, len(x)))
    assert fit("a*x^b", {"x": x}, y, objective="relative").notes == ()


def test_a_few_counts_beat_a_constant_by_their_deviance(cli, tmp_path):
    """The slope lowers it by over 20 on one degree of freedom, which F on four rows cannot show."""
    (tmp_path / "d.csv").write_text("x,n,k\n1,50,9\n2,50,21\n3,50,20\n4,50,34\n", encoding="utf-8")
    found = cli.json(
        "fit", "k = 1/(1 + exp(a - b*x))", "--data", tmp_path / "d.csv", "--trials", "n"
    )
    assert (found["objective"], found["warnings"]) == ("binomial", [])


def test_two_models_of_the_noise_are_not_mixed_and_laws_are_not_explained():
    with pytest.raises(InputError, match="a model of the noise"):
        compare([POWER, LINE], FRESH, "rate", objective="relative")
    assert compare(["michaelis-menten", LINE], FRESH, "rate", folds=0).notes == ()
