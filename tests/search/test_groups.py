import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from outletfit import InputError, load_formula, load_table, write_formula
from outletfit.fitting.likelihood.noise import Noise
from outletfit.formulas.parser import parse
from outletfit.search import SymbolicRegressor, search
from outletfit.search.expression.operators import parse_operators
from outletfit.search.expression.translation import to_program
from outletfit.search.groups.presentation import written
from outletfit.search.groups.roles import with_labels
from outletfit.search.problem.settings import SearchSettings
from outletfit.search.problem.task import pose

PEAKS = np.array([150.0, 212, 171, 260, 118, 195])


def saturation(noise=0.01, seed=0):
    run, x = np.repeat(range(6), 12), np.tile(np.geomspace(0.2, 40, 12), 6)
    scatter = 1 + noise * np.random.default_rng(seed).normal(size=72)
    y = PEAKS[run] * x / (3.3 + x) * scatter
    return pd.DataFrame({"x": x, "flask": np.array([*"abcdef"])[run], "y": y})


def scorer_for(frame, *labels):
    table = load_table(frame, "y", group=labels)
    settings = SearchSettings("squares", parse_operators("default"), 40, 0, 8, holdout=0)
    task = pose(table, settings, None, None)[0]
    return task.criterion.scorer(task)


def refitted(scorer, text):
    program = to_program(parse(text), scorer.task.variables, tune_numbers=True)
    return scorer.refit(program, Noise())


def test_the_spread_of_a_balanced_layout_is_that_of_the_analysis_of_variance():
    random = np.random.default_rng(1)
    y = 10 + random.normal(0, 1, (80, 1)) + random.normal(0, 0.8, (80, 5))
    frame = pd.DataFrame({"x": random.random(400), "g": np.repeat(range(80), 5), "y": y.ravel()})
    scorer = scorer_for(frame, "g")
    candidate = refitted(scorer, "3.5")
    within, between = y.var(axis=1, ddof=1).mean(), 5 * y.mean(axis=1).var(ddof=1)
    (effect,) = scorer.optimizer(Noise()).fitted(candidate.program, 1e-9).program.effects
    ratio = effect.precision / scorer.task.rows.weight[0] ** 2
    assert ratio == pytest.approx(within / ((between - within) / 5), rel=0.02)
    shrunk = y.mean() + (y.mean(axis=1) - y.mean()) * (1 - within / between)
    assert np.array(effect.values) == pytest.approx(shrunk, abs=0.01)
    assert candidate.scatter * scorer.task.loss.unit == pytest.approx(within**0.5, rel=0.005)


def test_crossed_labels_have_the_restricted_likelihood_of_the_full_covariance():
    random = np.random.default_rng(2)
    x, a, b = random.uniform(0, 4, 120), random.integers(9, size=120), random.integers(4, size=120)
    y = random.normal(5, 2, 9)[a] + random.normal(3, 1, 4)[b] * x + random.normal(0, 0.5, 120)
    scorer = scorer_for(pd.DataFrame({"x": x, "a": a, "b": b, "y": y}), "a", "b")
    program, optimizer = refitted(scorer, "1.5 + 1.5*x").program, scorer.optimizer(Noise())
    assert [effect.label for effect in program.effects] == [0, 1]
    fit, weight = optimizer.statistics(program), scorer.task.rows.weight[0]
    design = weight * np.column_stack([np.ones(120), x])

    def exact(precisions):
        shares = weight**2 / precisions
        covariance = np.eye(120) + shares[0] * (a[:, None] == a)
        covariance += shares[1] * (b[:, None] == b) * np.outer(x, x)
        inverse = np.linalg.inv(covariance)
        information = design.T @ inverse @ design
        misses = weight * y - design @ np.linalg.solve(information, design.T @ inverse @ y * weight)
        return misses @ inverse @ misses, np.linalg.slogdet(covariance)[1], information

    def restricted(logs):
        squares, log_determinant, information = exact(np.exp(logs))
        return 118 * np.log(squares) + log_determinant + np.linalg.slogdet(information)[1]

    found = np.array([effect.precision for effect in program.effects])
    squares, log_determinant, information = exact(found)
    assert fit.squares + fit.penalty == pytest.approx(squares, rel=1e-3)
    assert fit.log_determinant == pytest.approx(log_determinant, rel=1e-8)
    assert fit.information == pytest.approx(information, rel=1e-6)
    assert found == pytest.approx(np.exp(minimize(restricted, np.log(found) + 1).x), rel=0.05)


def test_groups_that_do_not_differ_get_no_constants():
    random = np.random.default_rng(3)
    x, g = random.uniform(1, 5, 60), np.repeat(range(6), 10)
    frames = (
        pd.DataFrame({"x": x, "g": g, "y": 2 * x + random.normal(size=60)}) for _ in range(20)
    )
    assert sum(bool(refitted(scorer_for(f, "g"), "1.5*x").program.effects) for f in frames) <= 1


def test_a_constant_is_moved_to_where_one_is_enough():
    scorer = scorer_for(saturation(), "flask")
    reciprocal = refitted(scorer, "x/(0.02 + 0.005*x)")
    assert len(reciprocal.program.effects) == 2
    placed = scorer.best_placed(reciprocal).program
    (effect,) = placed.effects
    assert (len(placed.tuned), placed.size) == (2, 7)
    assert np.array(effect.values) / effect.values[0] == pytest.approx(PEAKS / PEAKS[0], rel=0.02)


@pytest.fixture(scope="module")
def found():
    return search(saturation(), "y", steps=150)


def test_the_form_and_the_constant_that_differs_are_found(found):
    (peak,) = found.recommended.grouped
    assert (peak.name, found.recommended.size, peak.shrunk) == ("Vmax[flask]", 7, False)
    assert list(peak.values.values()) == pytest.approx(PEAKS, rel=0.015)
    assert (peak.mean, peak.sd) == pytest.approx((PEAKS.mean(), PEAKS.std(ddof=1)), rel=0.03)
    assert found.populations["Vmax[flask]"].mean_stderr == pytest.approx(peak.sd / 6**0.5, rel=0.01)
    assert found.parameters["Vmax[b]"].value == peak.values["b"]
    assert 0.3 < found.parameters["Vmax[b]"].stderr < 1.5
    assert found.parameters["K"].value == pytest.approx(3.3, rel=0.02)


def test_the_formula_is_saved_and_called_with_its_levels(found, tmp_path):
    write_formula(found.formula(), tmp_path / "rate.toml")
    frame, formula = saturation(), load_formula(tmp_path / "rate.toml")
    assert np.sqrt(np.mean((formula(frame) - frame.y) ** 2)) == pytest.approx(
        found.recommended.rmse
    )
    with pytest.raises(InputError, match="'a', 'b'"):
        formula(x=1, flask="z")


def test_a_start_and_a_template_take_grouped_constants(found):
    started = search(saturation(), "y", steps=1, start=found.formula())
    assert started.recommended.rmse < 1.01 * found.recommended.rmse
    framed = search(saturation(), "y", steps=100, template="V[flask]*?")
    assert all("V[flask]" in find.expression for find in framed.front)
    assert framed.recommended.rmse < 1.1 * found.recommended.rmse


def test_a_table_without_noise_gives_its_constants():
    result = search(saturation(noise=0), "y", steps=150)
    assert list(result.recommended.grouped[0].values.values()) == pytest.approx(PEAKS, rel=1e-9)
    assert "3.3" in result.recommended.expression


def test_a_checkpoint_keeps_the_groups(found, tmp_path):
    path = tmp_path / "state.json"
    search(saturation(), "y", steps=80, checkpoint=path)
    assert search(saturation(), "y", steps=150, checkpoint=path).front == found.front
    with pytest.raises(InputError, match="different table"):
        search(saturation().assign(flask=[*"abc"] * 24), "y", steps=150, checkpoint=path)
    path.write_text(
        path.read_text(encoding="utf-8").replace('"label": 0', '"label": 1'), encoding="utf-8"
    )
    with pytest.raises(InputError, match="damaged"):
        search(saturation(), "y", steps=150, checkpoint=path)


def test_an_older_checkpoint_resumes_with_its_indicators(tmp_path):
    path = tmp_path / "state.json"
    search(saturation(), "y", steps=40, checkpoint=path, find_groups=False)
    document = json.loads(path.read_text(encoding="utf-8"))
    del document["conventions"]["finds_labels"]
    path.write_text(json.dumps(document), encoding="utf-8")
    result = search(saturation(), "y", steps=80, checkpoint=path)
    assert "flask_b" in result.table.variables
    assert not result.table.groups


def test_indicators_that_a_template_names_are_kept():
    result = search(saturation(), "y", steps=40, template="(1 + a*flask_d)*?")
    assert "flask_d" in result.recommended.expression


def test_an_objective_without_a_likelihood_has_indicators_for_groups():
    found = search(saturation(), "y", group="flask", objective="minimax", steps=1)
    assert "flask_d" in found.table.indicators
    with pytest.raises(InputError, match="auto or squares"):
        search(saturation(), "y", template="a[flask]*?", objective="minimax")


def labels_among(**columns):
    return list(with_labels(load_table(columns, "y"), True, (), ())[0].groups)


@pytest.mark.parametrize(
    "numbers", [range(1, 7), [3, 0, 5, 1, 4, 2], [301, 303, 307, 309, 315, 319]]
)
def test_the_numbers_of_flasks_are_labels(numbers):
    frame = saturation()
    assert labels_among(x=frame.x, flask=np.repeat(numbers, 12), y=frame.y) == ["flask"]


@pytest.mark.parametrize("doses", [[1, 2, 3, 4, 5, 6], [20, 50, 100], [118, 484, 664, 1004, 1231]])
def test_whole_numbers_with_a_smooth_effect_are_quantities(doses):
    dose, x = (axis.ravel() for axis in np.meshgrid(doses, np.linspace(1.5, 9, 8)))
    y = x * dose**0.7 * np.random.default_rng(0).normal(1, 0.02, len(x))
    assert labels_among(x=x, load=dose, y=y) == []


def test_subjects_that_are_numbered_treatment_by_treatment_are_labels():
    random, rat = np.random.default_rng(0), np.repeat(np.arange(16), 8)
    diet, x = np.digitize(rat, [8, 12]), np.tile(np.arange(8.0) ** 1.5, 16)
    y = (
        np.take([250, 450, 520], diet)
        + random.normal(0, 35, 16)[rat]
        + x
        + random.normal(0, 4, 128)
    )
    assert "rat" in labels_among(x=x, rat=rat + 1, diet=diet + 1, y=y)


def test_nested_labels_are_both_labels():
    random = np.random.default_rng(4)
    chick, day = (axis.ravel() for axis in np.meshgrid(range(1, 25), range(0, 22, 3)))
    diet = (chick + 5) // 6
    rate = np.array([0, 7, 8.5, 11, 9.5])[diet] + random.normal(0, 1.5, 25)[chick]
    y = 40 + rate * day + random.normal(0, 3, len(day))
    assert labels_among(day=day, chick=chick, diet=diet, y=y) == ["chick", "diet"]


@pytest.mark.parametrize("kind", ["text", "category", "numbers", "array"])
def test_the_estimator_takes_labels(kind):
    frame, group = saturation(), "flask" if kind == "numbers" else None
    codes = pd.factorize(frame.flask)[0] * 10
    flasks = {"category": pd.Categorical(codes), "numbers": codes}.get(kind, frame.flask)
    features = frame[["x"]].assign(flask=flasks)
    features = features.to_numpy() if kind == "array" else features
    model = SymbolicRegressor(steps=40, group=group).fit(features, frame.y, sample_weight=100)
    assert len(model.formula_.groups) == 1
    assert model.predict(features[30:]) == pytest.approx(model.predict(features)[30:])
    assert model.score(features, frame.y) > 0.99


def test_a_grouped_base_is_printed_as_a_rate():
    run, x = np.repeat(range(4), 10), np.tile(np.linspace(0.5, 9, 10), 4)
    rates = np.array([0.7, 1.0, 1.3, 0.5])
    y = 1 / (1 + np.exp(-rates[run] * (x - 4))) + np.random.default_rng(0).normal(0, 0.004, 40)
    scorer = scorer_for(pd.DataFrame({"x": x, "g": run, "y": y}), "g")
    text, (rate,) = written(scorer, refitted(scorer, "1/(0.45**(x - 3.9) + 1.01)"), lambda t: t)
    assert "exp(c1[g]*(x" in text
    assert list(rate.values.values()) == pytest.approx(-rates, rel=0.04)


def test_a_computed_grid_has_no_labels():
    m, k = (axis.ravel() for axis in np.meshgrid([1, 2, 3], np.linspace(1, 4, 9)))
    assert labels_among(m=m, k=k, y=m**2 + np.log(k)) == []


def test_a_table_of_one_text_column_keeps_its_indicators():
    result = search(saturation()[["flask", "y"]], "y", steps=1)
    assert "flask_b" in result.table.variables
