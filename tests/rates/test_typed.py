"""Fits of typed laws and their predictions, against closed forms fitted by SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import curve_fit

from outletfit import InputError
from outletfit.rates import System, fit_rates, load_system, write_system
from outletfit.rates.system import Scatter

T = np.linspace(0, 12, 40)


def logistic(t, r, K, start):
    return K / (1 + (K / start - 1) * np.exp(-r * t))


N = logistic(T, 0.8, 50, 4) + np.random.default_rng(0).normal(0, 1, 40)
TABLE = {"t": T, "N": N}


@pytest.fixture(scope="module")
def fitted():
    return fit_rates("dN/dt = r*N*(1 - N/K)", TABLE)


def test_constants_and_errors_are_those_of_the_closed_form(fitted):
    values, covariance = curve_fit(logistic, T, N, [1, 40, 3])
    for index, name in enumerate("rK"):
        estimate, stderr = fitted.parameters[name], covariance[index, index] ** 0.5
        assert estimate.value == pytest.approx(values[index], abs=0.05 * stderr)
        assert estimate.stderr == pytest.approx(stderr, rel=0.01)
    assert fitted.starts[0]["N"] == pytest.approx(values[2], rel=0.01)
    assert fitted.warnings == ()


def test_bands_are_the_delta_methods(fitted):
    times, (r, K) = np.array([0.0, 2, 5]), fitted.system.constants.values()
    result = fitted.predict({"N": 80}, times, level=0.9)
    value = logistic(times, r, K, 80)
    slopes = np.array([logistic(times, r + 1e-6, K, 80), logistic(times, r, K + 1e-6, 80)])
    slopes = (slopes - value).T / 1e-6
    variance = np.einsum(
        "ta,ab,tb->t", slopes, curve_fit(logistic, T, N, [1, 40, 3])[1][:2, :2], slopes
    )
    np.testing.assert_allclose(result.value["N"], value, rtol=1e-7)
    t_quantile = 1.6871  # 95 %, on 37 degrees of freedom
    for band, noise in ((result.confidence, 0), (result.prediction, fitted.noise["N"].sd)):
        half = np.diff(band["N"]).ravel() / 2
        np.testing.assert_allclose(half, t_quantile * np.sqrt(variance + noise**2), 0.01, 1e-6)
    assert "leaves the range" in result.warnings[0]


def test_a_likely_rival_widens_the_band():
    rival = System({"x": "-2*x"}, weight=0.5)
    system = System({"x": "-x"}, noise={"x": Scatter(0.01)}, rivals=(rival,))
    band = system.predict({"x": 1}, [0, 1]).confidence["x"][1]
    np.testing.assert_allclose(band, np.exp([-2, -1]), rtol=1e-5)


def test_constants_that_only_occur_together_are_not_determined():
    result = fit_rates("N' = a*b*N*(1 - N/K)", TABLE)
    assert [each.determined for each in result.parameters.values()] == [False, False, True]
    assert "do not determine a, b" in result.warnings[0]
    assert result.predict({"N": 1}, [0, 1]).confidence is None


def test_a_stiff_system_with_a_fixed_constant_and_a_named_part():
    t = np.linspace(0.1, 5, 20)
    wobble = 1 + 0.01 * np.random.default_rng(0).normal(size=(2, 20))
    half = np.exp(-0.3 * t) * wobble  # a fast balance halves the rate of decay
    laws = "r = k*(A - B); A' = -r; B' = r - m*B"
    result = fit_rates(laws, {"t": t, "A": half[0], "B": half[1]}, fixed={"k": 1e5}, start={"m": 1})
    assert result.parameters["m"].value == pytest.approx(0.6, rel=0.02)
    assert result.parameters["k"].fixed


def test_a_small_rounded_reading_does_not_make_the_noise_proportional():
    t = [0, 2, 4, 7, 10, 13, 16, 18]
    h = [1.20, 0.96, 0.78, 0.50, 0.29, 0.14, 0.05, 0.01]
    assert fit_rates("h' = -k*sqrt(h)", {"t": t, "h": h}).noise["h"].sd > 0.002


def test_a_wrong_law_is_warned_of():
    assert "residuals follow one another" in fit_rates("N' = a", TABLE).warnings[-1]


def test_a_saved_system_opens_whole(fitted, tmp_path):
    write_system(fitted.system, tmp_path / "s.toml")
    assert load_system(tmp_path / "s.toml") == fitted.system


FORMAT_1 = """
format = 1
time = "t"
covariance = [[1e-4]]
weight = 1.0
degrees_of_freedom = 20.0
origin = "2024-03-01"
source = "tank.csv"
warnings = ["A doubt."]
laws = {h = "q - c1*sqrt(h)"}
constants = {c1 = 0.5}
noise = {h = {sd = 0.01, relative = 0.02}}
ranges = {h = [0.0, 4.0], q = [0.0, 1.0]}
rivals = [{laws = {h = "q - c1*h"}, constants = {c1 = 0.4}, covariance = [[1e-4]], weight = 0.01}]
"""


def test_format_1_opens_and_its_python_export_agrees_with_predict(tmp_path):
    (file := tmp_path / "s.toml").write_text(FORMAT_1, encoding="utf-8")
    system, exported = load_system(file), {}
    assert system.predict({"h": 4}, [0, 4], {"q": 0}).value["h"][1] == pytest.approx(1)
    exec(system.export("python"), exported)
    path = solve_ivp(
        exported["rates"], (0, 10), [4], args=(lambda t: 0,), t_eval=[4, 10], rtol=1e-8
    )
    np.testing.assert_allclose(path.y[0], [1, 0], atol=1e-4)
    assert r"\frac{\mathrm{d}h}{\mathrm{d}t} &= q - 0.5" in system.export("latex")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "reads up to format 1"),
        ("[[1e-4]]\n", "[[1, 2]]\n", "a row and a column for each"),
        ("c1 = 0.5", 'c1 = "0.5"', "finite number"),
        ("sqrt(h)", "__import__(h)", "__import__"),
        ("ranges =", "range =", "Did you mean 'ranges'"),
        ('{h = "q - c1*h"}', '{g = "1"}', "same order"),
    ],
)
def test_a_faulty_file_is_refused(old, new, message, tmp_path):
    (file := tmp_path / "s.toml").write_text(FORMAT_1.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_system(file)


@pytest.mark.parametrize(
    ("laws", "options", "message"),
    [
        ("N'' = -N", {}, "Write each law as"),
        ("N' = a; N' = b", {}, "defined twice"),
        ("N' = r; r = a*N", {}, "before it is defined"),
        ("N' = a*N; M' = N", {}, "'M'"),
        ("N' = a*gamma(N)", {}, "cannot use gamma"),
        ("N' = a*N", {"start": {"b": 1}}, "no constant 'b'"),
        ("N' = log(-N)", {}, "cannot be integrated"),
    ],
)
def test_faulty_laws_are_refused(laws, options, message):
    with pytest.raises(InputError, match=message):
        fit_rates(laws, TABLE, **options)


@pytest.mark.parametrize(
    ("start", "times", "message"),
    [
        ({}, [0, 1], "Give the start x"),
        ({"x": 1, "y": 2}, [0, 1], "no start 'y'"),
        ({"x": 1}, [1, 0], "rising values of t"),
        ({"x": 1}, [0, 2], "grows without bound"),
    ],
)
def test_faulty_predictions_are_refused(start, times, message):
    with pytest.raises(InputError, match=message):
        System({"x": "x**2"}).predict(start, times)
