"""Sheets from Python's own tables: DataFrames, mappings and arrays."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from outletfit.errors import InputError
from outletfit.formulas.naming import cell_text
from outletfit.tables.cells.columns import Column, from_cells, from_floats
from outletfit.tables.cells.quantities import with_unit
from outletfit.tables.options import check_size
from outletfit.tables.sheet import Sheet


def sheet_from_memory(data: Any, decimal: str | None) -> Sheet:
    """Rows are numbered from 0, as Python does. An array's columns are x1, x2…, or x if alone."""
    named = _named_columns(data)
    if not named:
        raise InputError("The data has no columns.")
    check_size(len(np.atleast_1d(_array(named[0][1]))), len(named), math.inf)
    columns = tuple(_column(heading, cells, decimal) for heading, cells in named)
    lengths = [len(column.values) for column in columns]
    for (heading, _), length in zip(named, lengths, strict=True):
        if length != lengths[0]:
            raise InputError(f"{heading!r} has {length} rows, and {named[0][0]!r} {lengths[0]}.")
    read = [with_unit(name, one, decimal) for (name, _), one in zip(named, columns, strict=True)]
    headings, columns = zip(*read, strict=True)
    return Sheet(headings, columns, np.arange(lengths[0]))


def with_values(
    sheet: Sheet, data: Any, role: str, cells: Any, decimal: str | None
) -> tuple[Sheet, int]:
    """The sheet with values that were given apart from its `data`, and the index of their column.

    In load_table(frame, frame["h"]) that is the frame's own, so that it is no variable too.
    """
    # Rows are paired by position, which pandas' users do not expect of a reordered Series.
    is_indexed = hasattr(data, "iloc") and hasattr(cells, "iloc") and len(data) == len(cells)
    if is_indexed and not data.index.equals(cells.index) and data.index.isin(cells.index).all():
        raise InputError(
            f"The {role} has the data's index in another order. Give it as values.loc[data.index], "
            "or as values.to_numpy() to pair the rows by position."
        )
    column, size, name = (
        _column(role, cells, decimal),
        len(sheet.row_numbers),
        getattr(cells, "name", None),
    )
    if len(column.values) != size:
        raise InputError(f"The {role} has {len(column.values)} rows, and the data {size}.")
    heading = cell_text(name) if isinstance(name, str) else "y" * (role == "target")
    for index, (label, old) in enumerate(zip(sheet.headings, sheet.columns, strict=True)):
        if label == heading != "" and np.array_equal(old.values, column.values, equal_nan=True):
            return sheet, index
    heading += " target" * (heading in sheet.headings)
    headings = (*sheet.headings, heading if role == "target" else f"given {role}")
    return replace(sheet, headings=headings, columns=(*sheet.columns, column)), len(sheet.columns)


def _named_columns(data: Any) -> list[tuple[str, Any]]:
    if hasattr(data, "columns") and hasattr(data, "reset_index"):  # a named index is a column too
        levels = [name for name in data.index.names if name and name not in data.columns]
        data = data.reset_index(levels) if levels else data
    if isinstance(data, Mapping) or (hasattr(data, "columns") and hasattr(data, "items")):
        return [
            (f"x{position}" if isinstance(key, int) else cell_text(key), cells)
            for position, (key, cells) in enumerate(data.items(), start=1)
        ]
    array = _array(data)
    if array.dtype.names:
        return [(name, array[name]) for name in array.dtype.names]
    if array.ndim == 1:
        name = getattr(data, "name", None)
        return [(cell_text(name) if isinstance(name, str) else "x", array)]
    if array.ndim == 2:
        return [(f"x{position}", cells) for position, cells in enumerate(array.T, start=1)]
    raise InputError(
        "Give a file's path, a DataFrame, a mapping of columns, or an array with one row for "
        f"each measurement, not a {array.ndim}-dimensional {type(data).__name__}."
    )


def _array(cells: Any) -> np.ndarray:
    if np.ma.isMaskedArray(cells):
        return np.where(np.ma.getmaskarray(cells), None, cells.data.astype(object))  # type: ignore[call-overload]
    array = np.asarray(cells, dtype=object if isinstance(cells, list | tuple) else None)
    if array.dtype == object and hasattr(cells, "isna"):  # pandas has missing values of its own
        return np.where(np.asarray(cells.isna()), np.nan, array)
    return array


def _column(heading: str, cells: Any, decimal: str | None) -> Column:
    array = _array(cells)
    if array.shape[1:] == (1,):
        array = array[:, 0]
    if not array.size:
        raise InputError(f"{heading!r} has no rows.")
    if array.ndim != 1:
        raise InputError(f"{heading!r} must be one column of values, not of shape {array.shape}.")
    if array.dtype.kind in "iuf":
        return from_floats(array.astype(np.float64))
    # NumPy would hand dates over as counts of nanoseconds.
    return from_cells((array.astype(str) if array.dtype.kind in "mM" else array).tolist(), decimal)
