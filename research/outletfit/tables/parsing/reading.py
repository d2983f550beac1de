"""A file as rows of cells, and those as a Sheet. The content decides the format, not the name."""

from collections.abc import Iterable, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from outletfit.errors import InputError
from outletfit.files import StrPath, naming, read_bytes
from outletfit.tables.columns import Column, concatenate, from_cells
from outletfit.tables.numerals import Kind
from outletfit.tables.options import MAX_FILE_BYTES, SAMPLE_ROWS, ReadOptions, check_size
from outletfit.tables.parsing.body import Body
from outletfit.tables.parsing.decoding import decode
from outletfit.tables.parsing.delimited import text_rows
from outletfit.tables.parsing.header import find_header
from outletfit.tables.parsing.rows import Row, Rows
from outletfit.tables.sheet import Sheet

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_rows(data: bytes, options: ReadOptions) -> Rows:
    if not data.startswith(_WORKBOOK_SIGNATURES):
        if options.sheet is not None:
            raise InputError("--sheet applies to a workbook, and this is a text file.")
        return text_rows(decode(data, options.encoding), options.delimiter, options.header_row or 0)
    if options.delimiter or options.encoding:
        raise InputError("--delimiter and --encoding apply to text, and this is a workbook.")
    from outletfit.tables.parsing.workbooks import workbook_rows

    return workbook_rows(data, options.sheet)


def read_sheet(path: StrPath, options: ReadOptions, target: str) -> Sheet:
    data = read_bytes(path, MAX_FILE_BYTES)
    with naming(path):
        rows = read_rows(data, options)
        sample = list(islice(rows.cells, SAMPLE_ROWS + (options.header_row or 0)))
        header = find_header(sample, options.header_row, rows.delimiter, target)
        body = Body(header, sample[: header.start], rows.delimiter)
        chunks = body.chunks(chain(sample[header.start :], rows.cells))
        row_numbers, columns = _convert(chunks, options.decimal)
    kept = [i for i, c in enumerate(columns) if header.headings[i] or not c.where(Kind.EMPTY).all()]
    return Sheet(
        headings=tuple(header.headings[i] for i in kept),
        columns=tuple(columns[i] for i in kept),
        row_numbers=row_numbers,
        source=Path(path).name + (f", sheet {rows.sheet}" if rows.sheet else ""),
        # Semicolons are the habit of countries where 1.234 is a thousand and more.
        usual_decimal=None if rows.delimiter == ";" else ".",
        notes=(*rows.notes, *header.notes, *body.notes),
    )


def _convert(
    chunks: Iterable[tuple[Sequence[int], Sequence[Row]]], decimal: str | None
) -> tuple[NDArray[np.int64], list[Column]]:
    """Turn each chunk into numbers as it comes, so that the file's cells are never all held."""
    row_numbers, parts, count = [], [], 0
    for numbers, rows in chunks:
        count += len(rows)
        check_size(count, len(rows[0]))
        row_numbers.append(np.array(numbers))
        parts.append([from_cells(cells, decimal) for cells in zip(*rows, strict=True)])
    if not parts:
        raise InputError("There are no rows of data below the headings.")
    return np.concatenate(row_numbers), [concatenate(part) for part in zip(*parts, strict=True)]
