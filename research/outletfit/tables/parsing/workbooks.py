"""A workbook's sheet as rows of cells: xlsx, xlsm, xlsb, xls or ods."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from itertools import islice

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from outletfit.errors import InputError, shorten, suggestion
from outletfit.tables.options import MAX_CELLS, MAX_UNPACKED_BYTES, SAMPLE_ROWS, check_size
from outletfit.tables.parsing.rows import Row, Rows, batches, number_columns

_EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')
_UNCALCULATED = re.compile(rb"</f>(<v ?/>|<v></v>|</c>)")


def workbook_rows(data: bytes, wanted: str | int | None) -> Rows:
    """The rows of the sheet `wanted`, or of the first visible sheet that holds a table."""
    try:
        notes = _inspect_archive(data) if data.startswith(b"PK") else []
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheet = _first_table(workbook) if wanted is None else _named_sheet(workbook, str(wanted))
    except (CalamineError, zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, OSError):
        raise InputError(
            "This cannot be opened as a workbook: it is damaged, has a password, or is another "
            "kind of archive. Save it again as xlsx or CSV."
        ) from None
    check_size(sheet.height - 1, sheet.width)
    others = [name for name in workbook.sheet_names if name != sheet.name]
    if others and wanted is None:
        notes.append(f"Read the sheet {sheet.name!r}. --sheet chooses another: {_listed(others)}.")
    return Rows(batches(_rows(sheet)), None, tuple(notes), sheet.name if others else "")


def _inspect_archive(data: bytes) -> list[str]:
    """Refuse a workbook that would not fit in memory, before it is unpacked. Return notes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"It unpacks past the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB. Save it as CSV."
            )
        parts = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        openings = [archive.open(name).read(100_000) for name in parts]
    for extent in filter(None, map(_EXTENT.search, openings)):
        columns = sum((letter - 64) * 26**place for place, letter in enumerate(extent[1][::-1]))
        if columns * int(extent[2]) > MAX_CELLS:
            raise InputError(
                f"A sheet reaches to cell {(extent[1] + extent[2]).decode()}, past the limit of "
                f"{MAX_CELLS:,} cells. Delete the rows and columns beyond the table."
            )
    if any(map(_UNCALCULATED.search, openings)):
        return [
            "Some formulas have no saved value, and count as missing. "
            "To calculate them, open the workbook in a spreadsheet and save it."
        ]
    return []


def _first_table(workbook: CalamineWorkbook) -> CalamineSheet:
    names = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    for sheet in map(workbook.get_sheet_by_name, names):
        rows = (row for row in islice(_rows(sheet), SAMPLE_ROWS) if len(number_columns(row)) > 1)
        if len(list(islice(rows, 2))) == 2:
            return sheet
    return workbook.get_sheet_by_name((names or workbook.sheet_names or [""])[0])


def _named_sheet(workbook: CalamineWorkbook, wanted: str) -> CalamineSheet:
    names = workbook.sheet_names
    known = {str(number): name for number, name in enumerate(names, start=1)}
    known |= {name.strip().casefold(): name for name in names}
    if (name := known.get(wanted.strip().casefold())) is None:
        raise InputError(
            f"There is no sheet {shorten(wanted)!r}.{suggestion(wanted, names)} "
            f"The sheets are {_listed(names)}."
        )
    return workbook.get_sheet_by_name(name)


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    return iter(()) if sheet.start is None else sheet.iter_rows()


def _listed(names: list[str]) -> str:
    return shorten(", ".join(map(repr, names)), 300)
