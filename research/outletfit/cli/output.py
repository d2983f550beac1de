"""What commands print: results on stdout, and remarks about them on stderr."""

import json
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

import click

from outletfit.files import write_atomically
from outletfit.records import to_plain
from outletfit.text import printable


def print_json(document: Any) -> None:
    click.echo(json.dumps(to_plain(document), indent=2, allow_nan=False))


def print_or_write(text: str, output: Path | None) -> None:
    """Write `text` to the file of an -o option. With none, or with "-", print it."""
    if output is None or str(output) == "-":
        click.echo(text, nl=False)
    else:
        write_atomically(output, text)


def print_table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], left: Collection[int] = (0,)
) -> None:
    """Print aligned columns; those numbered in `left` hold text.

    Nothing wraps or is cut, so that an expression can be copied whole.
    """
    lines = [list(headings), *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for number, line in enumerate(lines):
        cells = [
            cell.ljust(width) if column in left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(line, widths, strict=True))
        ]
        click.secho("  ".join(cells).rstrip(), bold=number == 0 or None)


def print_fields(fields: Iterable[tuple[str, object]]) -> None:
    """Print one aligned `label  value` line each."""
    pairs = list(fields)
    width = max(len(label) for label, _ in pairs)
    for label, value in pairs:
        click.echo(f"{label.ljust(width)}  {printable(value)}")


def note(message: str) -> None:
    click.echo(f"Note: {printable(message)}", err=True)


def warn(message: str) -> None:
    click.echo(f"Warning: {printable(message)}", err=True)
