"""The rows to predict at. None is dropped: one with a missing value gets no prediction."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten, suggestion
from outletfit.files import StrPath, naming
from outletfit.formulas.columns import Column, Tabular, label_in, values_in
from outletfit.formulas.groups import NO_LEVEL, Label, list_levels
from outletfit.formulas.naming import cell_text, formula_names
from outletfit.formulas.parser import underscored
from outletfit.formulas.record import Formula
from outletfit.tables.options import ReadOptions


@dataclass(frozen=True, eq=False)
class Rows:
    """Variables and labels by their names in formulas, each with a value in all `count` rows."""

    columns: Mapping[str, FloatArray]
    labels: Mapping[str, Label]
    count: int

    def serves(self, formula: Formula) -> bool:
        return {*formula.variables} <= self.columns.keys() and {
            *formula.groups
        } <= self.labels.keys()


@dataclass(frozen=True, eq=False)
class ReadRows:
    """A file's columns by their headings, its rows' numbers, and notes on how it was read."""

    columns: dict[str, Any]
    numbers: NDArray[np.int64]
    notes: tuple[str, ...]


def rows_in(data: Any, formula: Formula, others: Sequence[Formula], new_group: bool) -> Rows:
    """What `formula` needs of `data`, and whatever is there of what the `others` need."""
    columns: dict[str, FloatArray] = {}
    labels: dict[str, Label] = {}
    for each in (formula, *others):
        for name in (*each.variables, *each.groups):
            source, is_label = each.columns.get(name), name in each.groups
            if name in (labels if is_label else columns):
                continue
            if _has(data, name, source):
                if is_label:
                    labels[name] = label_in(data, name, source)
                if name in each.variables:
                    columns |= values_in(data, [name], each.columns)
            elif is_label and new_group:
                labels[name] = Label(name, ("(new)",), np.zeros((), dtype=np.intp))
            elif each is formula:
                raise _missing(name, source, _headings(data), is_label)
    shapes = [x.shape for x in (*columns.values(), *(label.codes for label in labels.values()))]
    try:
        shape = np.broadcast_shapes((1,), *shapes or [values_in(data, [], {})[""].shape])
    except ValueError:
        raise InputError("The columns to predict at differ in length.") from None
    if len(shape) > 1:
        raise InputError("Each column to predict at must be a list of values, or one value.")
    return Rows(
        {name: np.broadcast_to(column, shape) for name, column in columns.items()},
        {
            n: replace(label, codes=np.broadcast_to(label.codes, shape))
            for n, label in labels.items()
        },
        shape[0],
    )


def unnamed_categories(data: Any, formula: Formula) -> Iterator[str]:
    """Indicators give every other level one value, even a level that the fit never saw."""
    sources = [formula.columns[name] for name in formula.variables if name in formula.columns]
    for heading in dict.fromkeys(each.heading for each in sources if each.category):
        if heading in _headings(data) and not _is_table(data):
            known = {NO_LEVEL, *(each.category for each in sources if each.heading == heading)}
            levels = label_in(data, heading, Column(heading)).levels
            if others := [level for level in levels if level not in known]:
                yield (
                    f"The formula has no indicator for {list_levels(others)} of {heading}, and "
                    "takes all such levels alike. That is right only for those of the fit."
                )


def column_in(data: Any, typed: str) -> FloatArray:
    """The column with this heading, or else with this name in formulas."""
    headings = _headings(data)
    if not _matches(typed, None, headings):
        raise InputError(f"There is no column {shorten(typed)!r}.{suggestion(typed, headings)}")
    return values_in(data, [typed], {typed: Column(typed)} if typed in headings else {})[typed]


def is_file(data: Any) -> bool:
    return isinstance(data, str | os.PathLike)


def read_rows(
    path: StrPath,
    options: ReadOptions,
    formulas: Sequence[Formula],
    more: Iterable[str] = (),
    given: Collection[str] = (),
) -> ReadRows:
    """The columns of a file that the formulas use, and `more` by heading. The rest hold NaN.

    The headings that are `given` otherwise need not be in the file.
    """
    from outletfit.tables.readers.reading import read_sheet
    from outletfit.tables.readers.sources import file_name

    needs = [
        (n, f.columns.get(n), n in f.groups) for f in formulas for n in (*f.variables, *f.groups)
    ]
    needs += [(name, None, False) for name in more]
    wanted = (source.heading if source else name for name, source, _ in needs)
    sheet = read_sheet(path, options, next((each for each in wanted if each not in given), ""))
    columns: dict[str, Any] = dict.fromkeys(sheet.headings)
    notes = list(sheet.notes)
    with naming(file_name(path)):
        for name, source, is_label in needs:
            for index in _matches(name, source, sheet.headings):
                heading = sheet.headings[index]
                if sheet.headings.count(heading) > 1:
                    raise InputError(
                        f"Several columns are headed {shorten(heading)!r}. Rename them."
                    )
                if columns[heading] is None:
                    is_text = is_label or bool(source and source.category and heading != name)
                    columns[heading] = _cells(sheet, index, is_text, options, notes)
    filler = np.broadcast_to(np.nan, len(sheet.row_numbers))
    columns = {heading: filler if cells is None else cells for heading, cells in columns.items()}
    return ReadRows(columns, sheet.row_numbers, tuple(notes))


def _cells(sheet: Any, index: int, is_text: bool, options: ReadOptions, notes: list[str]) -> Any:
    import pandas as pd

    from outletfit.tables.selection.assembly import numbers_of
    from outletfit.tables.selection.labels import cell_texts

    if is_text:
        return np.array(cell_texts(sheet, index, slice(None)), dtype=object)
    read = numbers_of(sheet, index, options.date_order)
    if read.origin:  # the formula counts its days from a date of its own
        return pd.Series(pd.Timestamp(read.origin) + pd.to_timedelta(read.values, unit="D"))
    notes += filter(None, [read.note])
    return read.values


def _is_table(data: Any) -> bool:
    return not hasattr(data, "columns") and isinstance(data, Tabular)


def _headings(data: Any) -> list[str]:
    if _is_table(data):
        names = (data.labels.get(name, name) for name in data.variables)
        sources = (heading for heading, _ in data.indicators.values())
        labels = (label.heading for label in data.groups.values())
        return list(dict.fromkeys([*names, *sources, *labels, *data.variables]))
    if not (isinstance(data, Mapping) or hasattr(data, "columns")):
        raise InputError(
            'Predict at a DataFrame, a file or a mapping such as {"x": [1, 2, 5]}, and not at '
            f"a {type(data).__name__}."
        )
    index = [name for name in getattr(getattr(data, "index", None), "names", ()) if name]
    keys = enumerate([*data.keys(), *index], start=1)
    return [f"x{place}" if isinstance(key, int) else cell_text(key) for place, key in keys]


def _matches(name: str, source: Column | None, headings: Sequence[str]) -> list[int]:
    """The columns that a variable may come from. A recorded heading is never matched loosely."""
    if source:
        return [i for i, heading in enumerate(headings) if heading in (source.heading, name)]
    names = formula_names(headings)
    return [
        i
        for i, own in enumerate(names)
        if underscored(own) == underscored(name) or headings[i] == name
    ]


def _has(data: Any, name: str, source: Column | None) -> bool:
    return bool(_matches(name, source, _headings(data)))


def _missing(name: str, source: Column | None, headings: list[str], is_label: bool) -> InputError:
    wanted = source.heading if source else name
    group = " For a group that was not measured, give --new-group (new_group=True)." * is_label
    return InputError(
        f"The formula needs {shorten(wanted)!r}, and the rows to predict at have "
        f"{shorten(', '.join(map(repr, headings)), 200) or 'no column'}."
        f"{suggestion(wanted, headings)}{group}"
    )
