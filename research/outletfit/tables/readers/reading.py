"""A file as rows of cells, and those as a Sheet. The content decides the format, not the name."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from outletfit.errors import InputError
from outletfit.files import StrPath, naming
from outletfit.tables.cells.columns import from_cells
from outletfit.tables.cells.numerals import Kind
from outletfit.tables.cells.quantities import with_unit
from outletfit.tables.options import END_OF_FILE, ReadOptions, check_size
from outletfit.tables.readers.body import read_body
from outletfit.tables.readers.breaks import Names
from outletfit.tables.readers.decoding import Text, decode
from outletfit.tables.readers.delimited import text_rows
from outletfit.tables.readers.latex import is_latex, latex_rows
from outletfit.tables.readers.locating import choose_table
from outletfit.tables.readers.memory import sheet_from_memory
from outletfit.tables.readers.records import is_json, json_columns
from outletfit.tables.readers.rows import Row, Rows, filled, heading_texts, value_columns
from outletfit.tables.readers.sources import file_name, read_source
from outletfit.tables.readers.summaries import without_summaries
from outletfit.tables.sheet import Sheet
from outletfit.text import printable

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_rows(path: StrPath, options: ReadOptions) -> Rows | Text:
    """A file's rows, or its text if that is JSON, which has columns but no rows."""
    data, member = read_source(path, options.sheet)
    sheet = None if member else options.sheet
    with naming(file_name(path)):
        if data.startswith(_WORKBOOK_SIGNATURES):
            if options.delimiter or options.encoding:
                raise InputError("--delimiter and --encoding apply to text, not to a workbook.")
            from outletfit.tables.readers.workbooks import workbook_rows

            return workbook_rows(data, sheet)
        text = decode(data, options.encoding)
        if options.delimiter in (None, "&") and is_latex(text):
            return latex_rows(text, options.table or sheet)
        if sheet is not None:
            raise InputError("--sheet applies to a workbook. In a text file, use --table.")
        if options.delimiter is None and options.header_row is None and is_json(text):
            return text
        top = options.row_ranges[0].start if options.rows else 0
        return text_rows(text, options.delimiter, options.header_row or top)


def read_sheet(path: StrPath, options: ReadOptions, target: str) -> Sheet:
    rows = read_rows(path, options)
    name = printable(Path(file_name(path)).name)
    with naming(file_name(path)):
        if isinstance(rows, Rows):
            sheet = _sheet(rows, options, target)
            name += f", sheet {rows.sheet}" if rows.sheet else ""
        else:
            columns, notes = json_columns(rows, options.table)
            sheet = sheet_from_memory(columns, options.decimal)
            sheet = replace(sheet, row_numbers=sheet.row_numbers + 1, notes=rows.notes + notes)
            given = map(options.includes, sheet.row_numbers.tolist())
            sheet = sheet.select(np.fromiter(given, np.bool_))
            if not len(sheet.row_numbers):
                raise InputError(f"There are no records in --rows {options.rows}.")
        choice = options.summaries or ("keep" if options.rows else None)
        return without_summaries(replace(sheet, source=name), choice)


def _sheet(rows: Rows, options: ReadOptions, target: str) -> Sheet:
    options = replace(options, table=None) if rows.is_latex else options
    if words := _sheet_of_words(rows, options, target):
        return words
    with rows.explaining(options.header_row):
        table = choose_table(rows, options, target)
    with rows.explaining(table.header.row):
        numbers, columns, notes = read_body(rows, table, options)
    header = table.header
    pairs = zip(header.headings, columns, strict=True)
    used = [(name, one) for name, one in pairs if name or not one.where(Kind.EMPTY).all()]
    kept = [with_unit(name, column, options.decimal) for name, column in used]
    return Sheet(
        headings=tuple(heading for heading, _ in kept),
        columns=tuple(column for _, column in kept),
        row_numbers=numbers,
        # Semicolons are the habit of countries where 1.234 is a thousand and more.
        usual_decimal=None if rows.delimiter == ";" else ".",
        notes=(*rows.notes, *header.notes, *notes, *table.notes),
        layout=rows.layout(header.row),
    )


def _sheet_of_words(rows: Rows, options: ReadOptions, target: str) -> Sheet | None:
    """A table without any number, as the labels or dates to predict at may be. Nothing then marks
    its rows, so they must all be as wide as the headings, which must name the target.
    """
    below = rows.numbered(range(options.header_row or 1, END_OF_FILE))
    first, top = next((one for one in below if filled(one[1])), (0, ()))
    headings, lines = heading_texts(top), dict[int, Row]()
    if value_columns(top) or not Names(first, headings, False).has(target):
        return None
    for number, row in below:
        if value_columns(row):
            return None
        if filled(row) and options.includes(number):
            lines[number] = row
    if {len(row) for row in lines.values()} != {len(headings)}:
        return None
    check_size(len(lines), len(headings))
    columns = tuple(from_cells(c, options.decimal) for c in zip(*lines.values(), strict=True))
    return Sheet(headings, columns, np.array([*lines]), notes=rows.notes, layout=rows.layout(first))
