"""Problem files: one TOML file, one record. docs/problems.md describes the format."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from outletfit.errors import InputError, shorten, suggestion
from outletfit.exact.domain import MAX_EXPONENT
from outletfit.files import StrPath, check_format, check_keys, naming, read_toml, subtable
from outletfit.formulas.lookup import is_formula_file
from outletfit.formulas.parser import parse, python_name
from outletfit.formulas.tree import names, number
from outletfit.problems.checks import check_problem
from outletfit.problems.definitions import Definition, OutletFactor, Sampled, Sum
from outletfit.problems.ends import with_open_ends
from outletfit.problems.equations import checked_name, on_one_line, read_equation
from outletfit.problems.record import WHOLE_DOMAIN, Problem
from outletfit.problems.variables import INFINITE_TEXTS, Variable
from outletfit.text import one_line

FORMAT = 2  # 1 has no open ends, endless brackets or integrals
FILE_NAME = "problem.toml"  # in a folder that is named after the problem
MAX_VARIABLES = 3
MAX_REGIONS = 20
_LARGEST_WHOLE = 1e15
_TAIL_OF_SUMS = 1e3  # each point of several variables has its own terms to add

_TEXTS = ("name", "description", "source", "target", "equation", "error")
_KEYS = ("format", *_TEXTS, "bracket", "rivals", "require", "variables", "regions")
_EXAMPLE = 'x = { range = [0.1, 10], scale = "log" }'


def read_problem(path: StrPath) -> Problem:
    """Read and check a problem file. Any fault is reported with the file's name."""
    document = read_toml(path)
    with naming(path):
        problem = _problem(document, Path(path))
        check_problem(problem)
    return problem


def define_problem(
    equation: str | Callable[..., Any],
    variables: Mapping[str, Any],
    *,
    target: str = "y",
    bracket: Sequence[float | str] | None = None,
    error: str = "relative",
    regions: Mapping[str, Mapping[str, Any]] | None = None,
    name: str = "problem",
) -> Problem:
    """State a problem in Python, and check on a grid that it is well posed.

    Args:
        equation: As in a problem file, or a function that takes the variables in order. A
            function's errors can only be sampled, and never proved.
        variables: Each variable's range as a pair, or its settings as in a problem file.
        target: The name of what formulas should give.
        bracket: For an implicit equation, the ends between which its one root lies.
        error: "relative" or "absolute".
        regions: For each region's name, the ranges that it narrows.
        name: For reports.

    Returns:
        The `Problem`.

    Example:
        >>> w = define_problem("w*exp(w) = x", {"x": (0, "inf")}, target="w", bracket=(0, "inf"))
        >>> w.values({"x": [0, 1, float("inf")]}).round(6).tolist()
        [0.0, 0.567143, inf]
    """
    function = equation if callable(equation) else None
    if function:
        if bracket is not None:
            raise InputError("A function gives the target explicitly, so drop the bracket.")
        label = getattr(function, "__name__", "").strip("<>") or "function"
        equation = f"{target} = {label}({', '.join(map(str, variables))})"
    document = {"name": name, "target": target, "equation": equation, "error": error}
    document |= {"variables": variables, "regions": regions or {}, "bracket": bracket}  # type: ignore[dict-item]
    problem = _problem(_as_in_a_file(document), None, function)
    check_problem(problem)
    return problem


def _as_in_a_file(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_in_a_file(entry) for key, entry in value.items()}
    if isinstance(value, tuple | list):
        return [_as_in_a_file(entry) for entry in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _problem(
    document: Mapping[str, Any], path: Path | None, function: Callable[..., Any] | None = None
) -> Problem:
    check_format(document, FORMAT)
    if "expression" in document and "equation" not in document:
        raise InputError("This is a formula file. A problem has a 'target' and an 'equation'.")
    check_keys(document, _KEYS)
    entries, regions = subtable(document, "variables"), subtable(document, "regions")
    for table in (entries, regions, *regions.values()):
        _refuse_misplaced(table, entries)
    variables = _variables(entries)
    for key, example in (("target", "W"), ("equation", "W = expint(u)")):
        if not _text(document, key):
            raise InputError(f'It needs a line such as: {key} = "{example}".')
    target = checked_name(_text(document, "target"), "the target")
    if target in (variable.name for variable in variables):
        raise InputError(f"{target!r} is the target, so it cannot be under [variables] too.")
    equation = on_one_line(document["equation"])
    definition = (
        Sampled(function, tuple(variable.name for variable in variables))
        if function
        else _definition(equation, document.get("bracket"), target, variables)
    )
    if isinstance(definition, Sum) and len(variables) > 1:
        variables = tuple(replace(variable, tail=_TAIL_OF_SUMS) for variable in variables)
    relative = _choice(document, "error", ("relative", "absolute")) == "relative"
    if not isinstance(definition, OutletFactor):
        variables = with_open_ends(definition, variables, relative)
    home = path or Path("problem")
    folder = home.resolve().parent.name
    return Problem(
        name=_text(document, "name") or one_line(folder if home.name == FILE_NAME else home.stem),
        target=target,
        equation=equation,
        definition=definition,
        variables=variables,
        relative=relative,
        regions=_regions(regions, variables),
        description=_text(document, "description"),
        source=_text(document, "source"),
        path=path,
        require=_requirements(document.get("require", [])),
        rival_references=_rivals(document.get("rivals", []), home.parent),
    )


def _definition(
    equation: str, ends: Any, target: str, variables: tuple[Variable, ...]
) -> Definition:
    by_name = {variable.name: variable for variable in variables}
    bracket = None if ends is None else _pair(ends, "'bracket'")
    definition = read_equation(equation, target, by_name, bracket)
    is_factor = (
        by_name.keys() == {"m", "n0"}
        and definition == read_equation(OutletFactor.EQUATION, "F", by_name)
        and 0 <= by_name["m"].low <= by_name["m"].high <= MAX_EXPONENT
        and (by_name["n0"].integer and by_name["n0"].low >= 1 and not by_name["m"].integer)
    )
    return OutletFactor() if is_factor else definition


def _variables(entries: Mapping[str, Any]) -> tuple[Variable, ...]:
    if not entries:
        raise InputError(f"It needs a line [variables], and under it lines such as: {_EXAMPLE}.")
    if len(entries) > MAX_VARIABLES:
        raise InputError(
            f"It has {len(entries)} variables; the limit is {MAX_VARIABLES}. Combine some into "
            'dimensionless groups, or fix one at the start of the equation, as in "g = 9.81; …".'
        )
    return tuple(_variable(name, entry) for name, entry in entries.items())


def _variable(name: str, entry: Any) -> Variable:
    settings = entry if isinstance(entry, dict) else {"range": entry}
    with naming(f"variable {shorten(name)!r}"):
        check_keys(settings, ("range", "scale", "integer"))
        if "range" not in settings:
            raise InputError(f"It needs a range, as in: {_EXAMPLE}.")
        if not isinstance(integer := settings.get("integer", False), bool):
            raise InputError("'integer' must be true or false.")
        log = _choice(settings, "scale", ("linear", "log")) == "log"
        ends = _pair(settings["range"], "The range")
        return _checked(Variable(checked_name(name, "a variable"), *ends, log, integer))


def _checked(variable: Variable) -> Variable:
    texts = variable.low_text, variable.high_text
    for text in texts:
        if text not in INFINITE_TEXTS and (unknown := names(parse(text))):
            raise InputError(
                f'The range\'s ends must be numbers, or expressions such as "pi/2", and '
                f"{unknown[0]!r} is neither. The domain is a box: for x up to y, use x/y instead."
            )
    low, high = variable.low, variable.high
    if not low <= high or math.inf in (low, -high):
        raise InputError(f"The range must have its low end first, not [{', '.join(texts)}].")
    if math.isinf(low) and variable.integer:
        raise InputError("A whole variable may run to inf, but must have a first value.")
    if variable.integer and any(e % 1 or abs(e) > _LARGEST_WHOLE for e in (low, variable.last)):
        raise InputError("A whole variable's range must have whole ends, of at most 1e15.")
    if variable.log and (low < 0 or (low == 0 and variable.integer)):
        raise InputError(
            f'A range with scale = "log" must stay above 0, and this one starts at {texts[0]}. '
            "Start it at a small number, such as 1e-8, or drop the scale."
        )
    return variable


def _regions(
    entries: Mapping[str, Any], variables: tuple[Variable, ...]
) -> dict[str, tuple[Variable, ...]]:
    if len(entries) > MAX_REGIONS:
        raise InputError(f"It has {len(entries)} regions; the limit is {MAX_REGIONS}.")
    regions = {}
    for name, ranges in entries.items():
        with naming(f"region {shorten(name)!r}"):
            if one_line(name) in (WHOLE_DOMAIN, "claimed", ""):
                raise InputError("That name has a meaning of its own. Choose another.")
            regions[one_line(name)] = _box(ranges, {v.name: v for v in variables})
    return regions


def _box(ranges: Any, domain: Mapping[str, Variable]) -> tuple[Variable, ...]:
    if not isinstance(ranges, dict) or not ranges:
        raise InputError("Write it as [regions.NAME], and under it lines such as: x = [1, 2].")
    check_keys({python_name(name): entry for name, entry in ranges.items()}, domain)
    box = dict(domain)
    for name, entry in ranges.items():
        whole = domain[python_name(name)]
        if isinstance(entry, dict):
            check_keys(entry, ("range",))
        ends = _pair(entry.get("range") if isinstance(entry, dict) else entry, f"{name}'s range")
        part = box[whole.name] = replace(whole, low_text=ends[0], high_text=ends[1])
        _checked(replace(part, log=False))
        if part.low == part.high and any(map(part.is_open, (0, 1))):
            raise InputError(f"{part.describe()} is only a limit. Give the region some width.")
        if part.low < whole.low or part.high > whole.high:
            raise InputError(f"{part.describe()} leaves the domain, {whole.describe()}.")
    return tuple(box.values())


def _refuse_misplaced(table: Any, variables: Mapping[str, Any]) -> None:
    """TOML files a line under the last heading above it."""
    for key, entry in table.items() if isinstance(table, dict) else ():
        may_be_a_range = isinstance(entry, dict) or (isinstance(entry, list) and key in variables)
        if key in _KEYS and (key in ("bracket", "rivals", "require") or not may_be_a_range):
            raise InputError(f"Move the line {key!r} above [variables].")


def _requirements(entries: Any) -> tuple[str, ...]:
    """Their texts, which a search or a fit reads."""
    if not isinstance(entries, list) or not all(isinstance(entry, str) for entry in entries):
        raise InputError(
            """'require' must list requirements in quotes, as in ["y = 0 at x = 0"]."""
        )
    return tuple(map(one_line, entries))


def _rivals(entries: Any, folder: Path) -> tuple[str, ...]:
    if not isinstance(entries, list) or not all(isinstance(entry, str) for entry in entries):
        raise InputError("'rivals' must list formulas in quotes: names, files or expressions.")
    return tuple(str(folder / entry) if is_formula_file(entry) else entry for entry in entries)


def _pair(entry: Any, what: str) -> tuple[str, str]:
    """Two ends as formula text."""
    if not isinstance(entry, list) or len(entry) != 2:
        raise InputError(f"{what} must be [low, high], with decimals written with a point.")
    low, high = (_end(end, what) for end in entry)
    return low, high


def _end(end: Any, what: str) -> str:
    if isinstance(end, str):
        return one_line(end)
    if type(end) not in (int, float) or not (abs(end) <= 1e300 or abs(end) == math.inf):
        raise InputError(f"{what} must hold finite numbers, not {shorten(repr(end))}.")
    return str(end) if abs(end) == math.inf else number(end).text


def _text(document: Mapping[str, Any], key: str) -> str:
    value = document.get(key, "")
    if not isinstance(value, str):
        raise InputError(f"{key!r} must be text in quotes.")
    return one_line(value)


def _choice(document: Mapping[str, Any], key: str, choices: tuple[str, str]) -> str:
    value = _text(document, key).lower() or choices[0]
    if value not in choices:
        raise InputError(
            f'{key!r} must be "{choices[0]}" or "{choices[1]}", not {shorten(value)!r}.'
            f"{suggestion(value, choices)}"
        )
    return value
