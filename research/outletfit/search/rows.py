"""Rows as the search uses them: packed for the kernels, spread over the domain, or held out."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.search.kernels.layout import BLOCK, LANES, Records

Indices = NDArray[np.intp]

_CANDIDATES = 8192  # rows considered when spreading, besides the extreme ones


@dataclass(frozen=True, eq=False)
class Rows:
    """`x` has a line for each variable. A residual is (formula - target) * weight."""

    x: FloatArray
    target: FloatArray
    weight: FloatArray

    def __len__(self) -> int:
        return len(self.target)

    @property
    def keeps_one_sign(self) -> bool:
        return _has_one_sign(self.target)

    def select(self, indices: Indices) -> Rows:
        return Rows(self.x[:, indices], self.target[indices], self.weight[indices])

    def joined(self, other: Rows) -> Rows:
        pairs = (self.x, other.x), (self.target, other.target), (self.weight, other.weight)
        return Rows(*(np.hstack(pair) for pair in pairs))

    def blocks(self) -> Records:
        """The rows in blocks. The last is padded with repeats that weigh nothing."""
        count = math.ceil(len(self) / LANES)
        order = np.arange(count * LANES) % len(self)
        weight = self.weight[order]
        weight[len(self) :] = 0.0
        blocks = np.zeros(count, BLOCK)
        blocks["x"][:, : len(self.x)] = self.x[:, order].reshape(-1, count, LANES).swapaxes(0, 1)
        blocks["target"] = self.target[order].reshape(count, LANES)
        blocks["weight"] = weight.reshape(count, LANES)
        return blocks

    def extremes(self) -> Indices:
        """Rows that hold the least or greatest value of some column."""
        columns = np.vstack([self.x, self.target])
        return np.unique([columns.argmin(axis=1), columns.argmax(axis=1)])


def first_distinct(indices: Indices, count: int) -> Indices:
    """The first `count` different indices, in their order."""
    positions = np.unique(indices, return_index=True)[1]
    return indices[np.sort(positions)[:count]]


def _has_one_sign(column: FloatArray) -> bool:
    return bool(column.min() > 0 or column.max() < 0)


def _unit_scale(column: FloatArray) -> FloatArray:
    """A column mapped onto [0, 1], by a blend of its values and, if it has one sign, their logs."""
    views = [column, np.log(np.abs(column))] if _has_one_sign(column) else [column]
    scaled = [(view - view.min()) / (np.ptp(view) or 1.0) for view in views]
    if len(scaled) == 1:
        return scaled[0]
    return 0.25 * scaled[0] + 0.75 * (scaled[1] if column[0] > 0 else 1.0 - scaled[1])


def spread(rows: Rows, count: int, random: np.random.Generator) -> Indices:
    """Rows in farthest-point order, which starts with the domain's corners and edges."""
    pool = np.concatenate([rows.extremes(), random.permutation(len(rows))[:_CANDIDATES]])
    pool = first_distinct(pool, len(pool))
    points = np.array([_unit_scale(column) for column in (*rows.x[:, pool], rows.target[pool])])
    distance = np.square(points - 0.5).sum(axis=0) + len(points)
    chosen = []
    for _ in range(min(count, len(pool))):
        chosen.append(int(distance.argmax()))
        distance = np.minimum(distance, np.square(points - points[:, chosen[-1:]]).sum(axis=0))
        distance[chosen[-1]] = -1.0
    return pool[chosen]


def choose_held_out(rows: Rows, count: int, random: np.random.Generator) -> Indices:
    """Random rows to hold out. Those on the domain's faces go last, as they bound the error."""
    on_face = (rows.x == rows.x.min(axis=1)[:, None]) | (rows.x == rows.x.max(axis=1)[:, None])
    faces = on_face[on_face.mean(axis=1) < 0.4].sum(axis=0)  # a column of few levels is all face
    return np.sort(np.argsort(faces + random.random(len(rows)))[:count])
