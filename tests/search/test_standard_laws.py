import json
from dataclasses import replace

import numpy as np
import pytest
from click.testing import CliRunner

from outletfit import InputError
from outletfit.cli.main import main
from outletfit.formulas.laws.quantities import suits
from outletfit.search import search
from outletfit.search.kernels.layout import NO_POLE
from outletfit.search.tuning import TUNING

# NIST's Rat42, with its certified b1/(1 + exp(b2 - b3*x)).
DAYS = [9, 14, 21, 28, 42, 57, 63, 70, 79]
YIELD = [8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08]
B1, B2, B3 = 72.462237576, 2.6180768402, 0.067359200066


def noisy(values, share=0.01, seed=0):
    return values * (1 + share * np.random.default_rng(seed).standard_normal(len(values)))


@pytest.fixture(scope="module")
def enzyme():
    conc = np.geomspace(0.02, 3, 25)
    return {"conc": conc, "rate": noisy(210 * conc / (0.3 + conc))}


def test_a_law_is_named_and_has_its_textbook_constants(enzyme):
    result = search(enzyme, "rate", steps=150)
    assert result.recommended.law == "michaelis-menten" and result.best_law == result.recommended
    for name, truth in {"Vmax": 210, "K": 0.3}.items():
        assert abs(result.parameters[name].value - truth) < 3 * result.parameters[name].stderr
    assert result.formula().expression == result.recommended.expression
    assert result.plausible[0] == result.recommended and result.recommended.probability > 0.8
    assert sum(find.probability for find in result.plausible) < 1


def test_the_library_can_be_left_out_or_chosen(enzyme):
    assert search(enzyme, "rate", steps=100, laws=False).best_law is None
    chosen = search(enzyme, "rate", steps=100, laws=["line", "logarithmic"])
    assert chosen.best_law.law == "logarithmic" and chosen.best_law.description_length > 10
    with pytest.raises(InputError, match="is neither"):
        search(enzyme, "rate", steps=100, laws=["2*conc"])


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1, 1), (1e4, 1e-3)])
def test_a_power_law_is_one_in_any_units(x_unit, y_unit):
    x = np.linspace(1, 10, 30)
    result = search({"x": x * x_unit}, noisy(1.7 * x**1.37, 0.05) * y_unit, steps=200)
    assert result.recommended.law == "power-law"


def test_a_law_of_the_main_column_is_built_on():
    t, dose, other = np.random.default_rng(1).uniform([0, 1, 1], [12, 2, 2], (80, 3)).T
    y = noisy(dose * 9 / (1 + np.exp((5 - t) / 1.3)))
    result = search({"other": other, "dose": dose, "t": t}, y, steps=200)
    assert set(result.formula().variables) == {"dose", "t"} and result.noise.size < 0.012
    assert result.best_law.textbook.variables == ("t",)


@pytest.mark.parametrize("start", ["72.46/(1+exp(2.618-0.06736*x))", "logistic"])
def test_a_start_that_is_right_is_recommended(start):
    result = search({"x": DAYS}, YIELD, steps=200, start=start)
    assert result.start == result.recommended and result.recommended.law == "logistic"
    certified = {"A": B1, "tm": B2 / B3, "s": 1 / B3}
    assert result.formula().values == pytest.approx(certified, rel=0.02)


def test_the_command_shows_the_law_and_a_start_with_its_odds(enzyme, tmp_path):
    rows = np.column_stack(list(enzyme.values()))
    np.savetxt(tmp_path / "t.csv", rows, delimiter=",", header="conc,rate", comments="")
    command = ["search", "--data", str(tmp_path / "t.csv"), "--target", "rate", "--steps", "100"]
    text = CliRunner().invoke(main, [*command, "--from", "150*sqrt(conc)"]).stdout
    assert "the Michaelis-Menten law" in text and "the limiting rate" in text
    assert "to 1 against" in next(line for line in text.splitlines() if "your start" in line)
    document = json.loads(CliRunner().invoke(main, [*command, "--no-laws", "--json"]).stdout)
    assert {find["law"] for find in document["front"]} == {None}


def test_a_curve_that_the_rows_do_not_reach_is_undetermined(bench):
    x = np.linspace(1, 2, 20)
    table = bench({"x": x}, noisy(30 * x / (600 + x)), "squares")
    scorer = table.task.criterion.scorer(table.task)
    noise = table.task.error_model.noises[0]
    assert not scorer.refit(table.program("31.5*x/(605.5 + x)"), noise).determined
    assert scorer.refit(table.program("0.05*x**1.1"), noise).determined


@pytest.mark.parametrize(
    ("text", "regular"),
    [
        ("sin(x)/x", True),
        ("2.5*sin(1.5*x)**2/x**2 + 0.5", True),
        ("tanh(x)/(3.5*x)", True),
        ("sin(x)/x**2", False),
        ("cos(x)/x", False),
        ("x/sin(x)", False),  # at pi
        ("sin(x)/x + 1/(x - 2.05)", False),
    ],
)
def test_a_removable_singularity_is_no_pole(bench, text, regular):
    x = np.linspace(-9, 10, 60)
    table = bench({"x": x}, np.sin(x) / x, "squares")
    assert (table.refitter.poles(table.program(text)) == NO_POLE) == regular


@pytest.mark.parametrize(
    ("meaning", "heading", "expected"),
    [
        ("the temperature", "Age (years)", False),
        ("the time since the dose", "TimeInDays", True),
        ("the concentration", "Temp", False),
        ("a positive quantity", "dose", True),
        ("the concentration", "speed (km/hour)", True),
        ("the concentration", "km per hour", True),
        ("the temperature", "x", True),
        ("", "time", True),
    ],
)
def test_a_heading_says_which_laws_suit_it(meaning, heading, expected):
    assert suits(meaning, heading) is expected


def test_of_two_laws_that_fit_alike_the_heading_chooses():
    x = np.linspace(4, 6, 12)
    y, both = noisy(9 * np.exp(-4 / x)), ["arrhenius", "michaelis-menten"]
    odds = {}
    for heading in ("temperature", "x", "conc"):
        found = search({heading: x}, y, steps=100, laws=both).plausible
        nats = {find.law: find.description_length for find in found}
        odds[heading] = nats["michaelis-menten"] - nats["arrhenius"]
    assert odds["temperature"] > odds["x"] + 0.5 > odds["conc"] + 1


def test_noisier_rows_leave_more_probability_for_laws_that_were_not_found():
    def unseen(noise):
        x = np.linspace(1, 9, 25)
        y = 1.7 * x**1.37 * (1 + noise * np.random.default_rng(1).normal(size=len(x)))
        result = search({"x": x}, y, steps=100, laws=["power-law"])
        assert result.recommended.law == "power-law"
        found = sum(find.probability for find in result.plausible)
        return 1 - found

    assert 0 < 10 * unseen(0.002) < unseen(0.15)


def test_a_turn_must_be_earned():
    x = np.linspace(1, 6, 10)
    unaware = replace(TUNING, prior=replace(TUNING.prior, turn=0.0))

    def odds(y, **options):
        found = search({"x": x}, y, steps=60, laws=["ricker", "exponential-rise"], **options)
        nats = {find.law: find.description_length for find in found.plausible}
        return nats.get("exponential-rise", np.inf) - nats.get("ricker", np.inf)

    rising = noisy(5 * x * np.exp(-x / 8))
    assert odds(rising, tuning=unaware) - odds(rising) == pytest.approx(TUNING.prior.turn)
    assert odds(noisy(5 * x * np.exp(-x / 3))) > 7
