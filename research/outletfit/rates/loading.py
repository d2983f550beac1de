"""A user's table as a Series: which columns are the time, the runs, the states and the inputs."""

import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten
from outletfit.files import naming
from outletfit.formulas.groups import Label
from outletfit.rates.series import MAX_INPUTS, MAX_STATES, Series, cuts_of, stretches
from outletfit.rates.system import System
from outletfit.tables.cells.dates import holds_times
from outletfit.tables.options import ReadOptions
from outletfit.tables.readers.memory import sheet_from_memory
from outletfit.tables.readers.reading import read_sheet
from outletfit.tables.readers.sources import file_name
from outletfit.tables.selection.assembly import numbers_of
from outletfit.tables.selection.choice import Chooser
from outletfit.tables.selection.labels import cell_texts
from outletfit.tables.sheet import Sheet, list_rows

FEWEST_READINGS, FEWEST_IN_RUN = 6, 3
_LARGEST = 1e60

Names = str | Sequence[str] | None


@dataclass(frozen=True)
class Roles:
    """The columns as the user named them. Those in `wanted` are inputs if the table has them."""

    time: str | None = None
    states: Names = None
    inputs: Names = None
    group: Names = None
    wanted: Collection[str] = ()


def read_cells(data: Any, options: ReadOptions, time: str | None) -> Sheet:
    if isinstance(data, str | os.PathLike):
        return read_sheet(data, options, time or "t")
    if unused := [name for name in options.given if name not in ("--decimal", "--date-order")]:
        raise InputError(f"{unused[0]} applies to files only.")
    if data is None:
        raise InputError("Give the table of readings, with --data.")
    return sheet_from_memory(data, options.decimal)


def load_series(data: Any, roles: Roles, options: ReadOptions) -> Series:
    sheet = read_cells(data, options, roles.time)
    if not isinstance(data, str | os.PathLike):
        return _Reader(sheet, options).series(roles)
    with naming(file_name(data)):
        return _Reader(sheet, options).series(roles)


def schedule(data: Any, options: ReadOptions, system: System) -> dict[str, FloatArray]:
    """A table's times and inputs for a prediction, and as the start its first row's states."""
    sheet = read_cells(data, options, system.time)
    chooser = Chooser(sheet)
    with naming(file_name(data)):
        clock = numbers_of(sheet, chooser.target(system.time), options.date_order)
        columns = {
            name: numbers_of(sheet, index, options.date_order).values
            for index, name in enumerate(chooser.names)
            if name in (*system.states, *system.inputs, *system.ranges)
        }
        if clock.origin and system.time in system.inputs and not system.origin:
            raise InputError(f"The system was fitted to numbers in {system.time}, not to dates.")
    columns[system.time] = clock.values
    if clock.origin and system.origin:
        first, zero = map(datetime.fromisoformat, (clock.origin, system.origin))
        days = (first.replace(tzinfo=None) - zero.replace(tzinfo=None)) / timedelta(days=1)
        columns[system.time] = clock.values + days
    return {name: each[:1] if name in system.states else each for name, each in columns.items()}


class _Reader:
    def __init__(self, sheet: Sheet, options: ReadOptions) -> None:
        self.sheet, self.chooser, self.order = sheet, Chooser(sheet), options.date_order
        self.names, self.notes = self.chooser.names, list(sheet.notes)

    def series(self, roles: Roles) -> Series:
        time = self._time(roles.time)
        clock = numbers_of(self.sheet, time, self.order)
        self.notes += filter(None, [clock.note])
        rows = np.flatnonzero(~np.isnan(clock.values))
        if len(rows) < len(clock.values):
            skipped = self.sheet.row_numbers[np.isnan(clock.values)].tolist()
            self.notes.append(f"Skipped {list_rows(skipped)}, for want of a time.")
        asked, inputs, groups = map(self._typed, (roles.states, roles.inputs, roles.group))
        inputs += [i for i, n in enumerate(self.names) if n in roles.wanted and i not in asked]
        inputs = list(dict.fromkeys(inputs))
        for index in ({time, *inputs, *groups} & {*asked}) | ({time, *inputs} & {*groups}):
            raise InputError(f"{self.names[index]} is given two roles. A column can have one.")
        groups = groups or self._found_group(clock.values[rows], rows, {time, *asked, *inputs})
        label = self._label(groups, rows)
        rows = rows[np.argsort(label.codes, kind="stable")]
        cuts = cuts_of(label.counts.tolist())
        self._check_times(clock.values[rows], rows, cuts, label.levels, time)
        offered = asked or self._offered({time, *inputs, *groups})
        columns = {i: self._numbers(i)[rows] for i in (*offered, *inputs) if i != time}
        columns[time] = clock.values[rows]
        states = [i for i in offered if self._is_state(i, columns[i], cuts, inputs, bool(asked))]
        self._check_counts(states, inputs)
        readings = np.column_stack([columns[index] for index in states])
        if gaps := int(np.isnan(readings).sum()):
            self.notes.append(f"{gaps:,} of the {readings.size:,} readings are missing.")
        driving = [self._bridged(i, columns[i], columns[time], cuts) for i in inputs]
        headings = {self.names[i]: self.sheet.headings[i] for i in (time, *states, *inputs)}
        if renamed := [f"{shorten(h)!r} is {n}" for n, h in headings.items() if h and h != n]:
            self.notes.append(f"In formulas, the column {', '.join(renamed)}.")
        return Series(
            self.names[time],
            tuple(self.names[index] for index in states),
            tuple(self.names[index] for index in inputs),
            columns[time],
            readings,
            np.array(driving).reshape(len(inputs), len(rows)).T,
            cuts,
            label.levels if groups else ("",),
            self.sheet.source,
            {name: heading or name for name, heading in headings.items()},
            clock.origin,
            tuple(self.notes),
        )

    def _typed(self, names: Names) -> list[int]:
        listed = [names] if isinstance(names, str) else list(names or ())
        return list(dict.fromkeys(self.chooser.typed_columns(listed)))

    def _time(self, typed: str | None) -> int:
        if typed is not None:
            return self.chooser.target(typed)
        found = [
            index for index, name in enumerate(self.names) if name == "t" or name.lower() == "time"
        ]
        found = found or [i for i, column in enumerate(self.sheet.columns) if holds_times(column)]
        if len(found) != 1:
            raise InputError(
                "Say which column is the time, with --time. "
                f"The columns are {self.chooser.listed()}."
            )
        return found[0]

    def _numbers(self, index: int) -> FloatArray:
        numbers = numbers_of(self.sheet, index, self.order)
        self.notes += filter(None, [numbers.note])
        if (large := np.abs(numbers.values) > _LARGEST).any():
            raise InputError(f"{self.sheet.place(large, index)}: a value must be under {_LARGEST}.")
        return numbers.values

    def _offered(self, taken: Collection[int]) -> list[int]:
        others = [index for index in range(len(self.names)) if index not in taken]
        columns, is_index = self.sheet.columns, self.sheet.is_saved_index
        numeric = [i for i in others if columns[i].is_number.any() and not is_index(i)]
        if left := [index for index in others if index not in numeric]:
            self.notes.append(f"Left out {self.chooser.listed(left)}: no readings of a state.")
        return numeric

    def _label(self, groups: Sequence[int], rows: np.ndarray) -> Label:
        texts = [cell_texts(self.sheet, index, rows) for index in groups] or [["1"] * len(rows)]
        return Label.of("run", [", ".join(cells) for cells in zip(*texts, strict=True)])

    def _found_group(self, times: FloatArray, rows: np.ndarray, taken: set[int]) -> list[int]:
        """Where the times start again, the first column that tells such runs apart."""
        for index in range(len(self.names)) if np.any(np.diff(times) <= 0) else ():
            if index in taken:
                continue
            label = Label.of("run", cell_texts(self.sheet, index, rows, strict=False))
            order = np.argsort(label.codes, kind="stable")
            within = np.diff(label.codes[order]) == 0
            spans = [
                times[order][run][[0, -1]] for run in stretches(cuts_of(label.counts.tolist()))
            ]
            overlap = max(span[0] for span in spans) < min(span[1] for span in spans)
            rises = np.all(np.diff(times[order])[within] > 0)
            if overlap and rises and label.counts.min() >= FEWEST_IN_RUN:
                name = self.names[index]
                self.notes.append(
                    f"The times start again for each value of {name}, so its {len(label.levels)} "
                    f"values are taken for runs, as with --group {name}."
                )
                return [index]
        return []

    def _check_times(
        self,
        times: FloatArray,
        rows: np.ndarray,
        cuts: tuple[int, ...],
        runs: Sequence[str],
        time: int,
    ) -> None:
        if len(times) < FEWEST_READINGS:
            raise InputError(
                f"There are {len(times)} times, and a rate law needs at least {FEWEST_READINGS}."
            )
        for run, name in zip(stretches(cuts), runs, strict=True):
            if run.stop - run.start < FEWEST_IN_RUN:
                raise InputError(
                    f"The run {shorten(name)!r} has {run.stop - run.start} of the {FEWEST_IN_RUN} "
                    "times that a run needs. Remove it, or check --group."
                )
            own, numbers = times[run], self.sheet.row_numbers[rows[run]]
            for at in np.flatnonzero(np.diff(own) <= 0)[:1]:
                value, before = own[at + 1], np.flatnonzero(own[: at + 1] == own[at + 1])
                place = f"row {numbers[at + 1]}: {self.names[time]} = {value:.10g}"
                runs_hint = "If these are separate runs, name their column with --group."
                if before.size:
                    raise InputError(
                        f"{place} repeats the time of row {numbers[before[0]]}. {runs_hint} "
                        "If they are repeated readings of one run, average them."
                    )
                raise InputError(
                    f"{place} is earlier than the {own[at]:.10g} of row {numbers[at]}. "
                    f"Sort the rows by time. {runs_hint}"
                )

    def _is_state(
        self, index: int, column: FloatArray, cuts: tuple[int, ...], inputs: list[int], asked: bool
    ) -> bool:
        """A column that is constant in each run, but not in all, joins the inputs."""
        name, runs = self.names[index], [_known(column[run]) for run in stretches(cuts)]
        if (count := sum(map(len, runs))) < FEWEST_READINGS:
            raise InputError(
                f"{name} has {count} readings, and a state needs at least {FEWEST_READINGS}. "
                "Leave it out with --columns."
            )
        if any(np.ptp(run) for run in runs if len(run)):
            return True
        if asked:
            raise InputError(f"{name} never changes within a run, so it has no rate to explain.")
        if np.ptp(_known(column)):
            inputs.append(index)
            self.notes.append(f"{name} is constant in each run, so it is taken for an input.")
        else:
            self.notes.append(f"Left out {name}: it is constant, so it has no rate to explain.")
        return False

    def _check_counts(self, states: Sequence[int], inputs: Sequence[int]) -> None:
        if not states:
            cause = "No column of numbers changes with time, so there is no rate to explain."
            raise InputError("\nNote: ".join([cause, *self.notes]))
        for kind, found, most in (("states", states, MAX_STATES), ("inputs", inputs, MAX_INPUTS)):
            if len(found) > most:
                raise InputError(
                    f"There are {len(found)} {kind} ({self.chooser.listed(found)}); the limit is "
                    f"{most}. Name the states with --columns, and the inputs with --inputs."
                )

    def _bridged(
        self, index: int, column: FloatArray, times: FloatArray, cuts: tuple[int, ...]
    ) -> FloatArray:
        """An input with its gaps filled by straight lines."""
        if gaps := int(np.isnan(column).sum()):
            self.notes.append(f"{gaps:,} missing values of {self.names[index]} are interpolated.")
        return np.concatenate(list(self._bridged_runs(index, column, times, cuts)))

    def _bridged_runs(
        self, index: int, column: FloatArray, times: FloatArray, cuts: tuple[int, ...]
    ) -> Iterator[FloatArray]:
        for run in stretches(cuts):
            if not (seen := ~np.isnan(column[run])).any():
                raise InputError(f"The input {self.names[index]} has no value in one of the runs.")
            yield np.interp(times[run], times[run][seen], column[run][seen])


def _known(column: FloatArray) -> FloatArray:
    return column[~np.isnan(column)]
