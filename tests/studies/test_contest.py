"""A problem's folder, from its files to its report."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from fluids import friction

from outletfit import load_formula
from outletfit.formulas.lookup import formula_files
from outletfit.problems import load_problem
from outletfit.problems.lookup import rivals
from outletfit.problems.worst import dense_table
from outletfit.studies import colebrook
from outletfit.studies.contest import searches
from outletfit.studies.contest.folder import field_of
from outletfit.studies.contest.keeping import error_on, worth_keeping
from outletfit.studies.contest.report import subject_of

ROOT = Path(__file__).parents[2]
PROBLEMS = ROOT / "experiments/problems"
EXPONENTIAL = """
target = "y"
equation = "y = exp(x)"
error = "absolute"
[variables]
x = [0, 1]
[regions.near]
x = [0, 0.1]
"""
E = np.e


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def formulas(where, **expressions):
    return {f"{where}/{name}.toml": f'expression = "{text}"' for name, text in expressions.items()}


@pytest.fixture
def folder(tmp_path):
    return write(tmp_path / "growth", {"problem.toml": EXPONENTIAL})


@pytest.fixture
def report(cli, folder, tmp_path):
    def build():
        cli.text("contest", "report", folder, "--out", tmp_path / "out")
        results, page = (
            (tmp_path / "out" / name).read_text(encoding="utf-8")
            for name in ("results.json", "report.md")
        )
        return json.loads(results), page

    return build


def test_rivals_and_finds_are_matched_by_their_proofs(folder, report):
    # Taylor's line errs by e - 2, his parabola by e - 2.5, and the chord by 0.2119.
    write(folder, formulas("rivals", line="1 + x", raised="1.01*x + 1", far="exp(x)"))
    write(folder, formulas("finds", chord="1 + 1.7182818*x", curve="2.7**x", pole="1/(x - 0.3)"))
    results, page = report()
    (field,) = results["fields"]
    rows = {row["name"]: row for row in field["formulas"]}
    assert list(rows) == ["far", "curve", "chord", "raised", "line", "pole"]
    assert field["ranks"] == [1, 2, 3, 4, 5, None]
    for name, error in {"line": E - 2, "curve": E - 2.7}.items():
        assert rows[name]["overall"]["lower"] <= error <= rows[name]["overall"]["upper"]
    assert rows["line"]["regions"]["near"]["upper"] == pytest.approx(E**0.1 - 1.1, rel=0.011)
    duels = {field["formulas"][duel["rival"]]["name"]: duel for duel in field["duels"]}
    verdicts = {n: (d["size"]["verdict"], d["size_and_calls"]["verdict"]) for n, d in duels.items()}
    assert verdicts == {
        "line": ("find", "rival"),
        "raised": ("find", "find"),
        "far": ("rival",) * 2,
    }
    assert duels["raised"]["size_and_calls"]["lost_regions"] == ["near"]
    assert results["score"] == {"rivals": 3, "size": 2, "size_and_calls": 1}
    assert [field["formulas"][place]["name"] for place in field["by_calls"]] == ["chord", "far"]
    for words in ("Not beaten at its size", "only with more calls", "pole is not ranked"):
        assert words in page
    assert "%" not in page


def test_a_rival_is_not_beaten_for_its_spelling(folder, report):
    write(folder, formulas("rivals", padded="x*1 + 1") | formulas("finds", chord="1 + 1.72*x"))
    results, _ = report()
    (rival,) = (row for row in results["fields"][0]["formulas"] if not row["is_find"])
    assert (rival["size"], rival["least_size"], results["score"]["size"]) == (5, 3, 0)


def test_finds_are_featured_by_their_keystrokes_and_measured_outside(folder, report, tmp_path):
    long = "1.000008834 + 0.999999999*x + 0.499*x**2 + 0.21*x**3"
    write(folder, formulas("finds", line="1 + x", chord="1 + 1.72*x", long=long))
    (field,) = report()[0]["fields"]
    names = [row["name"] for row in field["formulas"]]
    assert {use: names[place] for use, place in field["featured"].items()} == {
        "pocket": "chord",
        "balanced": "long",
    }
    below, beyond = field["outside"]
    assert (below["reach"], beyond["reach"]) == (-0.5, 1.5)
    assert below["errors"][names.index("line")] == pytest.approx(E**-0.5 - 0.5)
    assert beyond["errors"][names.index("line")] == pytest.approx(E**1.5 - 2.5)
    assert (tmp_path / "out/figures/curves.svg").exists()


def test_a_tie_is_no_win_and_a_formula_without_a_bound_leads_nothing(folder, report):
    write(folder, formulas("rivals", line="1 + x") | formulas("finds", same="x + 1"))
    write(folder, formulas("finds", spike="exp(x) + 1e-12/(x - 0.123456)"))
    results, page = report()
    assert results["score"]["size"] == 0
    assert "do not separate them" in page
    assert "of 3 nodes" in results["finding"]


@pytest.mark.parametrize(
    ("files", "finding"),
    [
        ({}, "no rivals and no finds yet"),
        (formulas("rivals", line="1 + x"), "line has the lowest proved bound"),
        (formulas("rivals", pole="1/x"), "No formula has a proved bound"),
        (formulas("finds", line="1 + x", gone="1 + z"), "The best find, of 3 nodes and 0 calls"),
    ],
)
def test_a_sparse_folder_has_a_report(folder, report, files, finding):
    write(folder, files)
    assert finding in report()[0]["finding"]


@pytest.mark.parametrize(
    ("description", "subject"),
    [
        ("Growth: y vs. x in warm, wet soil. More follows.", "Growth: y vs. x in warm, wet soil"),
        ("Growth: in soil, " + "and so on " * 8, "Growth: in soil"),
        ("Growth " * 12, ""),
    ],
)
def test_a_title_is_cut_only_if_it_is_too_long(description, subject):
    assert subject_of(description) == subject


def test_rounding_that_passes_the_bound_is_reported(folder, report):
    write(folder, formulas("rivals", lossy="exp(x) + 1e9 - 1e9"))
    assert "lossy loses accuracy in double precision" in report()[1]


def test_hostile_text_stays_text(folder, report, tmp_path):
    nasty = "<script>alert(1)</script> | $x$ *{{ 7*7 }}"
    prose = "".join(f"{key} = '{nasty}'\n" for key in ("name", "description", "source"))
    write(folder, {"problem.toml": prose + EXPONENTIAL})
    write(folder, {"rivals/a.toml": f"{prose}title = '={nasty}'\nexpression = '1 + x'"})
    write(folder, {"finds/b.toml": f"expression = '2.7**x'\n[origin]\ndescends_from = '{nasty}'"})
    report()
    assert "<script>alert" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert ",'=<script>" in (tmp_path / "out/ranking.csv").read_text(encoding="utf-8")


def test_compare_writes_the_same_report(cli, folder, report, tmp_path):
    write(folder, formulas("rivals", line="1 + x") | formulas("finds", curve="2.7**x"))
    write(folder, formulas("variants/waves/rivals", eckart="a/sqrt(tanh(a))"))

    def compared(*named):
        cli.text("compare", *named, "--problem", folder, "--out", tmp_path / "compared")
        return json.loads((tmp_path / "compared/results.json").read_bytes())["fields"]

    fields = report()[0]["fields"]
    assert [field["problem"]["name"] for field in fields] == ["growth", "waves"]
    assert compared() == fields
    assert [row["name"] for (row,) in (f["formulas"] for f in compared("1+x*x"))] == ["1+x*x"]


def test_only_the_searches_that_are_due_are_run(cli, folder):
    def run(*options):
        return cli.text("contest", "search", folder, "--jobs", 1, *options).count(": search ")

    plan = "[[search]]\nsteps = 1\nmax_size = 7\noperators = 'arithmetic'\nstart = 'line'\n"
    write(folder, {"searches.toml": plan, **formulas("rivals", line="1 + x")})
    write(folder, formulas("finds", mine="x"))
    assert (run(), run()) == (1, 0)
    write(folder, {"searches.toml": plan + "[[search]]\nsteps = 1\nmax_size = 9\nstart = 7"})
    write(folder, {"problem.toml": "description = 'Only prose'" + EXPONENTIAL})
    assert run() == 1
    finds = [find for find in field_of(load_problem(folder)).finds if find.name != "mine"]
    assert {find.origin["descends_from"] for find in finds} == {"line"}
    assert (folder / "finds/mine.toml").exists()
    write(folder, {"searches.toml": plan, "problem.toml": EXPONENTIAL.replace("1]\n[r", "2]\n[r")})
    assert field_of(load_problem(folder)).stale
    assert (run(), run(), run("--again")) == (1, 0, 1)


def test_by_default_the_rival_of_fewest_calls_gets_a_search_too(cli, folder, monkeypatch):
    monkeypatch.setattr(searches, "DEFAULT_SECONDS", 0.2)
    monkeypatch.setattr(searches, "_CAPPED_SECONDS", 0.2)
    write(folder, formulas("rivals", line="1 + 1.7*x", curve="2.7**x"))
    cli.text("contest", "search", folder, "--jobs", 1)
    field = field_of(load_problem(folder))
    assert [done["settings"].get("max_calls") for done in field.searches] == [None, 0]
    assert "exp(x)" in [find.expression for find in field.finds]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"searches.toml": "[[search]]\nstep = 5"}, "Did you mean 'steps'"),
        ({"searches.toml": "[[search]]\nsteps = '5'"}, "'steps' must be a whole number"),
        ({"searches.toml": "[search]\nsteps = 5"}, "[[search]]"),
        ({"searches.toml": "[[search]]\nstart = 5"}, "No saved find is within 5 nodes"),
        ({"finds/searched.json": "[1"}, "damaged"),
    ],
)
def test_a_bad_file_is_named(cli, folder, files, message):
    error = cli.error("contest", "search", write(folder, files))
    assert message in error
    assert Path(*files).name in error


def test_a_find_is_kept_for_each_rivals_size_and_calls(folder):
    texts = ["1 + x", "2.7**x", "2.718**x", "1.72*x + 1", "1 + 1.6*x", "1/(x - 0.5)"]
    kept = worth_keeping(load_problem(folder), [*map(load_formula, texts)], [load_formula("2*x+1")])
    assert [find.name for find in kept] == ["2.718**x", "1 + 1.6*x"]


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_builds_each_folder_whatever_its_name(tmp_path):
    script = "print('a study of its own')"
    files = {f"experiments/problems/{n}/problem.toml": EXPONENTIAL for n in ("test", "own", "a $b")}
    write(tmp_path, {**files, "experiments/own.py": script, "ready": ""})
    shutil.copy(ROOT / "Makefile", tmp_path)
    (tmp_path / "research").symlink_to(ROOT / "research")
    settings = [f"BIN={Path(sys.executable).parent}", "INSTALLED=ready", "--old-file=ready"]
    environment = {name: value for name, value in os.environ.items() if "MAKE" not in name}

    def make(*goals):
        command = ["make", *settings, *goals]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
        )

    planned = make("--dry-run", "reports", "verify", "pdf")
    assert "Skipped in experiments/problems: a $b/" in planned.stderr
    for line in (
        "experiments/own.py --out reports/own ",
        "contest report experiments/problems/own --out reports/own-problem ",
        "report index reports/own reports/test reports/own-problem",
        "report verify reports/test ",
        "report pdf reports/own-problem",
    ):
        assert line in planned.stdout
    page = "reports/test/report.html"
    assert [make(page).returncode, make("--question", page).returncode] == [0, 0]
    write(tmp_path / "experiments/problems/test", formulas("rivals", line="1 + x"))
    assert make("--question", page).returncode == 1


# Each was measured on a dense grid by code that shares nothing with this package.
KNOWN_PERCENT = {
    "colebrook": {"Serghides_1": 0.00314, "Buzzelli_2008": 0.0116, "papaevangelou-2010": 0.81},
    "colebrook/variants/colebrook-371": {
        "praks-brkic-2020": 0.0012,
        "vatankhah-2018": 0.00273,
        "vatankhah-2019": 0.0000213,
    },
    "waves": {
        "guo-2002": 0.757,
        "carvalho": 0.271,
        "beji-2013": 0.0442,
        "vatankhah-2013": 0.0189,
        "vatankhah-2013-long": 0.00176,
        "simarro-orfila-2013": 0.0000082,
    },
    "well": {"barry-2000": 0.0629},
}


@pytest.mark.parametrize("name", KNOWN_PERCENT)
def test_the_shipped_rivals_have_their_known_errors(name):
    problem = load_problem(PROBLEMS / name)
    known = [rival for rival in rivals(problem) if rival.name in KNOWN_PERCENT[name]]
    errors = {rival.name: 100 * error_on(dense_table(problem), rival) for rival in known}
    assert errors == pytest.approx(KNOWN_PERCENT[name], rel=0.015)


def test_each_rival_from_fluids_is_the_librarys_formula():
    written = [*map(load_formula, formula_files(PROBLEMS / "colebrook/rivals"))]
    from_fluids = [rival for rival in written if "fluids" in rival.source]
    assert len(from_fluids) == 13
    for rival in from_fluids:
        for reynolds, roughness in [(4e3, 1e-6), (1e5, 1e-3), (1e7, 1e-5)]:
            one_step = partial(friction.Clamond, fast=True)
            expected = getattr(friction, rival.name, one_step)(reynolds, roughness)
            assert rival(Re=reynolds, eD=roughness) == pytest.approx(expected, rel=1e-12)


def test_the_survey_of_fluids_has_known_errors_and_names_the_slip():
    haaland = load_formula(PROBLEMS / "colebrook/rivals/Haaland.toml")
    results = colebrook.study([haaland], [])
    row = next(row for row in results["library"] if row["name"] == "Haaland")
    assert row["unseen"] == pytest.approx(0.0142, abs=5e-5)
    assert results["best"]["unseen"] == pytest.approx(row["unseen"])
    assert results["slip"]["negative"]
    assert results["slip"]["common"] == pytest.approx(0.0081, abs=1e-4)
