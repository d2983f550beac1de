"""Formula files: one TOML file, one record. docs/formulas.md describes the format."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import Any

import tomli_w

from outletfit.errors import InputError, shorten, suggestion
from outletfit.files import (
    MAX_TOML_BYTES,
    StrPath,
    check_format,
    check_keys,
    naming,
    read_toml,
    subtable,
    write_atomically,
)
from outletfit.formulas.columns import Column
from outletfit.formulas.defined import in_force, read_functions
from outletfit.formulas.groups import split_subscript, subscripted
from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.parser import parse, python_name
from outletfit.formulas.printer import to_text
from outletfit.formulas.record import Formula, Parameter
from outletfit.formulas.tree import functions_in, names, operators_in, parts
from outletfit.text import one_line

FORMAT = 3
MAX_NAME_LENGTH = 80

_KEYS = (
    *("format", "name", "title", "expression", "description", "source"),
    *("parameters", "range", "columns", "origin", "uncertainty", "define"),
)
_COLUMN_KEYS = ("heading", "category", "since")
_PARAMETER_KEYS = ("value", "min", "max", "fixed")


def read_formula(path: StrPath) -> Formula:
    """Read a formula file. Any fault is reported with the file's name."""
    document = read_toml(path)
    with naming(path):
        check_format(document, FORMAT)
        return from_document(document, one_line(Path(path).stem))


def from_document(document: Mapping[str, Any], default_name: str) -> Formula:
    """The formula that a file's tables describe."""
    check_keys(document, _KEYS)
    if "expression" not in document:
        raise InputError('It needs a line such as: expression = "1/(m+1) + 0.5/n0".')
    name = _text(document, "name") or default_name
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"The name is longer than {MAX_NAME_LENGTH} characters.")
    if not isinstance(definitions := document.get("define", []), list | str):
        raise InputError("'define' must list definitions in quotes.")
    with in_force(read_functions(definitions)):
        family = parse("\n".join(_lines(document, "expression")))
    formula = Formula(
        name=name,
        family=family,
        parameters=tuple(_parameter(*item) for item in subtable(document, "parameters").items()),
        description=_text(document, "description"),
        source=_text(document, "source"),
        claimed=dict(_range(*item) for item in subtable(document, "range").items()),
        origin=subtable(document, "origin"),
        title=_text(document, "title"),
        columns=dict(_column(*item) for item in subtable(document, "columns").items()),
        uncertainty=subtable(document, "uncertainty") or None,
    )
    _check_ranges(formula)
    with naming("[columns]"):
        check_keys(formula.columns, (*names(formula.family), *formula.groups))
    return formula


def write_formula(formula: Formula, path: StrPath) -> None:
    """Save `formula` as a file that every command accepts.

    Args:
        formula: The formula, with its parameters, claimed ranges and origin.
        path: The file, whose name should end in .toml. It is replaced whole or not at all.

    Example:
        >>> from tempfile import TemporaryDirectory
        >>> from outletfit import load_formula
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "mine.toml")
        ...     write_formula(load_formula("a/n0").with_values({"a": 0.5}), path)
        ...     load_formula(path).expression
        '0.5/n0'
    """
    text = tomli_w.dumps(to_document(formula))
    if len(text.encode()) > MAX_TOML_BYTES and formula.uncertainty:  # it can do without bands
        ranges = {"range": formula.uncertainty.get("range", {})}
        text = tomli_w.dumps(to_document(formula) | {"uncertainty": ranges})
    if len(text.encode()) > MAX_TOML_BYTES:
        raise InputError(
            f"{path} was not written: with {len(formula.parameters):,} values it would pass the "
            f"limit of {MAX_TOML_BYTES:,} bytes for a formula file. --json gives the values."
        )
    write_atomically(path, text)


def to_document(formula: Formula) -> dict[str, Any]:
    """The tables of a formula's file."""
    document = {
        "format": _oldest_format(formula),
        "name": shorten(one_line(formula.name), MAX_NAME_LENGTH),
        "title": formula.title,
        "define": [each.definition for each in functions_in(formula.family)],
        "expression": str(to_text(formula.family)),
        "description": formula.description,
        "source": formula.source,
        "parameters": {p.name: _stored_parameter(p) for p in formula.parameters},
        "range": {name: list(ends) for name, ends in formula.claimed.items()},
        "columns": {name: _stored_column(column) for name, column in formula.columns.items()},
        "origin": dict(formula.origin),
        "uncertainty": formula.uncertainty,
    }
    return {key: value for key, value in document.items() if value}


def _oldest_format(formula: Formula) -> int:
    """The first format that can hold the formula, so that earlier releases can read the file."""
    if formula.uncertainty or formula.grouped or functions_in(formula.family):
        return 3
    special = any(OPERATORS[name].special for name in operators_in(formula.family))
    return 2 if special or parts(formula.family) or formula.title or formula.columns else 1


def _stored_column(column: Column) -> str | dict[str, str]:
    settings = {key: text for key, text in asdict(column).items() if text}
    return settings if len(settings) > 1 else column.heading


def _stored_parameter(parameter: Parameter) -> float | dict[str, float]:
    bounds = {"min": parameter.lower, "max": parameter.upper}
    settings = {key: bound for key, bound in bounds.items() if math.isfinite(bound)}
    if parameter.fixed:
        settings["fixed"] = True
    return {"value": parameter.value, **settings} if settings else parameter.value


def _text(document: Mapping[str, Any], key: str) -> str:
    return one_line(" ".join(_lines(document, key)))


def _lines(document: Mapping[str, Any], key: str) -> list[str]:
    value = document.get(key, "")
    if not isinstance(value, str):
        raise InputError(f"{key!r} must be text in quotes.")
    return [one_line(line) for line in value.splitlines()]


def _number(value: Any, what: str) -> float:
    if type(value) not in (int, float) or (isinstance(value, int) and abs(value) > 10**300):
        raise InputError(f"{what} must be a number without quotes, not {shorten(repr(value))}.")
    return float(value)


def _parameter(name: str, entry: Any) -> Parameter:
    if name in _KEYS and isinstance(entry, str):
        raise InputError(f"Move the line {name!r} above [parameters].")
    settings = entry if isinstance(entry, dict) else {"value": entry}
    with naming(f"parameter {name!r}"):
        check_keys(settings, _PARAMETER_KEYS)
        if "value" not in settings:
            raise InputError("It needs a 'value' to start from.")
        if not isinstance(settings.get("fixed", False), bool):
            raise InputError("'fixed' must be true or false.")
        value = _number(settings["value"], "The value")
        lower = _number(settings.get("min", -math.inf), "'min'")
        upper = _number(settings.get("max", math.inf), "'max'")
    constant, level = split_subscript(name)
    name = subscripted(python_name(constant), level) if level else python_name(name)
    return Parameter(name, value, lower, upper, settings.get("fixed", False))


def _column(name: str, entry: Any) -> tuple[str, Column]:
    settings = dict(entry) if isinstance(entry, dict) else {"heading": entry}
    with naming(f"column {shorten(name)!r}"):
        check_keys(settings, _COLUMN_KEYS)
        if isinstance(settings.get("since"), date):  # TOML has dates of its own
            settings["since"] = settings["since"].isoformat()
        if not all(isinstance(text, str) for text in settings.values()):
            raise InputError("Its settings must be text in quotes.")
        column = Column(**{"heading": ""} | settings)
        if not column.heading or (column.category and column.since):
            raise InputError("It needs a 'heading', and at most one of 'category' and 'since'.")
        try:
            datetime.fromisoformat(column.since or "2000-01-01")
        except ValueError:
            raise InputError("'since' must be a date such as 2024-01-31.") from None
    return python_name(name), column


def _range(name: str, entry: Any) -> tuple[str, tuple[float, float]]:
    what = f"The range of {name!r}"
    if not isinstance(entry, list) or len(entry) != 2:
        raise InputError(f"{what} must be [low, high].")
    low, high = (_number(end, what) for end in entry)
    if not low <= high:
        raise InputError(f"{what} must have its low end first.")
    return python_name(name), (low, high)


def _check_ranges(formula: Formula) -> None:
    """A range may be for a variable that the formula does without, but not for a mistyped one."""
    unclaimed = [name for name in formula.variables if name not in formula.claimed]
    for name in formula.claimed:
        if name not in formula.variables and (hint := suggestion(name, unclaimed)):
            raise InputError(f"[range] has {shorten(name)!r}, which is not a variable.{hint}")
