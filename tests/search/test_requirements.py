"""Searches with requirements and with users' functions. Fronts are checked here by NumPy alone."""

import json

import numpy as np
import pytest

from outletfit import InputError, fit, load_formula, load_table, write_formula
from outletfit.fitting.likelihood.losses import Loss
from outletfit.formulas.defined import defining
from outletfit.formulas.parser import parse
from outletfit.requirements.extrapolation import beyond_the_rows
from outletfit.requirements.verdicts import specification_for
from outletfit.search import search
from outletfit.search.expression.translation import to_program
from outletfit.search.kernels import entry, layout
from outletfit.search.problem.region import find_region
from outletfit.search.problem.rows import Rows
from outletfit.search.requirements.printing import conforming

X = np.linspace(0.5, 6, 12)
NOISE = np.random.default_rng(1).normal(0, 1, 12)
RATE = 10 * X / (2 + X) + 0.25 * NOISE
SOFT = "soft(w) = w/sqrt(1 + w^4)"


def test_the_whole_front_conforms():
    require = ["increasing in x", "y = 0 at x = 0", "y <= 9.5"]
    result = search({"x": X}, RATE, steps=250, require=require, domain="x=0:inf")
    assert [(each.text, each.status) for each in result.requirements] == [
        (text, "proved") for text in require
    ]
    assert result.recommended.rmse < 0.3
    for find in result.front:
        values = result.formula(find)(x=np.r_[0, np.geomspace(1e-6, 1e12, 500)])
        assert abs(values[0]) < 1e-12
        assert values.max() <= 9.5 + 1e-14
        assert np.diff(values).min() >= -1e-14


def test_an_equality_is_exact_in_the_printed_text():
    y = 2 + 3 * np.exp(0.3 * (X - 1)) + 0.1 * NOISE
    result = search({"x": X}, y, steps=100, require="y = 5 at x = 1")
    assert result.recommended.rmse < 0.15
    for find in result.front:
        assert load_formula(f"({find.expression})")(x=1) == pytest.approx(5, rel=1e-13)


def test_a_problem_file_gives_a_limit_and_an_asymptote(tmp_path):
    path = tmp_path / "p.toml"
    path.write_text(
        'target = "f"\nequation = "f = x/tanh(x)"\n'
        'require = ["f = 1 at x = 0", "f ~ x at x = inf"]\n[variables]\nx = [0.1, 5]\n',
        encoding="utf-8",
    )
    result = search(problem=path, steps=200, max_size=12)
    assert result.front[-1].error < 0.05
    for find in result.front:
        near, far = result.formula(find)(x=[1e-100, 1e100])
        assert (near, far / 1e100) == pytest.approx((1, 1), rel=1e-6)


def test_two_exact_ends_that_depend_on_another_variable():
    require = ["F = 1/(m+1) at n0 = inf", "F = 1 at n0 = 1"]
    result = search(problem="factor", steps=40, max_size=16, require=require)
    m = np.linspace(1.5, 3, 7)
    for formula in map(result.formula, result.front):
        assert formula(m=m, n0=1) == pytest.approx(1, rel=1e-13)
        assert formula(m=m, n0=1e200) == pytest.approx(1 / (m + 1), rel=1e-13)


def test_the_estimator_takes_them():
    pytest.importorskip("sklearn")
    from outletfit.search import SymbolicRegressor

    model = SymbolicRegressor(steps=40, require="y <= 6", domain={"x1": (0, None)}, define=SOFT)
    assert model.fit(X[:, None], RATE).predict(np.geomspace(0.01, 1e6, 50)[:, None]).max() <= 6


def test_every_group_conforms():
    rows = {"x": np.tile(X, 6), "g": np.repeat(list("abcdef"), 12)}
    y = np.outer([9, 4, 7, 12, 5, 10], X / (2 + X)).ravel()
    y += np.random.default_rng(0).normal(0, 0.2, 72)
    result = search(rows, y, steps=200, require=["increasing in x", "y >= 0"], domain="x=0:inf")
    assert result.recommended.grouped
    for find in result.front:
        for level in "abcdef":
            values = result.formula(find)({"x": np.geomspace(1e-6, 1e6, 99), "g": [level] * 99})
            assert min(values.min(), np.diff(values).min()) >= -1e-12


def test_a_variable_that_must_be_used():
    result = search({"x": X, "z": NOISE[::-1]}, RATE, steps=60, require="uses z")
    assert all("z" in find.expression for find in result.front)


def test_nothing_meets_requirements_that_exclude_each_other():
    with pytest.raises(InputError, match=r"No formula .* 'y >= 1', 'y <= 0'.* contradict 'y <= 0'"):
        search({"x": X}, RATE, steps=40, require=["y >= 1", "y <= 0"])


def test_the_command_and_its_checkpoint(cli, tmp_path):
    data, saved = tmp_path / "rate.csv", tmp_path / "state.json"
    np.savetxt(data, np.c_[X, RATE], delimiter=",", header="x,v", comments="")
    command = ["search", "--data", data, "--target", "v", "--checkpoint", saved, "--define", SOFT]
    falling = [*command, "--require", "decreasing in x", "--domain", "x=0:9"]
    document = cli.json(*falling, "--steps", 40)
    assert document["requirements"] == [{"text": "decreasing in x", "status": "proved"}]
    assert any("The rows contradict 'decreasing in x'" in note for note in document["notes"])
    assert json.loads(saved.read_text(encoding="utf-8"))["request"]["domain"] == ["x=0:9"]
    assert "decreasing in x  (proved)" in cli.text(*falling, "--steps", 80)
    assert "different require" in cli.error(*command, "--steps", 80)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("x^4*(8 - x)", "near x = 6.4, the recommended formula turns back"),
        ("1/(6.5 - x)", "blows up"),
        ("sqrt(7 - x)", "is undefined"),
        ("6.2 - x", "changes sign"),
        ("10*x/(2 + x)", None),
        ("exp(x)", None),
        ("(x - 3)^2", None),
    ],
)
def test_what_lies_just_beyond_the_rows(formula, words):
    x = X
    table = load_table({"x": x, "y": load_formula(formula)(x=x)}, target="y")
    notes = beyond_the_rows(load_formula(formula), table)
    assert (words in notes[0]) if words else (notes == [])


def test_a_defined_function_is_one_operator(tmp_path):
    y = 3 * (0.7 * X) / np.sqrt(1 + (0.7 * X) ** 4) + 0.01 * NOISE
    result = search({"x": X}, y, steps=200, jobs=2, define=SOFT)
    assert "soft(" in result.recommended.expression
    assert result.recommended.size == 6
    write_formula(result.formula(), tmp_path / "f.toml")
    assert load_formula(tmp_path / "f.toml")(x=X) == pytest.approx(y, abs=0.04)
    assert "soft" not in str(search({"x": X}, y, steps=40).front)


def test_the_kernels_give_a_defined_functions_values_slopes_and_poles():
    x = np.linspace(1, 2, layout.LANES)
    with defining("f(w) = min(w, 2)^w - log(w)*w^-2 + 1/(w - 4) + w^3"):
        program = to_program(parse("f(1.5*x)"), ["x"], tune_numbers=True)
        region, wider = find_region([x]), find_region([2 * x])
    tape, guide = np.zeros(1, layout.TAPE), np.zeros(1, layout.GUIDE)
    tape["defined"] = region["defined"]
    entry.trace(tape, guide, program.record, Rows(x[None], x, np.ones_like(x)).blocks(), 0)

    def f(w):
        return np.minimum(w, 2) ** w - np.log(w) / w**2 + 1 / (w - 4) + w**3

    slopes = (f((1.5 + 1e-9) * x) - f(1.5 * x)) / 1e-9
    smooth = np.abs(1.5 * x - 2) > 1e-6
    assert tape["value"][0, 3] == pytest.approx(f(1.5 * x), rel=1e-13)
    assert tape["adjoint"][0, 0][smooth] == pytest.approx(slopes[smooth], rel=1e-5)
    poles = [entry.poles(np.zeros(1, layout.BOXES), r, program.record) for r in (region, wider)]
    assert poles == [layout.NO_POLE, layout.POLE_ANYWHERE]


def test_a_turn_is_seen_in_a_group_and_a_change_of_sign_in_counts():
    rows = {"x": np.tile(X, 2), "g": np.repeat(["a", "b"], len(X))}
    y = rows["x"] ** 4 * (np.repeat([20, 8], len(X)) - rows["x"])
    table = load_table(rows | {"y": y / 10 + 1e-3 * np.cos(y)}, "y")
    (note,) = beyond_the_rows(
        fit("x^4*(c[g] - x)/10", table).formula, table.select(rows["g"] == "b")
    )
    assert "turns back for g = b" in note
    table = load_table({"x": X, "y": np.round(X.max() - X)}, "y")
    assert "changes sign" in beyond_the_rows(load_formula(f"{X.max()} - x"), table)[0]


@pytest.mark.parametrize(
    ("found", "required", "mended"),
    [
        ("-0.001 + 9*x/(3 + x)", "y = 0 at x = 0", "9*x/(3+x)"),
        ("1.001*exp(-2/x)", "y = 1 at x = inf", "exp(-2/x)"),
        ("2.01 + (9 - 2.01)/(1 + x)", "y = 2 at x = inf", "2 + (9-2)/(1+x)"),
    ],
)
def test_a_mended_formula_keeps_its_form_and_loses_idle_terms(found, required, mended):
    table = load_table({"x": X, "y": load_formula(mended)(x=X) + 0.02 * np.cos(9 * X)}, "y")
    specification = specification_for(table, required, None)
    tree, _ = conforming(parse(found), (), specification, table, Loss.of("squares", table), [])
    assert str(tree) == mended


def test_an_equality_is_met_though_the_rows_pull_hard_against_it():
    x = np.linspace(0.5, 4, 12)
    y = 5 * x * np.exp(-x / 1.5) + 0.05 * np.cos(9 * x)
    result = search({"x": x}, y, steps=150, require=["odd in x", "y ~ 5*x at x = 0"])
    assert result.formula()(x=[-1e-9, 1e-9]) == pytest.approx([-5e-9, 5e-9], rel=1e-7, abs=0)
    assert result.recommended.rmse < y.std()
