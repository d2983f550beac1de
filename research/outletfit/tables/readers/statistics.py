"""Whether a row is a statistic of other rows, to the digits that it is printed with.

A row is an array with one value for each column, and NaN for a cell with none.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray

_QUARTILES = ("minimum", "quartile", "median", "quartile", "maximum")
_DIGITS = np.arange(10)


class Match(NamedTuple):
    """How many of a row's cells hold a statistic of `rows` others, and how many do not.

    `chance` is roughly the probability that a measurement would do as well. A first column in
    rising or falling order counts for nothing: settings such as 1, 2, 4, 8, 15 are sums by design.
    """

    statistic: str
    rows: int
    hits: int
    misses: int
    chance: float


class Statistics:
    """The statistics that people print beside a block of rows."""

    def __init__(self, block: FloatArray) -> None:
        self._block, self._count = block, np.isfinite(block).sum(axis=0)
        count, filled = self._count, np.where(self._count > 0, block, 0)
        mean, quartiles = np.nanmean(filled, 0), np.nanpercentile(filled, [0, 25, 50, 75, 100], 0)
        self._constant = np.where(quartiles[0] == quartiles[4], quartiles[0], np.nan)
        self._found = [("sum", mean * count), ("mean", mean), ("count", count)]
        self._found += zip(_QUARTILES, quartiles, strict=True)
        self._found.append(("range", quartiles[4] - quartiles[0]))
        self._found.append(("geometric mean", np.exp(np.nansum(np.log(block), axis=0) / count)))
        for variance in np.nansum((block - mean) ** 2, axis=0) / [count - 1, count]:
            self._found += [("variance", variance), ("standard deviation", variance**0.5)]
            self._found.append(("standard error", (variance / count) ** 0.5))
            self._found += [("relative deviation", by * variance**0.5 / mean) for by in (1, 100)]
        first = np.nan_to_num(block[:50])
        self._resolution = np.where(first != 0, last_place(first), 1).min(axis=0)

    def matches(self, row: FloatArray) -> Iterator[Match]:
        """The statistics that some of the row's cells hold."""
        # A group's summary may repeat the value that makes it a group, which proves nothing.
        used = np.isfinite(row) & (self._count > 0) & (row != self._constant)
        printed = last_place(row)
        is_replicate = (self._block[:, used] == row[used]).all(axis=1).any()
        # The statistic may have been taken before the data, or a mean and deviation, were rounded.
        rounding = np.where(self._resolution < 1, self._resolution / 2, 0)
        slack = {"sum": rounding * self._count**0.5, "count": 0, "minimum": 0, "maximum": 0}
        slack |= dict.fromkeys(["variance", "relative deviation"], np.abs(row) / 100)
        errors = [(name, np.abs(values - row)) for name, values in self._found]
        # A row of totals often has the mean in the columns that cannot be added up.
        for name, error in [*errors, ("sum or mean", np.minimum(errors[0][1], errors[1][1]))]:
            hits = used & (error <= printed * 0.5001 + slack.get(name, rounding))
            if count := int(hits.sum()):
                widths = (2 * error + np.minimum(printed, self._resolution))[hits]
                chance = 1 if is_replicate else _chance(self._block[-200:, hits], widths, name)
                yield Match(name, len(self._block), count, int(used.sum()) - count, chance)


def _chance(block: FloatArray, widths: FloatArray, statistic: str) -> float:
    """Each cell's precision over its column's scatter about a line through the earlier ones.

    If y is proportional to x, then the row where x is a sum has the sum of y as well.
    """
    block, chance = block[np.isfinite(block).all(axis=1)], 1.0
    steps = np.diff(block[:, 0])
    is_designed = not ((steps > 0).any() and (steps < 0).any())
    block = block - (statistic != "sum") * block.sum(axis=0) / len(block)
    for place in range(is_designed, len(widths) if len(block) else 0):
        earlier, column = block[:, :place], block[:, place]
        scatter = np.ptp(column - earlier @ np.linalg.lstsq(earlier, column, rcond=None)[0])
        reach = abs(column.sum()) if place == 0 else 0  # a sum lies far beyond the other rows
        chance *= min(widths[place] / max(scatter, reach), 1)
    return chance


def last_place(values: FloatArray) -> FloatArray:
    """The unit of each value's last printed digit. Zeros at the end may have been printed."""
    size = np.abs(np.where(np.isfinite(values) & (values != 0), values, 1))
    units = 10.0 ** (np.floor(np.log10(size))[..., None] - _DIGITS)
    steps = size[..., None] / units
    units = np.where(np.abs(steps - np.round(steps)) < 1e-6, units, units[..., -1:]).max(axis=-1)
    return np.minimum(units, np.maximum(size / 100, 1))


def running_hits(column: FloatArray, first: int) -> NDArray[np.bool_]:
    """A quick first look: which cells from `first` on may be the sum or mean of all above."""
    top, values = column[:first], column[first:]
    is_number, numbers = np.isfinite(values), np.nan_to_num(values)
    counts = np.isfinite(top).sum() + np.cumsum(is_number) - is_number
    sums = top.sum(where=np.isfinite(top)) + np.cumsum(numbers) - numbers
    reach = last_place(values)
    slack = np.minimum(reach * np.sqrt(counts), np.abs(values) / 100)
    hits = (np.abs(values - sums) <= reach + slack) | (np.abs(values - sums / counts) <= reach)
    return (hits | ~is_number) & (first + np.arange(len(values)) > 0)
