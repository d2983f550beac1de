"""A file as rows of cells, and those as a Sheet. The content decides the format, not the name."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from outletfit.errors import InputError
from outletfit.files import StrPath, naming, read_bytes
from outletfit.tables.body import Body, Numbered
from outletfit.tables.columns import Column, concatenate, from_cells
from outletfit.tables.decoding import decode
from outletfit.tables.delimited import text_rows
from outletfit.tables.header import find_header
from outletfit.tables.numerals import Kind
from outletfit.tables.options import MAX_FILE_BYTES, SAMPLE_ROWS, ReadOptions, check_size
from outletfit.tables.rows import Rows
from outletfit.tables.sheet import Sheet

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_CHUNK_CELLS = 10_000  # rows become numbers a few at a time, so that their text is never all held


def read_rows(data: bytes, options: ReadOptions) -> Rows:
    if not data.startswith(_WORKBOOK_SIGNATURES):
        if options.sheet is not None:
            raise InputError("--sheet applies to a workbook, and this is a text file.")
        return text_rows(decode(data, options.encoding), options.delimiter)
    if options.delimiter or options.encoding:
        raise InputError("--delimiter and --encoding apply to text, and this is a workbook.")
    from outletfit.tables.workbooks import workbook_rows

    return workbook_rows(data, options.sheet)


def read_sheet(path: StrPath, options: ReadOptions) -> Sheet:
    data = read_bytes(path, MAX_FILE_BYTES)
    with naming(path):
        rows = read_rows(data, options)
        sample = list(islice(rows.cells, SAMPLE_ROWS + (options.header_row or 0)))
        header = find_header(sample, options.header_row, rows.delimiter)
        body = Body(header, sample[: header.start], rows.delimiter)
        numbered = body.rows(chain(sample[header.start :], rows.cells))
        row_numbers, columns = _convert(numbered, len(header.headings), options.decimal)
    kept = [i for i, c in enumerate(columns) if header.headings[i] or not c.where(Kind.EMPTY).all()]
    return Sheet(
        headings=tuple(header.headings[i] for i in kept),
        columns=tuple(columns[i] for i in kept),
        row_numbers=np.array(row_numbers),
        source=Path(path).name + (f", sheet {rows.sheet}" if rows.sheet else ""),
        # Semicolons are the habit of countries where 1.234 is a thousand and more.
        usual_decimal=None if rows.delimiter == ";" else ".",
        notes=(*rows.notes, *header.notes, *body.notes),
    )


def _convert(
    rows: Iterator[Numbered], width: int, decimal: str | None
) -> tuple[list[int], list[Column]]:
    row_numbers: list[int] = []
    parts = []
    while chunk := list(islice(rows, max(_CHUNK_CELLS // max(width, 1), 200))):
        numbers, cells = zip(*chunk, strict=True)
        row_numbers += numbers
        check_size(len(row_numbers), width)
        parts.append([from_cells(column, decimal) for column in zip(*cells, strict=True)])
    if not parts:
        raise InputError("There are no rows of data below the headings.")
    return row_numbers, [concatenate(column) for column in zip(*parts, strict=True)]
