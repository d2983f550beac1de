"""A sheet's chosen columns as a Table, with notes on how their cells were taken."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten
from outletfit.tables.cells.categories import Indicator
from outletfit.tables.cells.columns import Mask
from outletfit.tables.cells.dates import Numbers, holds_times, read_times
from outletfit.tables.cells.numerals import Kind
from outletfit.tables.selection.choice import Variables
from outletfit.tables.selection.labels import LabelColumns
from outletfit.tables.selection.names import heading_unit
from outletfit.tables.sheet import Sheet, list_rows
from outletfit.tables.table import Table


@dataclass(frozen=True)
class Uncertainty:
    """The column that weights the rows. It holds standard uncertainties, or else weights."""

    index: int
    is_sigma: bool


def assemble(
    sheet: Sheet,
    target: int,
    variables: Variables,
    uncertainty: Uncertainty | None,
    notes: Sequence[str],
    date_order: str | None,
    label_columns: LabelColumns,
) -> Table:
    """The table of the rows that have a value in every column that is used."""
    plain = {name: index for name, index in variables.items() if isinstance(index, int)}
    indicators = {name: one for name, one in variables.items() if isinstance(one, Indicator)}
    used = [*plain.values(), target, *([uncertainty.index] if uncertainty else [])]
    read = {index: numbers_of(sheet, index, date_order) for index in used}
    gaps = {i: gap for i, numbers in read.items() if (gap := np.isnan(numbers.values)).any()}
    skipped = np.any([np.zeros(len(sheet.row_numbers), np.bool_), *gaps.values()], axis=0)
    counts = ", ".join(f"{g.sum():,} in {shorten(sheet.headings[i])!r}" for i, g in gaps.items())
    if skipped.all():
        raise InputError(f"Every row has a missing value ({counts}).")
    kept = ~skipped if gaps else slice(None)  # a slice copies nothing
    columns = {name: read[index].values for name, index in plain.items()}
    columns |= {name: one.values(sheet.columns[one.index]) for name, one in indicators.items()}
    labels = {name: sheet.headings[index] or name for name, index in plain.items()}
    meanings = {name: (sheet.headings[one.index], one.category) for name, one in indicators.items()}
    target_name = sheet.headings[target] or "y"
    named = {name: read[index] for name, index in (plain | {target_name: target}).items()}
    groups = label_columns.read(sheet, kept)
    return Table(
        variables={name: columns[name][kept] for name in variables},
        target=read[target].values[kept],
        target_name=target_name,
        source=sheet.source,
        labels=labels | {name: " = ".join(meaning) for name, meaning in meanings.items()},
        notes=(
            *sheet.notes,
            *notes,
            *_renamed(labels | {name: groups[name].heading for name in label_columns.named}),
            *label_columns.notes(groups),
            *_notes_on_categories(sheet, indicators),
            *(numbers.note for numbers in read.values() if numbers.note),
            *_notes_on_gaps(sheet, counts, skipped),
        ),
        skipped_rows=int(skipped.sum()),
        sigma=_sigma(sheet, uncertainty, target, read, skipped)[kept] if uncertainty else None,
        sigma_known=bool(uncertainty and uncertainty.is_sigma),
        row_numbers=sheet.row_numbers[kept],
        units={name: numbers.unit for name, numbers in named.items() if numbers.unit},
        indicators=meanings,
        dates={name: numbers.origin for name, numbers in named.items() if numbers.origin},
        groups=groups,
    )


def numbers_of(sheet: Sheet, index: int, date_order: str | None) -> Numbers:
    column, heading = sheet.columns[index], sheet.headings[index]
    if holds_times(column):
        return read_times(sheet, index, date_order)
    values, percentages = sheet.numbers(index), column.where(Kind.PERCENT)
    if percentages.any():
        note = (
            f"Percentages in {shorten(heading)!r}, such as {100 * values[percentages][0]:.12g}%, "
            f"are read as fractions ({values[percentages][0]:.12g}). Remove the % signs to use the "
            "numbers as written."
        )
        return Numbers(values, "", note + _without_percent_sign(sheet, index, values))
    return Numbers(values, column.unit or heading_unit(heading))


def _without_percent_sign(sheet: Sheet, index: int, values: FloatArray) -> str:
    """A warning about bare numbers among percentages, or a refusal if they look like such."""
    signed = sheet.columns[index].where(Kind.PERCENT)
    bare = ~signed & (np.abs(values) > 0)
    if not bare.any():
        return ""
    # At ten times the percentages' size, a cell is nearer to them with the sign than without.
    if (large := bare & (np.abs(values) > 10 * np.abs(values[signed]).mean())).any():
        raise InputError(
            f"{sheet.place(large, index)}: {values[large][0]:g} has no % sign, and other cells "
            "have. Write the sign in every cell or in none."
        )
    return (
        f" In {list_rows(sheet.row_numbers[bare].tolist())} there is no sign, so "
        f"{values[bare][0]:g} is read as {100 * values[bare][0]:g}%: add one if that is wrong."
    )


def _sigma(
    sheet: Sheet, uncertainty: Uncertainty, target: int, read: Mapping[int, Numbers], skipped: Mask
) -> FloatArray:
    index, values = uncertainty.index, read[uncertainty.index].values
    if (bad := ~skipped & (values <= 0)).any():
        raise InputError(
            f"{sheet.place(bad, index)}: {'an uncertainty' if uncertainty.is_sigma else 'a weight'}"
            f" must be above 0, not {values[bad][0]:g}. Correct it, or empty the cell to skip "
            "its row."
        )
    if not uncertainty.is_sigma:
        return np.where(skipped, 1, values) ** -0.5
    units = [
        "%" if sheet.columns[i].where(Kind.PERCENT).any() else read[i].unit for i in (index, target)
    ]
    if units[0] != units[1] and (all(units) or units[0] == "%"):
        raise InputError(
            f"The uncertainty {shorten(sheet.headings[index])!r} is in {units[0]}, and the target "
            f"is {f'in {units[1]}' if units[1] else 'not'}. Give it in the target's unit."
        )
    return values


def _renamed(labels: Mapping[str, str]) -> Iterator[str]:
    pairs = [f"{shorten(label)!r} is {name}" for name, label in labels.items() if name != label]
    if pairs:
        yield f"In formulas, the column {', '.join(pairs)}."


def _notes_on_categories(sheet: Sheet, indicators: Mapping[str, Indicator]) -> Iterator[str]:
    for index in dict.fromkeys(one.index for one in indicators.values()):
        listed = ", ".join(
            f"{name} is 1 for {shorten(one.category)!r}"
            for name, one in indicators.items()
            if one.index == index
        )
        gaps = int(sheet.columns[index].where(Kind.EMPTY, Kind.GAP).sum())
        yield (
            f"The column {shorten(sheet.headings[index])!r} holds categories: {listed}, and 0 in "
            f"the other rows{f', {gaps:,} of which have no category' if gaps else ''}."
        )


def _notes_on_gaps(sheet: Sheet, counts: str, skipped: Mask) -> Iterator[str]:
    if rows := sheet.row_numbers[skipped].tolist():
        yield (
            f"Skipped {len(rows):,} of {len(skipped):,} rows for missing values ({counts}): "
            f"{list_rows(rows)}. To use them, fill in the cells or do without the column."
        )
