"""A prediction as aligned text, CSV or JSON. Each is formatted in pieces, to save memory."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import click
import numpy as np
from numpy.typing import NDArray

from outletfit.cli.decimals import joined
from outletfit.records import to_plain
from outletfit.text import printable

if TYPE_CHECKING:
    from outletfit.fitting.prediction.predict import Prediction

Columns = Mapping[str, NDArray[Any]]

_ROWS = 20_000
_SHOWN = 6  # digits


def print_aligned(result: Prediction, numbers: Columns) -> None:
    columns = _columns(result, numbers)
    if "extrapolated" in columns:
        columns["extrapolated"] = _spelt(columns["extrapolated"], lambda x: "yes" if x else "")
    percent = f" {100 * result.level:g} % "
    headings = [n.replace("_", percent) if n in result.columns else n for n in columns]
    cells, widths, styles = [], [], []
    for heading, (name, column) in zip(headings, columns.items(), strict=True):
        is_text = column.dtype == object
        cells.append(_spelt(column, printable) if is_text else column)
        digits = _digits(result) if name in result.columns else 10
        longest = max(map(len, set(cells[-1])), default=0) if is_text else _width(column, digits)
        widths.append(max(len(heading), longest))
        styles.append(f"%{widths[-1]}" + ("s" if is_text else f".{digits}g"))
    click.secho("  ".join(h.rjust(w) for h, w in zip(headings, widths, strict=True)), bold=True)
    for text in _formatted("  ".join(styles) + "\n", cells):
        click.echo(text.replace(" " * (widths[-1] + 2) + "\n", "\n"), nl=False)


def csv_text(result: Prediction, numbers: Columns) -> Iterator[bytes]:
    """A missing value is an empty cell."""
    from outletfit.reporting.tabular import to_csv

    def spelling(cell: Any) -> str:
        if isinstance(cell, str):
            return to_csv([cell], [])[:-1]
        return "" if math.isnan(cell) else f"{cell:g}"

    columns = _columns(result, numbers)
    yield to_csv(list(columns), []).encode(errors="backslashreplace")
    pieces = [piece for column in columns.values() for piece in (b",", column)]
    yield from joined([*pieces[1:], b"\n"], spelling)


def print_document(result: Prediction, expression: str, numbers: Columns) -> None:
    head = {"expression": expression, "level": result.level, "rows": len(result.value)}
    head |= {"notes": result.notes, "warnings": result.warnings}
    click.echo(json.dumps(head, indent=2).removesuffix("\n}") + ',\n  "inputs": {', nl=False)
    for place, (name, column) in enumerate(result.inputs.items()):
        _print_array(f"{',' * bool(place)}\n    {json.dumps(name)}: ", column)
    click.echo("\n  }", nl=False)
    keys = ("value", "confidence", "prediction", "stderr", "extrapolated")
    for key, array in (*numbers.items(), *((key, getattr(result, key)) for key in keys)):
        _print_array(f',\n  "{key}": ', array)
    click.echo("\n}")


def _print_array(before: str, array: NDArray[Any] | None) -> None:
    click.echo(before + ("null" if array is None else "["), nl=False)
    if array is None:
        return
    pieces = [array] if array.ndim == 1 else [b"[", array[:, 0], b", ", array[:, 1], b"]"]
    for place, text in enumerate(joined([b", ", *pieces], lambda x: json.dumps(to_plain(x)))):
        click.echo(text[0 if place else 2 :].decode(), nl=False)
    click.echo("]", nl=False)


def _columns(result: Prediction, numbers: Columns) -> dict[str, NDArray[Any]]:
    """An input that is called as a result is gains an underscore."""
    own = {**numbers, **result.columns}
    inputs = {name + "_" * (name in own): column for name, column in result.inputs.items()}
    return {**numbers, **inputs, **result.columns}


def _formatted(style: str, columns: Sequence[NDArray[Any]]) -> Iterator[str]:
    for start in range(0, len(columns[0]), _ROWS):
        part = [column[start : start + _ROWS].tolist() for column in columns]
        yield (style * len(part[0])) % tuple(chain.from_iterable(zip(*part, strict=True)))


def _spelt(column: NDArray[Any], spelling: Any) -> NDArray[Any]:
    cells = column.tolist()
    texts = {cell: spelling(cell) for cell in set(cells)}
    return np.array(list(map(texts.__getitem__, cells)), dtype=object)


def _digits(result: Prediction) -> int:
    """Enough to tell the ends of a narrow band apart."""
    if result.stderr is None:
        return 10
    with np.errstate(all="ignore"):
        ratios = np.abs(result.value[:_ROWS] / result.stderr[:_ROWS])
    return int(np.clip(np.log10(ratios[np.isfinite(ratios)].max(initial=1)) + 3, _SHOWN, 15))


def _width(column: NDArray[Any], digits: int) -> int:
    sample = [*column[:1000].tolist(), *column[-1000:].tolist()]
    return max((len(f"{number:.{digits}g}") for number in sample), default=0)
