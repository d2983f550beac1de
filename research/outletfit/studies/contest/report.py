"""A problem's contest, as a Report."""

import re
import shlex
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from outletfit.formulas.parser import parse
from outletfit.problems import load_problem
from outletfit.reporting.report import Report
from outletfit.reporting.tabular import Cell, to_csv
from outletfit.studies.contest.computation import study
from outletfit.studies.contest.figures import error_by_size, error_curves
from outletfit.studies.contest.folder import fields_of, inputs_of

TEMPLATE = Path(__file__).with_name("report.md.j2")

_LONGEST_SUBJECT = 80


def folder_report(folder: Path) -> Report:
    fields = fields_of(load_problem(folder))
    command = shlex.join(["outletfit", "contest", "report", folder.as_posix()])
    return contest_report(study(fields), inputs_of(fields), command)


def contest_report(results: Mapping[str, Any], inputs: Sequence[Path], command: str) -> Report:
    fields = results["fields"]
    problem = fields[0]["problem"]
    subject = subject_of(problem["description"]) or problem["name"]
    drawings, files = {}, {}
    for number, field in enumerate(fields, 1):
        suffix = f"-{number}" if number > 1 else ""
        if any(field["ranks"]):
            drawings[f"front{suffix}"] = partial(error_by_size, field)
        if field["curves"]:
            drawings[f"curves{suffix}"] = partial(error_curves, field)
        files[f"ranking{suffix}.csv"] = _ranking(field)
        if field["rationals"]:
            files[f"rationals{suffix}.csv"] = _rationals(field)
    return Report(f"Short formulas: {subject}", TEMPLATE, results, drawings, files, inputs, command)


def subject_of(description: str) -> str:
    """The first sentence, or else as many of its clauses as a title has room for."""
    sentence = re.split(r"\.(?: (?=[^a-z])|$)", description)[0]
    clauses = re.match(rf".{{,{_LONGEST_SUBJECT}}}(?=[,:;] |$)", sentence)
    return clauses[0] if clauses else ""


def _rationals(field: Mapping[str, Any]) -> str:
    rationals = (row["rational"] for row in field["rationals"])
    rows: list[list[Cell]] = [
        [each.size, each.least_size, each.calls, each.error, each.formula.tree]
        for each in rationals
    ]
    return to_csv(["Size", "Least size", "Calls", "Sampled error", "Expression"], rows)


def _ranking(field: Mapping[str, Any]) -> str:
    regions = [f"Upper bound in {name}" for name in field["problem"]["regions"]]
    headings = ["Rank", "Formula", "Kind", "Size", "Calls", "Digits", "Lower bound", "Upper bound"]
    rows: list[list[Cell]] = [
        [
            *(rank, entry.title, "find" if entry.is_find else "rival"),
            *(entry.size, entry.calls, entry.digits, entry.overall.lower, entry.overall.upper),
            *(bound.upper for bound in entry.regions.values()),
            *(parse(entry.expression), entry.least_size),
        ]
        for rank, entry in zip(field["ranks"], field["formulas"], strict=True)
    ]
    return to_csv([*headings, *regions, "Expression", "Least size"], rows)
