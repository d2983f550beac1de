"""System files: one TOML file, one system. docs/rate-systems.md describes the format."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

import numpy as np
import tomli_w

from outletfit.errors import InputError
from outletfit.files import StrPath, check_format, check_keys, naming, read_toml, write_atomically
from outletfit.rates.system import Scatter, System

FORMAT = 1
_OF_RIVAL = ("laws", "constants", "covariance", "weight")
_KEYS = (
    *(*_OF_RIVAL, "format", "time", "origin", "source", "warnings"),
    *("degrees_of_freedom", "noise", "ranges", "rivals"),
)
_MOST_RIVALS = 20


def write_system(system: System, path: StrPath) -> None:
    """Save a system as a TOML file, which `predict`, `export` and `fit` take."""
    document = {"format": FORMAT, "time": system.time, **_own(system)}
    document |= {"origin": system.origin, "source": system.source, "warnings": system.warnings}
    document["degrees_of_freedom"] = system.degrees_of_freedom
    document["noise"] = {state: asdict(each) for state, each in system.noise.items()}
    document |= {"ranges": system.ranges, "rivals": [_own(rival) for rival in system.rivals]}
    write_atomically(path, tomli_w.dumps({key: value for key, value in document.items() if value}))


def _own(system: System) -> dict[str, Any]:
    return {key: getattr(system, key) for key in _OF_RIVAL}


def load_system(path: StrPath) -> System:
    """Read a system that `write_system` or `--save` wrote, or that was typed in that format."""
    document = read_toml(path)
    with naming(path):
        check_format(document, FORMAT)
        check_keys(document, _KEYS)
        time, rivals = _typed(document, "time", str) or "t", _typed(document, "rivals", list)
        if len(rivals) > _MOST_RIVALS or not all(isinstance(each, dict) for each in rivals):
            raise InputError(f"'rivals' must be at most {_MOST_RIVALS} tables.")
        for each in rivals:
            check_keys(each, _OF_RIVAL)
        freedom = document.get("degrees_of_freedom", math.inf)
        system = System(
            **_read_own(document),
            time=time,
            degrees_of_freedom=freedom if freedom == math.inf else _positive(freedom, "freedom"),
            noise={s: _scatter(s, each) for s, each in _typed(document, "noise", dict).items()},
            ranges={n: _range(n, ends) for n, ends in _typed(document, "ranges", dict).items()},
            rivals=tuple(System(**_read_own(each), time=time) for each in rivals),
            origin=_date(_typed(document, "origin", str)),
            source=_typed(document, "source", str),
            warnings=tuple(map(str, _typed(document, "warnings", list))),
        )
        if any(rival.states != system.states for rival in system.rivals):
            raise InputError("Each rival must have the system's states, in the same order.")
        return system


def _read_own(document: Mapping[str, Any]) -> dict[str, Any]:
    laws, typed = _typed(document, "laws", dict), _typed(document, "constants", dict)
    if not laws or not all(isinstance(text, str) for text in laws.values()):
        raise InputError('It needs a table [laws], with a line such as h = "-k*sqrt(h)".')
    rows = _typed(document, "covariance", list)
    if rows and [len(row) if isinstance(row, list) else 0 for row in rows] != [len(typed)] * len(
        typed
    ):
        raise InputError("'covariance' must have a row and a column for each constant.")
    covariance = tuple(tuple(_number(each, "covariance") for each in row) for row in rows)
    if rows and np.diag(covariance).min() < 0:
        raise InputError("'covariance' has a negative variance.")
    return {
        "laws": laws,
        "constants": {name: _number(value, name) for name, value in typed.items()},
        "covariance": covariance,
        "weight": _positive(document.get("weight", 1.0), "weight"),
    }


def _typed(document: Mapping[str, Any], key: str, kind: type) -> Any:
    if not isinstance(value := document.get(key, kind()), kind):
        words: dict[type, str] = {str: "text in quotes", list: "a list", dict: "a table"}
        raise InputError(f"{key!r} must be {words[kind]}.")
    return value


def _number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
        raise InputError(f"{name!r} needs a finite number without quotes.")
    return float(value)


def _positive(value: object, name: str) -> float:
    if (number := _number(value, name)) <= 0:
        raise InputError(f"{name!r} must be above 0.")
    return number


def _date(text: str) -> str:
    try:
        datetime.fromisoformat(text or "2000-01-01")
    except ValueError:
        raise InputError("'origin' must be a date in quotes, such as 2024-03-01.") from None
    return text


def _scatter(state: str, table: object) -> Scatter:
    if not isinstance(table, dict):
        raise InputError(f"The noise of {state} must be a table, such as {{sd = 0.1}}.")
    check_keys(table, ("sd", "relative"))
    return Scatter(*(_number(table.get(key, 0), key) for key in ("sd", "relative")))


def _range(name: str, ends: object) -> tuple[float, float]:
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(f"The range of {name} must be two numbers, such as [0, 5].")
    return _number(ends[0], name), _number(ends[1], name)
