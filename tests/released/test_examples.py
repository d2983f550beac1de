"""The released manuals and scripts, run on today's package."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from releases import HERE, RELEASES, own_files, read_json, repeated_later, run_page

from outletfit import load_formula

ROOT = HERE.parents[1]


def documents_in(folder):
    """Each release with the names of its JSON documents that come from this folder."""
    names = {release: read_json(HERE / release / "keys.json") for release in RELEASES}
    return [(each, name) for each in RELEASES for name in names[each] if name.startswith(folder)]


def run_script(monkeypatch, path, *arguments):
    monkeypatch.setattr(sys, "argv", [path, *arguments])
    with pytest.raises(SystemExit) as ending:
        runpy.run_path(str(Path(path).resolve()), run_name="__main__")
    assert ending.value.code == 0


@pytest.mark.parametrize(("release", "page"), own_files("manual/*.md"))
def test_the_manual_runs_and_its_commands_keep_their_keys(release, page, project, cli, lost_keys):
    for name, document in run_page(page, cli.text, repeated_later(release, page)):
        assert lost_keys(name, document) == [], name


@pytest.mark.parametrize(("release", "script"), documents_in("experiments/"))
def test_a_study_script_runs_and_keeps_its_keys(script, project, monkeypatch, lost_keys):
    run_script(monkeypatch, script, "--results-only")
    assert lost_keys(script, read_json(f"reports/{Path(script).stem}/results.json")) == []


@pytest.mark.parametrize(("release", "results"), documents_in("reports/"))
def test_a_committed_report_keeps_its_keys(results, lost_keys):
    assert lost_keys(results, read_json(ROOT / results)) == []


@pytest.mark.parametrize("release", ["ceb9ae9"])
def test_a_lost_key_is_noticed(release, lost_keys):
    results = read_json(HERE / release / "stored/study/results.json")
    for find in results["finds"]:
        del find["unseen"]
    assert lost_keys("reports/colebrook/results.json", results) == [("finds[]", "unseen")]


@pytest.mark.parametrize(
    ("release", "names", "targets"),
    [
        ("ceb9ae9", [], {"factor": "F", "third-term": "F", "colebrook": "f"}),
        ("2116dd7", ["third-term"], {"third-term": "F"}),
    ],
)
def test_the_long_searches_run(names, targets, project, monkeypatch):
    shutil.rmtree("experiments/discoveries")
    script = "experiments/searches/discover.py"
    run_script(monkeypatch, script, *names, "--effort=0.0003", "--jobs=1")
    assert targets == {
        path.parent.name: load_formula(path).origin["target"]
        for path in project.glob("experiments/discoveries/*/*.toml")
    }


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_make_finds_and_builds_a_study_of_ones_own(tmp_path):
    shutil.copytree(HERE / "ceb9ae9/own_study", tmp_path / "experiments")
    shutil.copy(ROOT / "Makefile", tmp_path)
    (tmp_path / "research").symlink_to(ROOT / "research")
    (tmp_path / "ready").touch()
    command = ["make", f"BIN={Path(sys.executable).parent}", "INSTALLED=ready", "--old-file=ready"]
    environment = {name: value for name, value in os.environ.items() if "MAKE" not in name}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    # With m = 1, F is (n0 + 1)/(2 n0).
    for page in ("README.md", "laminar/report.md", "laminar/report.html"):
        assert "give F = 0.510" in (tmp_path / "reports" / page).read_text(encoding="utf-8")
    assert (tmp_path / "reports/laminar/figures/factor.svg").exists()
