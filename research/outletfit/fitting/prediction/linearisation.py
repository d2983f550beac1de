"""One formula's values and their standard errors at new rows, by the delta method."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.fitting.prediction.rows import Rows
from outletfit.fitting.prediction.uncertainty import Plausible
from outletfit.formulas.evaluation import differentiate, evaluate
from outletfit.formulas.groups import GroupedConstant, combined, split_subscript, values_by_row


@dataclass(frozen=True, eq=False)
class _Grouped:
    """A grouped constant. Its arrays have a row for a missing level, each level and a new group.

    Attributes:
        index: For each row of data, its row in the others.
        values, root: The constant, and its row of the covariance's root.
        deviations: A root of the covariance between the groups, which a new one adds.
    """

    index: NDArray[np.intp]
    values: FloatArray
    root: FloatArray
    deviations: FloatArray

    @cached_property
    def is_new(self) -> NDArray[np.bool_]:
        return np.asarray(self.index == len(self.values) - 1)


@dataclass(frozen=True, eq=False)
class Linearised:
    """`variance` is due to the constants' errors, and `between` to the spread between groups.

    `extremes` has two lines: the formula itself at the constants that put its linearisation at the
    low end of its band, and at the high end.
    """

    value: FloatArray
    variance: FloatArray
    between: FloatArray
    extremes: FloatArray | None


class Linearisation:
    """A new group has the mean of the groups' constants, and their covariance times 1 + 1/n."""

    def __init__(self, plausible: Plausible, rows: Rows, new_group: bool) -> None:
        self._formula = formula = plausible.formula
        self._roots = dict(zip(plausible.names, plausible.root, strict=True))
        self._rank = plausible.root.shape[1]
        self._shared = [name for name in plausible.names if not split_subscript(name)[1]]
        self._root = np.array([self._roots[n] for n in self._shared]).reshape(
            len(self._shared), self._rank
        )
        self._grouped = {one: self._by_level(one, rows, new_group) for one in formula.grouped}

    @property
    def width(self) -> int:
        """About how many numbers are held for each row at once."""
        return self._rank + self.fewest_groups

    @property
    def new_rows(self) -> NDArray[np.bool_] | bool:
        """Which rows are of a group that the formula has no constants for."""
        found = [each.is_new for each in self._grouped.values()]
        return np.asarray(np.any(found, axis=0)) if found else False

    @cached_property
    def fewest_groups(self) -> int:
        """The number of groups on which the spread of a new one rests, or 0 if no row is new."""
        counts = [len(each.deviations) for each in self._grouped.values() if each.is_new.any()]
        return min(counts, default=0)

    def at(
        self, columns: Mapping[str, FloatArray], part: slice, rows: int, reach: float | None = None
    ) -> Linearised:
        """`columns` holds the `rows` that are this `part` of the data. With a band's `reach` in
        standard errors, the result has its extremes.
        """
        own = {one.name: each.values[each.index[part]] for one, each in self._grouped.items()}
        given: dict[str, Any] = {"": np.empty(rows), **columns, **self._formula.values, **own}
        value, slopes = differentiate(self._formula.family, given, [*self._shared, *own])
        spread = slopes[:, : len(self._shared)] @ self._root
        between: dict[tuple[str, ...], FloatArray] = {}
        for place, (one, each) in enumerate(self._grouped.items(), start=len(self._shared)):
            index, slope = each.index[part], slopes[:, place, None]
            spread += slope * each.root[index]
            if (is_new := each.is_new[part]).any():
                term = slope * is_new[:, None] * each.deviations
                between[one.labels] = between.get(one.labels, 0.0) + term
        variance, extremes = _squares(spread), None
        if reach:
            moves = np.nan_to_num(spread * (reach / np.sqrt(variance))[:, None])
            extremes = np.array([self._moved(given, side * moves, part) for side in (-1, 1)])
        new = _squares(np.hstack([spread[:, :0], *between.values()]))
        return Linearised(value, variance, new, extremes)

    def _moved(self, given: Mapping[str, Any], moves: FloatArray, part: slice) -> FloatArray:
        """The values once each row has moved the constants, in units of their covariance's root."""
        steps = dict(zip(self._shared, self._root @ moves.T, strict=True))
        for one, each in self._grouped.items():
            steps[one.name] = (each.root[each.index[part]] * moves).sum(axis=1)
        return evaluate(self._formula.family, {n: x + steps.get(n, 0.0) for n, x in given.items()})

    def _by_level(self, one: GroupedConstant, rows: Rows, new_group: bool) -> _Grouped:
        known = dict(sorted(self._formula.levels[one.name].items()))
        label, count = combined([rows.labels[name] for name in one.labels]), len(known)
        places = {level: float(place) for place, level in enumerate(known)}
        if new_group:
            places = dict.fromkeys(label.levels, float(count)) | places
        try:
            found = values_by_row(one, places, label)
        except InputError as error:
            raise InputError(
                f"{error} For a group that was not measured, give --new-group (new_group=True)."
            ) from None
        if count < 2 and (found == count).any():
            raise InputError(f"{one.name} has one level, which says nothing of a new group.")
        values = np.array(list(known.values()))
        root = np.array([self._roots.get(one.parameter(n), np.zeros(self._rank)) for n in known])
        deviations = (values - values.mean()) * np.sqrt((1 + 1 / count) / max(count - 1, 1))
        # The levels' own errors are part of their spread, so the mean keeps only the shared ones.
        of_the_mean = root.mean(axis=0) * (np.arange(self._rank) < len(self._shared))
        return _Grouped(
            np.nan_to_num(found, nan=-1).astype(np.intp) + 1,
            np.r_[np.nan, values, values.mean()],
            np.vstack([np.zeros(self._rank), root, of_the_mean]),
            deviations,
        )


def _squares(rows: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))
