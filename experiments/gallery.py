"""Run the examples in gallery/, and show each with its figure and its constants."""

import ast
import runpy
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from outletfit.cli.study import run_study
from outletfit.fitting.fit import Fit
from outletfit.reporting import style
from outletfit.reporting.report import Report

FOLDER = Path(__file__).with_suffix("")
ROOT = FOLDER.parents[1]


def describe(script: Path, result: Fit) -> dict[str, Any]:
    source = script.read_text(encoding="utf-8")
    module = ast.parse(source)
    title, _, text = (ast.get_docstring(module) or "").partition("\n\n")
    constants = {
        name: {"value": each.value, "stderr": each.stderr, "profile": each.profile_interval}
        for name, each in result.parameters.items()
    }
    return {
        "name": script.stem,
        "title": title,
        "text": text,
        "code": "\n".join(source.splitlines()[module.body[1].lineno - 1 :]),
        "rows": result.rows,
        "constants": constants,
        "profiled": all(each["profile"] for each in constants.values()),
    }


def draw(result: Fit) -> Figure:
    figure, axes = style.new_figure(height=3.6)
    result.plot(axes)
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize="small")
    return figure


def build() -> Report:
    with chdir(ROOT):  # the examples name their data as a user in the project's folder would
        fits = {path: runpy.run_path(str(path))["result"] for path in sorted(FOLDER.glob("*.py"))}
    results = {"examples": [describe(path, result) for path, result in fits.items()]}
    figures = {path.stem: partial(draw, result) for path, result in fits.items()}
    inputs = [*fits, ROOT / "datasets/nist"]
    template = FOLDER / "report.md.j2"
    return Report(
        "A gallery of fits", template, results, figures, inputs=inputs, command="make gallery"
    )


if __name__ == "__main__":
    run_study(build)
