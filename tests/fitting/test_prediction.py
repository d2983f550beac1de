"""Printed values are those of R 4.2.2's predict.lm and predict.glm."""

import io
import pickle
import tomllib
from dataclasses import replace
from pathlib import Path

import lmfit
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import tomli_w
from pytest import approx
from scipy import stats

from outletfit import InputError, fit, load_formula, predict, write_formula
from outletfit.cli.decimals import joined
from outletfit.fitting.likelihood.families import Binomial, Poisson
from outletfit.fitting.prediction.uncertainty import carried_by, carrying

FILE = Path(__file__).parent / "cases/enzyme.csv"
ENZYME = pd.read_csv(FILE)
FRESH = ENZYME[ENZYME["state"] == "fresh"]
NEW = pd.DataFrame({"conc": [0.5, 4], "state": ["fresh", "stored"]}, index=["p", "q"])
X = np.arange(1.0, 9)
Y = np.array([2.1, 3.9, 6.2, 7.8, 10.4, 11.7, 14.3, 15.8])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "line.toml"
    write_formula(fit("a[state] + b*log(conc)", ENZYME, "rate").formula, path)
    return path


def test_a_saved_fit_gives_the_bands_of_r(saved, cli):
    found = predict(saved, NEW)
    assert found.confidence.ravel() == approx([66.772163, 73.533476, 90.184513, 101.890274], 1e-5)
    assert found.prediction.ravel() == approx([59.060804, 81.244834, 83.960135, 108.114651], 1e-5)
    assert found.to_frame()["extrapolated"].to_dict() == {"p": False, "q": True}
    printed = cli.json("predict", saved, "--at", "conc=0.5,4", "--at", "state=fresh,stored")
    assert np.array(printed["prediction"])[[0, 3]] == approx(found.prediction, rel=1e-13)
    assert printed["inputs"]["state"] == ["fresh", "stored"] * 2
    assert tomllib.loads(saved.read_text(encoding="utf-8"))["format"] == 3


def test_a_transformed_fit_gives_the_bands_of_r():
    found = fit("log(rate) = a + b*log(conc)", FRESH).predict(NEW)
    assert found.confidence.ravel() == approx([53.922048, 73.349514, 109.047084, 198.522584], 1e-5)
    assert found.prediction.ravel() == approx([38.122029, 103.749882, 83.815054, 258.286642], 1e-5)


def test_a_band_stops_where_the_left_side_does():
    line = sm.OLS(np.sqrt(Y), sm.add_constant(X)).fit()
    low, high = line.get_prediction([1, -3.2]).conf_int(obs=True)[0]
    assert low < 0
    found = fit("sqrt(y) = a + b*x", {"x": X, "y": Y}).predict({"x": -3.2})
    assert found.prediction[0] == approx([0, high**2], rel=1e-4)
    line = sm.OLS(1 / Y, sm.add_constant(X)).fit()
    low, high = line.get_prediction([1, 7]).conf_int(obs=True)[0]
    assert low < 0
    found = fit("1/y = a + b*x", {"x": X, "y": Y}).predict({"x": 7})
    assert found.prediction[0] == approx([1 / high, np.inf], rel=1e-4)


def test_a_curve_has_the_bands_of_lmfit():
    model = lmfit.Model(lambda conc, Vm, K: Vm * conc / (K + conc))
    peer = model.fit(FRESH["rate"].to_numpy(), conc=FRESH["conc"].to_numpy(), Vm=100, K=0.2)
    reach = peer.eval_uncertainty(conc=NEW["conc"].to_numpy(), sigma=0.9)
    result = pickle.loads(pickle.dumps(fit("Vm*conc/(K + conc)", FRESH, "rate")))
    found = result.predict(NEW, level=0.9)
    assert found.confidence[:, 1] - found.value == approx(reach, rel=1e-4)
    assert found.value - found.prediction[:, 0] == approx(peer.dely_predicted, rel=1e-4)


def test_weights_and_sigmas_give_the_bands_of_statsmodels():
    design, new = sm.add_constant(X), {"x": [2.5, 10, 3], "w": [0.5, 0.02, 1]}
    peer = (
        sm.WLS(Y, design, 1 / X).fit().get_prediction(sm.add_constant(new["x"]), weights=new["w"])
    )
    found = fit("a + b*x", {"x": X}, Y, weights=1 / X).predict(new, weights="w")
    assert found.prediction == approx(peer.conf_int(obs=True), rel=1e-5)
    known = sm.WLS(Y, design, 1 / X).fit(cov_type="fixed scale")
    peer = known.get_prediction(sm.add_constant(new["x"]), weights=new["w"])
    found = fit("a + b*x", {"x": X}, Y, sigma=X**0.5).predict(new, sigma=2)
    reach = stats.norm.ppf(0.975) * np.hypot(peer.se_mean, 2)
    assert found.prediction[:, 1] == approx(peer.predicted_mean + reach, rel=1e-5)
    with pytest.raises(InputError, match="no sigmas or weights"):
        fit("a + b*x", {"x": X}, Y).predict(new, sigma=2)


def test_counts_have_the_band_of_the_log_link_and_whole_predictions():
    counts = [1, 0, 3, 2, 6, 7, 13, 17]
    found = fit("exp(a + b*x)", {"x": X}, counts, objective="poisson").predict({"x": [2, 9]})
    assert found.confidence.ravel() == approx([0.5616279, 2.6462393, 17.50018, 47.17405], 1e-4)
    assert (
        found.prediction[0].tolist() == stats.poisson.ppf([0.025, 0.975], found.value[0]).tolist()
    )


def test_shares_have_the_band_of_the_logit_link():
    won, new = np.array([1, 2, 6, 9, 14, 17, 19, 20]), sm.add_constant([-3, 4.5, 12])
    peer = sm.GLM(np.c_[won, 20 - won], sm.add_constant(X), sm.families.Binomial()).fit()
    result = fit("1/(1 + exp(a - b*x))", {"x": X}, won, objective="binomial", trials=20)
    found = result.predict({"x": new[:, 1]})
    assert found.confidence == approx(peer.get_prediction(new).conf_int(), rel=1e-4)


@pytest.mark.parametrize("dispersion", [1.3, 40])
def test_counts_have_the_quantiles_of_the_negative_binomial(dispersion):
    mean = np.geomspace(1e-4, 1e4, 60)
    peer = stats.nbinom(mean / (dispersion - 1), 1 / dispersion)
    for tail in (0.025, 0.975):
        found = Poisson().quantile(tail, mean, np.array(1.0), np.array(dispersion))
        assert found.tolist() == peer.ppf(tail).tolist()


@pytest.mark.parametrize("trials", [1, 12, 400])
def test_shares_have_the_quantiles_of_the_beta_binomial(trials):
    mean, family = np.array([0.004, 0.3, 0.97]), Binomial()
    shared = 0.5 / max(trials - 1, 1)  # the correlation at which the variance is 1.5 times as large
    peer = stats.betabinom(trials, mean * (1 / shared - 1), (1 - mean) * (1 / shared - 1))
    for tail in (0.025, 0.975):
        found = family.quantile(tail, mean, np.array(float(trials)), np.array(1.5))
        assert found.tolist() == peer.ppf(tail).tolist()
    many = family.quantile(0.975, mean, np.array(1e6), np.array(2.0))
    assert many == approx(
        stats.norm.ppf(0.975, 1e6 * mean, np.sqrt(2e6 * mean * (1 - mean))), abs=3
    )


def test_nearly_collinear_constants_keep_their_band():
    shifted = fit("a + b*x + c*x^2", {"x": X + 3e4}, Y).predict({"x": 3e4 + 9.5})
    peer = sm.OLS(Y, np.vander(X, 3)).fit().get_prediction([9.5**2, 9.5, 1])
    assert shifted.stderr == approx(peer.se_mean, rel=1e-4)


def test_a_new_group_has_the_prediction_interval_of_the_groups_means():
    result = fit("a[g]", {"g": list("aabbccdd"), "y": Y}, "y")
    with pytest.raises(InputError, match=r"'a', 'b', 'c', 'd'.*--new-group"):
        result.predict({"g": ["a", "z"]})
    found = result.predict({"g": ["a", "z"]}, new_group=True)
    means = sm.OLS(Y.reshape(4, 2).mean(axis=1), np.ones(4)).fit().get_prediction([1])
    assert found.confidence[1] == approx(means.conf_int(obs=True)[0])
    assert found.confidence[0] == approx(result.parameters["a[a]"].interval)
    assert np.isnan(result.predict({"g": ["a", None]}).value[1])


def test_hundreds_of_groups_keep_their_bands_in_a_file(tmp_path):
    random = np.random.default_rng(0)
    g, x = np.repeat(np.arange(210), 3), random.normal(size=630)
    y = np.sin(g) + 2 * x + random.normal(size=630)
    write_formula(fit("a[g] + b*x", {"g": g, "x": x}, y).formula, tmp_path / "many.toml")
    design = np.column_stack([x, np.eye(210)[g]])
    peer = sm.OLS(y, design).fit().get_prediction(design[::100])
    found = predict(tmp_path / "many.toml", {"g": g[::100], "x": x[::100]})
    assert found.stderr == approx(peer.se_mean)


def test_a_row_off_the_rows_is_marked_even_within_their_ranges():
    result = fit("a*x + b*z", {"x": X, "z": X + np.sin(X)}, Y)
    assert not result.predict(result.table).extrapolated.any()
    found = result.predict({"x": [4, 2, 9], "z": [4.2, 8, 9]})
    assert found.extrapolated.tolist() == [False, True, True]


def test_an_older_or_edited_file_gives_values_alone_and_says_why(saved, cli, tmp_path):
    old = Path(__file__).parents[1] / "released/ceb9ae9/stored/fitted.toml"
    found = cli.json("predict", old, "--at", "m=2,n0=10")
    assert found["value"] == approx(load_formula(old)(m=2, n0=[10]))
    assert found["confidence"] is found["prediction"] is None
    assert "does not carry its uncertainty" in found["notes"][0]
    document = tomllib.loads(saved.read_text(encoding="utf-8"))
    document["parameters"]["b"] += 1
    (tmp_path / "edited.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    found = predict(tmp_path / "edited.toml", NEW)
    assert found.confidence is None
    assert "changed after its fit" in found.notes[0]
    del document["uncertainty"]["noise"]["size"]
    (tmp_path / "edited.toml").write_text(tomli_w.dumps(document), encoding="utf-8")
    assert "[uncertainty]: It is damaged" in cli.error(
        "predict", tmp_path / "edited.toml", "--at", "conc=1"
    )


def test_a_file_keeps_every_row_in_its_place(saved, cli, tmp_path):
    (tmp_path / "new.csv").write_text(
        "state;conc;remark\nfresh;0,5;a\nfresh;;b\nstored;-1;c\n", encoding="utf-8"
    )
    text = cli.text("predict", saved, "--data", tmp_path / "new.csv", "-o", "-")
    found = pd.read_csv(io.StringIO(text))
    assert found["row"].tolist() == [2, 3, 4]
    assert found["confidence_low"].tolist() == approx(
        [66.772163, np.nan, np.nan], 1e-5, nan_ok=True
    )
    (tmp_path / "one.csv").write_text("conc\n1\n2\n3\n6\n", encoding="utf-8")
    found = cli.json("predict", saved, "--data", tmp_path / "one.csv", "--at", "state=fresh")
    assert found["inputs"]["conc"] == [1, 2, 3, 6]


def test_dates_count_from_the_day_of_the_fit(cli, tmp_path):
    days = pd.date_range("2024-03-01", periods=8).strftime("%Y-%m-%d")
    write_formula(fit("a + b*day", {"day": days}, Y).formula, tmp_path / "trend.toml")
    (tmp_path / "new.csv").write_text("day\n2024-03-10\n2024-03-11\n", encoding="utf-8")
    expected = np.polyval(np.polyfit(X, Y, 1), [10, 11])
    for where in (["--data", tmp_path / "new.csv"], ["--at", "day=2024-03-10,2024-03-11"]):
        assert cli.json("predict", tmp_path / "trend.toml", *where)["value"] == approx(
            expected, 1e-5
        )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "Say where to predict"),
        ("--at con=1", "Did you mean 'conc'"),
        ("--at conc", "Write --at x=1,2,5"),
        ("--at conc=1", "needs 'state'"),
        ("--at conc=one --at state=fresh", "not a number"),
        ("--at conc=1 --at state=fresh --level 95", "a fraction such as 0.95"),
        (f"--data {FILE} --at conc=1", "both by --at and"),
        (f"--data {FILE} -o {FILE}", "would replace"),
    ],
)
def test_bad_input_names_its_cause(saved, cli, options, cause):
    assert cause in cli.error("predict", saved, *options.split())


def test_plot_draws_the_bands_in_the_axes_given():
    from matplotlib.figure import Figure

    axes = Figure().subplots()
    assert fit("a + b*x", {"x": X}, Y).plot(ax=axes) is axes
    peer = sm.OLS(Y, sm.add_constant(X)).fit().get_prediction([1, 8])
    tops = [
        each.get_paths()[0].vertices[:, 1].max()
        for each in axes.collections[1:]
        if each.get_paths()
    ]
    assert tops == approx([peer.conf_int()[0, 1], peer.conf_int(obs=True)[0, 1]], rel=1e-5)


def test_long_columns_are_written_as_python_writes_numbers():
    random = np.random.default_rng(0)
    values = random.normal(size=9000) * 10.0 ** random.integers(-320, 308, 9000)
    values = np.r_[values, values[:2000] % 1e4, 10.0 ** np.arange(-9, 17), 0, -2.5, 1 - 1e-16]
    typed = np.array([float(f"{value:.14g}") for value in values] + [np.nan, -np.inf])
    text = b"".join(joined([typed, b"\n"], str)).decode()
    normal = [(cell, f"{x:.14g}") for cell, x in zip(text.split(), typed, strict=True)]
    assert [pair for pair in normal if pair[0] != pair[1] and "e-3" not in pair[1]] == []
    found = np.array(b"".join(joined([values, b" "], str)).split(), dtype=float)
    assert found == approx(values, rel=1e-13, abs=1e-322)


@pytest.mark.filterwarnings("ignore:The Identity link")
def test_a_mean_count_that_can_reach_zero_keeps_a_band_of_the_right_size():
    """A line is the identity link, whose band statsmodels gives."""
    counts, new = [17, 13, 11, 12, 6, 5, 4, 2], np.array([8.9, 14])
    family = sm.families.Poisson(sm.families.links.Identity())
    peer = sm.GLM(counts, sm.add_constant(X), family).fit().get_prediction(sm.add_constant(new))
    found = fit("a + b*x", {"x": X}, counts, objective="poisson").predict({"x": new})
    assert peer.conf_int()[0, 0] < 0 == found.confidence[0, 0] == found.prediction.min()
    assert peer.conf_int()[0, 1] < found.confidence[0, 1] < 2 * peer.conf_int()[0, 1]
    assert found.prediction[0, 1] >= np.floor(found.confidence[0, 1])
    assert "1 of 2 rows is given a value that no mean count" in found.notes[-1]


def test_a_band_of_multiplicative_noise_crosses_zero_where_the_formula_does():
    result = fit("a - b*x", {"x": X}, 20 - Y)
    additive = carried_by(result.formula)[1]
    uncertainty = replace(additive, noise=replace(additive.noise, kind="proportional", size=0.05))
    found = predict(carrying(result.formula, uncertainty), {"x": 10.02})
    low, high = result.predict({"x": 10.02}).confidence[0]
    assert 2 * low < found.confidence[0, 0] < 0 < found.confidence[0, 1] < 2.2 * high


def test_a_file_of_labels_needs_no_number(saved, cli, tmp_path):
    (tmp_path / "new.csv").write_text("who,state\nme,stored\nyou,fresh\n", encoding="utf-8")
    found = cli.json("predict", saved, "--data", tmp_path / "new.csv", "--at", "conc=0.5")
    assert (found["row"], found["inputs"]["state"]) == ([2, 3], ["stored", "fresh"])


def test_a_doubt_about_the_standard_errors_goes_with_the_bands():
    x = np.arange(30.0)
    found = fit("a + b*x", {"x": x}, x + np.sin(x / 4)).predict({"x": 3})
    assert any("so they are too small" in text for text in found.warnings)


def test_a_level_without_an_indicator_is_named():
    found = fit("a + b*state_stored", ENZYME, "rate").predict({"state": ["stored", "frozen"]})
    assert "no indicator for 'frozen' of state" in found.notes[-1]
