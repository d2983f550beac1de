"""JSON as columns: records, JSON Lines, lists by name, or rows under a list of names."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from outletfit.errors import InputError, shorten
from outletfit.tables.options import check_size
from outletfit.tables.readers.decoding import Text
from outletfit.tables.readers.sources import choose_part

Columns = dict[str, list[Any]]

_OPENING = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')
_REMARK = re.compile(r"^[ \t]*(```|//|#).*", re.MULTILINE)  # a comment, or a fence of Markdown
_SPACE = re.compile(r"\s*")
_MAX_DEPTH = 5
_SHAPES = (
    'Give records, [{"x": 1, "y": 2}, …], one record a line, or columns, {"x": […], "y": […]}.'
)


def is_json(text: Text) -> bool:
    return bool(_OPENING.match(_REMARK.sub("", text.opening())))


def json_columns(text: Text, table: int | None) -> tuple[Columns, tuple[str, ...]]:
    """The columns by name, and notes. A record's inner objects give names such as `flow.mean`."""
    try:
        values = list(_documents(_REMARK.sub("", text.whole())))
    except json.JSONDecodeError as error:
        raise InputError(f"Not valid JSON in line {error.lineno}: {error.msg}.") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError("The JSON is nested too deeply, or has too long a number.") from None
    tables = dict(_tables(values[0] if len(values) == 1 else values, ""))
    if not tables:
        raise InputError(f"The JSON holds no table. {_SHAPES}")
    if len(tables) > 1 and table is None:
        raise InputError(
            f"The JSON holds tables under {shorten(', '.join(tables))}. --table 1 reads the first."
        )
    place = choose_part(list(tables), table or 1, "table")
    return tables[place], (f"Read the JSON's table under the key {place!r}.",) if place else ()


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(object_pairs_hook=_object)
    end = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        value, end = decoder.raw_decode(text, space.end())
        yield value


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        twice = next(key for key, first in zip(keys, [*fields, None], strict=False) if key != first)
        raise InputError(f"A record has the key {shorten(twice)!r} twice. Rename one.")
    return fields


def _tables(value: Any, place: str, depth: int = 0) -> Iterator[tuple[str, Columns]]:
    if columns := _columns(value):
        yield place, columns
    elif isinstance(value, dict) and depth < _MAX_DEPTH:
        for key, inner in value.items():
            is_description = key == "schema" and "data" in value  # pandas' orient="table"
            if not is_description:
                yield from _tables(inner, f"{place}.{key}".lstrip("."), depth + 1)


def _columns(value: Any) -> Columns:
    if _all(value, dict):
        return _from_records(value)
    if _all(value, list):
        is_headed = _all(value[0], str)
        names = value[0] if is_headed else [f"x{i + 1}" for i in range(len(value[0]))]
        return _from_rows(names, value[is_headed:])
    if not isinstance(value, dict):
        return {}
    if _all(value.get("columns"), str) and _all(value.get("data"), list):
        return _from_rows(value["columns"], value["data"])
    lists = {key: cells for key, cells in value.items() if isinstance(cells, list)}
    if len(lists) > 1 and all(map(_are_cells, lists.values())):
        return lists
    inner = list(value.values())
    is_table = len(inner) > 1 and _all(inner, dict)
    if not is_table or not all(_are_cells(one.values()) for one in inner):
        return {}
    # pandas keys each column by its rows' labels, or each record by its row's number.
    if all(map(str.isdecimal, value)) and not all(map(str.isdecimal, inner[0])):
        return _from_records(inner)
    labels = dict.fromkeys(label for one in inner for label in one)
    check_size(len(labels), len(inner))
    return {key: [one.get(label) for label in labels] for key, one in value.items()}


def _all(value: Any, kind: type) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(one, kind) for one in value)


def _are_cells(values: Any) -> bool:
    return not any(isinstance(one, list | dict) for one in values)


def _from_records(records: Sequence[dict[str, Any]]) -> Columns:
    flat = [one if _are_cells(one.values()) else dict(_fields(one, "", 0)) for one in records]
    names = dict.fromkeys(name for record in flat for name in record)
    check_size(len(flat), len(names))
    return {name: [record.get(name) for record in flat] for name in names}


def _fields(record: dict[str, Any], prefix: str, depth: int) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and depth < _MAX_DEPTH:
            yield from _fields(value, f"{prefix}{key}.", depth + 1)
        else:
            yield prefix + key, "[…]" if isinstance(value, list | dict) else value


def _from_rows(names: Sequence[str], rows: Sequence[list[Any]]) -> Columns:
    for number, row in enumerate(rows, start=1):
        if len(row) != len(names):
            raise InputError(f"row {number} has {len(row)} cells, for {len(names)} columns.")
    return _from_records([_object(list(zip(names, row, strict=True))) for row in rows])
