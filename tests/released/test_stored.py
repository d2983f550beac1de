"""Files that the releases wrote open whole."""

import math
import pickle
import shlex
import tomllib
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from releases import bands, behaviour, own_files, read_json, text

from outletfit import load_formula, load_problem, load_table, write_formula
from outletfit.reporting.results import read_results
from outletfit.studies.contest.folder import fields_of

pytestmark = pytest.mark.usefixtures("stored")


@pytest.fixture
def stored(project, monkeypatch):
    monkeypatch.chdir(project / "stored")


def each(pattern, but=None):
    files = [(release, name.removeprefix("stored/")) for release, name in own_files(pattern)]
    return pytest.mark.parametrize(("release", "file"), [f for f in files if f[1] != but])


def lost(released, today, place=""):
    """The places of released values that are missing or different today. More may have come."""
    if isinstance(released, dict) and isinstance(today, dict):
        for key, value in released.items():
            yield from lost(value, today.get(key, ...), f"{place}.{key}")
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for index, pair in enumerate(zip(released, today, strict=True)):
            yield from lost(*pair, f"{place}[{index}]")
    elif isinstance(released, float):
        if today != pytest.approx(released, rel=1e-12, nan_ok=True):
            yield place
    elif today != released:
        yield place


@pytest.mark.parametrize("release", ["ceb9ae9"])
def test_a_fitted_formula_keeps_its_value():
    expected = (0.51139842 + 0.48502309 / 10) ** math.log(2.6037788 * 2)
    assert load_formula("fitted.toml")(m=2, n0=10) == pytest.approx(expected, rel=1e-14)


@each("stored/*.toml", but="case.toml")
def test_a_formula_file_loses_nothing(file):
    write_formula(load_formula(file), "again.toml")
    released, again = tomllib.loads(text(file)), tomllib.loads(text("again.toml"))
    del released["format"]
    assert {key: again.get(key) for key in released} == released


@each("stored/case.toml")
def test_a_case_file_gives_the_same_design(file, cli):
    design = cli.json("lateral", "telescopic", "--case", file)
    assert design["downstream_outlets"] == 22
    assert design["inlet_head_m"] == pytest.approx(38.92809168225435)


@pytest.mark.parametrize("release", ["2116dd7"])
def test_a_problem_file_means_the_same():
    problem = load_problem("kepler/problem.toml")
    released = read_json("search-problem.json")["attributes"]["table"]
    assert problem.values(released["variables"]) == pytest.approx(released["target"], rel=1e-13)
    assert problem == pickle.loads(Path("search-problem.pickle").read_bytes()).table.problem


@pytest.mark.parametrize("release", ["6ca7095"])
def test_a_problem_file_with_open_ends_means_the_same():
    problem, y = load_problem("langevin/problem.toml"), 3.0
    assert problem.values({"x": [0, 1 / math.tanh(y) - 1 / y, 1]}) == pytest.approx(
        [0, y, math.inf]
    )
    assert len(problem.require) == 2


@pytest.mark.parametrize("release", ["6ca7095"])
@pytest.mark.parametrize("file", ["grouped", "defined", "transformed", "law", "found"])
def test_a_saved_uncertainty_gives_the_same_bands(file):
    assert list(lost(read_json("bands.json")[file], bands(f"{file}.toml"))) == []


@pytest.mark.parametrize("release", ["6ca7095"])
def test_a_law_file_joins_the_library(cli, monkeypatch):
    monkeypatch.setenv("OUTLETFIT_LAWS", str(Path("laws").resolve()))
    (law,) = (law for law in cli.json("laws")["laws"] if law["name"] == "saturation")
    written = tomllib.loads(text("laws/saturation.toml"))
    for key in ("title", "topic", "same_as", "variables"):
        assert law[key] == written[key]
    assert list(law["constants"]) == ["top", "half"]


@pytest.mark.parametrize("release", ["2116dd7"])
def test_a_problems_folder_is_still_searched():
    fields = fields_of(load_problem("../experiments/problems/colebrook"))
    assert len(fields) == 2
    assert all(f.finds and f.rivals and f.searches and not f.stale for f in fields)


@each("stored/*/results.json", but="search/results.json")
def test_a_reports_results_open(file):
    stored = read_json(file)
    del stored["format"]
    assert read_results(Path(file).parent).items() >= stored.items()


@each("stored/search/results.json")
def test_a_searchs_formulas_keep_their_sizes_and_errors(file):
    table = load_table("noisy.csv", "q")
    for find in read_json(file)["front"]:
        formula = load_formula(find["expression"])
        values = formula(**{name: table.variables[name] for name in formula.variables})
        assert formula.size == find["size"]
        assert abs(values / table.target - 1).max() == pytest.approx(find["max_relative_error"])


@each("stored/*.checkpoint")
def test_a_checkpoint_resumes_with_the_command_that_wrote_it(file, cli, lost_keys):
    saved = read_json(file)
    (line,) = (line for line in text("commands.txt").splitlines() if f" {file}" in line)
    words = shlex.split(line)[1:]
    steps = saved["hall"]["steps"] + sum(outcome["steps"] for outcome in saved["outcomes"])
    options = zip(words[1::2], words[2::2], strict=True)
    kept = [word for pair in options if pair[0] not in ("--steps", "--out") for word in pair]
    result = cli.json("search", *kept, "--steps", steps + 1, "--out", "out")
    assert any(f"Resumed after {steps:,} steps" in note for note in result["notes"])
    assert result["steps"] > steps
    assert result["origin"]["objective"] == saved["request"]["objective"]
    assert result["origin"]["operators"] == ",".join(saved["request"]["operators"])
    assert lost_keys(f"{Path(file).stem} search: results.json", read_json("out/results.json")) == []


@pytest.mark.filterwarnings("ignore:Trying to unpickle")  # under another scikit-learn
@each("stored/*.pickle")
def test_a_pickle_keeps_every_attribute_and_prediction(file):
    """Reading all of today's attributes also finds a new field that the pickle cannot supply."""
    thing, data = pickle.loads(Path(file).read_bytes()), pd.read_csv("noisy.csv")
    today = behaviour(thing, data)
    assert list(lost(read_json(Path(file).with_suffix(".json")), today)) == []
    assert list(lost(today, behaviour(pickle.loads(pickle.dumps(thing)), data))) == []


@pytest.mark.parametrize("release", ["2116dd7"])
def test_a_changed_attribute_is_noticed():
    fit = pickle.loads(Path("fit.pickle").read_bytes())
    today = behaviour(replace(fit, outliers=(), rmse=1.0), pd.read_csv("noisy.csv"))
    assert list(lost(read_json("fit.json"), today)) == [".attributes.outliers", ".attributes.rmse"]
