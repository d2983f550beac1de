"""The Problem record, from which tables, searches, comparisons and proofs all derive."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten, suggestion
from outletfit.exact.domain import as_floats
from outletfit.problems.accuracy import ROUNDING
from outletfit.problems.definitions import Definition, Sampled
from outletfit.problems.ends import limit
from outletfit.problems.variables import Mask, Variable, describe_row, points_per_axis, select
from outletfit.tables.grids import mesh
from outletfit.tables.table import Table

WHOLE_DOMAIN = "all"  # its name among the regions
_GRID_POINTS = {1: 1000, 2: 2500, 3: 3500}  # by the number of variables


@dataclass(frozen=True)
class Problem:
    """An exact target over a box of up to three variables.

    Attributes:
        name, description, source: Plain text for reports.
        target: The name of what formulas should give.
        equation, definition: The equation as it was typed, and what it means.
        variables: Each with its range.
        relative: Whether errors are relative. If not, they are absolute.
        regions: Named boxes within the domain, each with all the variables.
        region: The region that this problem was narrowed to, if any.
        path: The file that it was read from.
        folder: The folder that holds its rivals and finds, if it has one.
        require: What its formulas must do, as `--require` takes it.
        rival_references: The formulas to compare by default, as `load_formula` takes them.

    Example:
        >>> from outletfit.problems import load_problem
        >>> waves = load_problem("waves")
        >>> waves.values({"a": [1.0]}).tolist()
        [1.1996786402577337]
    """

    name: str
    target: str
    equation: str
    definition: Definition = field(repr=False)
    variables: tuple[Variable, ...]
    relative: bool = True
    regions: Mapping[str, tuple[Variable, ...]] = field(default_factory=dict, hash=False)
    description: str = ""
    source: str = ""
    region: str | None = None
    path: Path | None = field(default=None, compare=False)
    folder: Path | None = field(default=None, compare=False, repr=False)
    rival_references: tuple[str, ...] = field(default=(), compare=False, repr=False)
    require: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @property
    def has_open_end(self) -> bool:
        return any(variable.is_open(side) for variable in self.variables for side in (0, 1))

    @property
    def title(self) -> str:
        """The name, with the region if it was narrowed."""
        return f"{self.name}, region {self.region}" if self.region else self.name

    @property
    def sampling_note(self) -> str:
        """What measured errors leave out, as a sentence, or nothing."""
        if isinstance(self.definition, Sampled):
            return "The target is a function, so its errors are sampled, and cannot be proved."
        short = " and ".join(
            filter(None, (v.describe_sampled() for v in self.variables if not v.integer))
        )
        return short and f"Errors were sampled with {short}. `outletfit certify` goes all the way."

    def narrowed(self, region: str | None) -> Problem:
        """The problem on one region, with the other regions that lie within it.

        None and "all" leave it as it is.
        """
        if region is None or region in (WHOLE_DOMAIN, self.region):
            return self
        if region not in self.regions:
            raise InputError(
                f"{self.title} has no region {shorten(region)!r}.{suggestion(region, self.regions)}"
                f" Choose from: {', '.join([WHOLE_DOMAIN, *self.regions])}."
            )
        box = self.regions[region]
        inner = {
            name: other
            for name, other in self.regions.items()
            if name != region
            and all(a.low <= b.low and b.high <= a.high for a, b in zip(box, other, strict=True))
        }
        return replace(self, variables=box, regions=inner, region=region)

    def region_problems(self) -> dict[str, Problem]:
        """The whole domain, under "all" or the region that it is, then each named region."""
        named = {name: self.narrowed(name) for name in self.regions}
        return {self.region or WHOLE_DOMAIN: self, **named}

    def contains(self, columns: Mapping[str, ArrayLike]) -> Mask:
        """Which points lie in the domain."""
        given = self._columns(columns)
        return np.asarray(np.all([v.contains(given[v.name]) for v in self.variables], axis=0))

    def at(self, shares: ArrayLike) -> dict[str, FloatArray]:
        """Map points of the unit cube, of shape (variables, n), onto the domain by its scales."""
        rows = np.atleast_2d(as_floats("shares", shares))
        return {v.name: v.at(row) for v, row in zip(self.variables, rows, strict=True)}

    def axes(self, points: int | None = None) -> dict[str, FloatArray]:
        """Each variable's values on a grid of about so many points, with its edges."""
        count = points_per_axis(self.variables, points or _GRID_POINTS[len(self.variables)])
        return {variable.name: variable.axis(count) for variable in self.variables}

    def values(self, columns: Mapping[str, ArrayLike], tolerance: float = ROUNDING) -> FloatArray:
        """The target at any points.

        Args:
            columns: A number or an array for each variable. Arrays broadcast.
            tolerance: The relative error allowed. By default, rounding. From 1e-13 on, sums and
                special functions are many times quicker.

        Returns:
            The values, which at an open end are limits, and may be infinite there. Where
            there is none, an `InputError` names the point.
        """
        given = self._columns(columns)
        flat = {name: column.ravel() for name, column in given.items()}
        shape = given[self.names[0]].shape
        if not flat[self.names[0]].size:
            return np.empty(shape)
        on_ends = [
            (v, side, flat[v.name] == v.ends[side])
            for v in self.variables
            for side in (0, 1)
            if v.is_open(side)
        ]
        inside = np.ones(len(flat[self.names[0]]), dtype=bool)
        values = np.zeros(len(inside))
        for variable, side, rows in on_ends:
            for row in np.flatnonzero(rows):
                point = {name: float(column[row]) for name, column in flat.items()}
                found = limit(self.definition, point, variable, side) if inside[row] else np.nan
                if np.isnan(found):
                    raise InputError(
                        f"No limit of {self.target} was found at {describe_row(flat, row)}."
                    )
                values[row], inside[row] = found, False
        if inside.any():
            values[inside] = self.definition.values(select(flat, inside), max(tolerance, ROUNDING))
        for row in np.flatnonzero(inside & ~np.isfinite(values)):
            raise InputError(
                f"{self.target} is undefined, or too large for a double, at "
                f"{describe_row(flat, row)}. Let the ranges stop short of that."
            )
        return values.reshape(shape)

    def errors(self, predicted: FloatArray, values: FloatArray) -> FloatArray:
        """The sizes of the errors, as this problem measures them. Undefined is infinite."""
        with np.errstate(all="ignore"):
            errors = np.abs(predicted - values) / (np.abs(values) if self.relative else 1.0)
        return np.where(np.isnan(errors), np.inf, errors)

    def table(self, columns: Mapping[str, ArrayLike] | None = None) -> ProblemTable:
        """The target at these points, or by default on a grid with its edges."""
        given = mesh(self.axes()) if columns is None else self._columns(columns)
        flat = {name: column.flatten() for name, column in given.items()}
        return ProblemTable(flat, self.values(flat), self.target, self.title, problem=self)

    def grid_table(self, axes: Mapping[str, FloatArray], points: int | None = None) -> ProblemTable:
        """The target on a grid that has these values on some axes, and its own on the others.

        It is for reading: in one variable it has a row for the limit at each open end.
        """
        box = {variable.name: variable for variable in self.variables}
        for name, values in axes.items():
            if name not in box:
                raise InputError(
                    f"{self.name} has no variable {shorten(name)!r}.{suggestion(name, box)} "
                    f"It has {', '.join(box)}."
                )
            for value in values[~box[name].contains(values)]:
                whole = ", in whole numbers" if box[name].integer else ""
                raise InputError(
                    f"{name} = {value:.10g} is outside the domain: {box[name].describe()}{whole}."
                )
        own, (variable, *others) = self.axes(points), self.variables
        for side in (0, 1) if not others and not axes else ():
            if variable.is_open(side) and not np.isnan(limit(self.definition, {}, variable, side)):
                own[variable.name] = np.union1d(own[variable.name], [variable.ends[side]])
        return self.table(mesh(own | dict(axes)))

    def summary(self) -> dict[str, Any]:
        """The record as plain values, for JSON and reports."""
        return self._of_a_function() | {
            "name": self.name,
            "description": self.description,
            "source": self.source,
            "target": self.target,
            "equation": self.equation,
            "error": "relative" if self.relative else "absolute",
            "region": self.region,
            **({"require": list(self.require)} if self.require else {}),
            "variables": {
                v.name: {
                    "range": [v.low, v.high],
                    "scale": "log" if v.log else "linear",
                    "integer": v.integer,
                }
                | ({"sampled": [v.first, v.last]} if v.is_open(0) or v.is_open(1) else {})
                for v in self.variables
            },
            "regions": {
                name: {v.name: [v.low, v.high] for v in box} for name, box in self.regions.items()
            },
        }

    def _of_a_function(self) -> dict[str, Any]:
        """A function's name does not tell it from another, as a checkpoint must. Its values do."""
        if not isinstance(self.definition, Sampled):
            return {}
        values = self.values(self.at(np.tile([0.23, 0.52, 0.81], (len(self.variables), 1))))
        return {"errors": "sampled", "some_values": [f"{value:.8g}" for value in values]}

    def _columns(self, columns: Mapping[str, ArrayLike]) -> dict[str, FloatArray]:
        if missing := [name for name in self.names if name not in columns]:
            raise InputError(f"{self.name} needs values for {', '.join(missing)}.")
        arrays = [as_floats(name, columns[name]) for name in self.names]
        try:
            return dict(zip(self.names, np.broadcast_arrays(*arrays), strict=True))
        except ValueError:
            shapes = ", ".join(str(array.shape) for array in arrays)
            raise InputError(f"The columns' shapes do not broadcast together: {shapes}.") from None


@dataclass(frozen=True, eq=False)
class ProblemTable(Table):
    """A table that knows its problem, and so what lies between its rows."""

    exact: bool = True
    problem: Problem = field(kw_only=True, repr=False)

    @property
    def keeps_one_sign(self) -> bool:
        """Whether relative error makes sense, which a problem says for itself."""
        return self.problem.relative

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"problem": self.problem.summary()}
