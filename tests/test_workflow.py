"""The real Makefile, run in a small project with one study and the current environment."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

STUDY = """\
from pathlib import Path
from outletfit.cli.study import run_study
from outletfit.reporting.report import Report

def build():
    total = sum(float(path.read_text()) for path in Path("inputs").iterdir())
    return Report("Total", Path("total.md.j2"), {"total": total}, inputs=[Path("inputs")])

run_study(build)
"""
TEMPLATE = '{% extends "base.md.j2" %}{% block finding %}It is {{ total | plain }}.{% endblock %}'

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


@pytest.fixture
def make(tmp_path):
    files = {"experiments/total.py": STUDY, "total.md.j2": TEMPLATE, "inputs/a": "1", "ready": ""}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    shutil.copy(ROOT / "Makefile", tmp_path)
    settings = [f"BIN={Path(sys.executable).parent}", "INSTALLED=ready", "--old-file=ready"]
    environment = {name: value for name, value in os.environ.items() if "MAKE" not in name}

    def run(*goals):
        command = ["make", *settings, *goals]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
        )

    return run


def test_a_study_is_rebuilt_only_when_its_inputs_change(make, tmp_path):
    assert make("total").returncode == 0
    assert make("--question", "total").returncode == 0
    added = tmp_path / "inputs/my file #2"
    added.write_text("2", encoding="utf-8")
    assert make("total").returncode == 0
    assert "**It is 3.**" in (tmp_path / "reports/total/report.md").read_text(encoding="utf-8")
    assert make("--question", "total").returncode == 0
    added.write_text("5", encoding="utf-8")
    assert make("--question", "total").returncode == 1


def test_a_failed_study_keeps_its_report_and_verify_names_a_moved_number(make, tmp_path):
    make("total")
    assert make("verify").returncode == 0
    (tmp_path / "inputs/a").write_text("not a number", encoding="utf-8")
    assert make("total").returncode != 0
    assert "**It is 1.**" in (tmp_path / "reports/total/report.md").read_text(encoding="utf-8")
    (tmp_path / "inputs/a").write_text("1.001", encoding="utf-8")
    failed = make("verify")
    assert failed.returncode != 0
    assert "total: stored 1.0, recomputed 1.001" in failed.stderr


def test_the_manuals_study_builds_and_follows_its_own_modules(make, tmp_path):
    manual = (ROOT / "docs/studies.md").read_text(encoding="utf-8")
    for name, text in re.findall(r"<!-- file: (\S+) -->\n```\w+\n(.*?)^```", manual, re.S | re.M):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    built = make("laminar")
    assert built.returncode == 0, built.stderr
    # With m = 1, F is (n0 + 1)/(2 n0).
    assert "F = 0.510" in (tmp_path / "reports/laminar/report.md").read_text(encoding="utf-8")
    assert make("--question", "laminar").returncode == 0
    (tmp_path / "experiments/studies/laminar/figures.py").touch()
    assert make("--question", "laminar").returncode == 1


def test_a_rebuild_within_rounding_keeps_the_report_and_is_not_repeated(make, tmp_path):
    script = tmp_path / "experiments/total.py"
    make("total")
    before = {path: path.read_bytes() for path in tmp_path.glob("reports/total/re*")}
    script.write_text(STUDY.replace(": total}", ": total + 3e-7}"), encoding="utf-8")
    assert "total.py" in make("total").stdout
    assert {path: path.read_bytes() for path in before} == before
    assert make("--question", "total").returncode == 0
