"""A file as a Sheet."""

import csv

import numpy as np

from outletfit.files import StrPath, read_bytes
from outletfit.tables.columns import from_cells
from outletfit.tables.options import MAX_FILE_BYTES, ReadOptions
from outletfit.tables.sheet import Sheet


def read_sheet(path: StrPath, options: ReadOptions) -> Sheet:
    lines = read_bytes(path, MAX_FILE_BYTES).decode(options.encoding or "utf-8-sig").splitlines()
    headings, *rows = csv.reader(lines, delimiter=options.delimiter or ",")
    columns = tuple(from_cells(cells, options.decimal) for cells in zip(*rows, strict=True))
    return Sheet(tuple(map(str.strip, headings)), columns, np.arange(len(rows)) + 2)
