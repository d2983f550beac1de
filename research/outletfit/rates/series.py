"""The Series record: readings of states over time, in one or more runs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.rounding import last_digit

MAX_STATES = 6
MAX_INPUTS = 6

Cuts = tuple[int, ...]  # the first row of each stretch, and then the number of rows


@dataclass(frozen=True, eq=False)
class Drive:
    """The inputs of one run as piecewise cubics: `cubics[piece, input]`, highest power first."""

    knots: FloatArray
    cubics: FloatArray

    @classmethod
    def through(cls, times: FloatArray, inputs: FloatArray) -> Drive:
        """Monotone cubics (PCHIP), which do not overshoot at a step."""
        if not inputs.shape[1]:
            return cls(np.array([times[0], times[-1]]), np.zeros((1, 0, 4)))
        cubics = PchipInterpolator(times, inputs).c.transpose(1, 2, 0)
        return cls(np.array(times), np.ascontiguousarray(cubics))

    def at(self, times: FloatArray) -> FloatArray:
        piece = np.clip(np.searchsorted(self.knots, times, "right") - 1, 0, len(self.cubics) - 1)
        powers = np.vander(times - self.knots[piece], 4)
        return np.asarray(np.einsum("tuk,tk->tu", self.cubics[piece], powers))


@dataclass(frozen=True, eq=False)
class Series:
    """Rows in order of run, and of time within a run.

    Attributes:
        time, states, inputs: The columns' names in formulas. The time may be among the inputs.
        times: Each row's time.
        readings: By row and state. A missing one is NaN.
        driving: The inputs, by row and input, with none missing.
        cuts, runs: Where the runs start, and their names.
        headings: The columns' headings in the user's table, by name.
        origin: The date that is time 0, if the times were dates.
    """

    time: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    times: FloatArray
    readings: FloatArray
    driving: FloatArray
    cuts: Cuts
    runs: tuple[str, ...] = ("",)
    source: str = "data"
    headings: Mapping[str, str] = field(default_factory=dict)
    origin: str = ""
    notes: tuple[str, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.times)

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.states, *self.inputs)

    @cached_property
    def seen(self) -> np.ndarray:
        return np.asarray(~np.isnan(self.readings))

    @cached_property
    def spread(self) -> FloatArray:
        """Each state's standard deviation."""
        return np.asarray(np.nanstd(self.readings, axis=0))

    @cached_property
    def rounding(self) -> FloatArray:
        """The standard deviation of each state's rounding to a fixed number of decimals."""
        columns = zip(self.readings.T, self.seen.T, strict=True)
        return np.array([np.min(last_digit(each[seen])) for each, seen in columns]) / np.sqrt(12)

    @cached_property
    def positive(self) -> tuple[bool, ...]:
        """Whether each variable is an amount: never negative, but for a little noise about 0."""
        values = np.hstack([self.readings, self.driving])
        return tuple((np.nanmin(values, axis=0) > -0.05 * np.nanmax(values, axis=0)).tolist())

    @cached_property
    def signed(self) -> tuple[bool, ...]:
        """Whether each variable is clearly on both sides of 0."""
        values = np.hstack([self.readings, self.driving])
        low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
        return tuple((np.minimum(-low, high) > 0.05 * np.maximum(-low, high)).tolist())

    @cached_property
    def drives(self) -> tuple[Drive, ...]:
        return tuple(Drive.through(self.times[s], self.driving[s]) for s in stretches(self.cuts))

    def run_of(self, row: int) -> int:
        return int(np.searchsorted(self.cuts, row, "right")) - 1

    def drive_of(self, row: int) -> Drive:
        return self.drives[self.run_of(row)]

    def select(self, parts: Sequence[slice]) -> Series:
        """These stretches, each as a run."""
        rows = np.concatenate([np.arange(part.start, part.stop) for part in parts])
        return replace(
            self,
            times=self.times[rows],
            readings=self.readings[rows],
            driving=self.driving[rows],
            cuts=cuts_of([part.stop - part.start for part in parts]),
            runs=tuple(self.runs[self.run_of(part.start)] for part in parts),
        )


def stretches(cuts: Cuts) -> list[slice]:
    return [slice(first, last) for first, last in pairwise(cuts)]


def cuts_of(lengths: Sequence[int]) -> Cuts:
    return (0, *np.cumsum(lengths).tolist())
