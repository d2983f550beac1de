"""Definite integrals at many points at once, by adaptive Gauss-Legendre quadrature.

Each integral is first written as integrals from 0 to 1 that are singular at 0 at worst. Those are
taken in the logarithm of their variable, where a power is a smooth exponential.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, starmap

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import Binary, Name, Node, Number, names, rewrite, substitute
from outletfit.problems.accuracy import Bounded, accurate, bounded, inputs
from outletfit.problems.variables import ENDLESS, Columns, Row, describe_row, select

TOLERANCE = 1e-13  # of the integral of the term's size

_NODES = 32
_FIRST_WIDTH, _GROWTH = 2.0, 1.5  # of the stretches of the logarithm, going outwards
_DEEPEST = 340.0
_HALVINGS = 44
_MOST_PANELS = 400  # for one point at one time
_BLOCK = 512  # points at a time
_TINY = 1e-305
_BLIND = 40.0  # how much further a term that has been 0 so far is followed

# The index and the factor on the term, as s runs from 0 to 1.
_FROM_LOW, _FROM_HIGH = ("a + (b - a)/2*s", "(b - a)/2"), ("b - (b - a)/2*s", "(b - a)/2")
_UPWARDS = ("a + s", "1"), ("a + 1/s", "1/s**2")
_DOWNWARDS = ("b - s", "1"), ("b - 1/s", "1/s**2")


@dataclass(frozen=True)
class Integral:
    """The integral of `term` as `index` runs from `low` to `high`. `name` stands for it."""

    name: str
    term: Node
    index: str
    low: Node
    high: Node

    def runs_to(self, name: str) -> bool:
        """Whether this variable is one of its limits, and has no other part in it."""
        uses = [*names(self.term), *names(self.low), *names(self.high)].count(name)
        return Name(name) in (self.low, self.high) and uses == 1

    def pieces(self) -> list[Node]:
        """Terms whose integrals, as `index` runs from 0 to 1, add up to this one."""
        falls, rises = self.low == ENDLESS[0], self.high == ENDLESS[1]
        maps = [*_DOWNWARDS * falls, *_UPWARDS * rises] or [_FROM_LOW, _FROM_HIGH]
        zero = parse("0")
        ends = {"a": zero if falls else self.low, "b": zero if rises else self.high}
        ends["s"] = Name(self.index)
        return [
            substitute(
                parse(f"({factor})*term"),
                ends
                | {
                    "term": substitute(
                        self.term, {self.index: rewrite(substitute(parse(t), ends), _plain)}
                    )
                },
            )
            for t, factor in maps
        ]

    def estimate(self, columns: Columns) -> FloatArray:
        """In every row. A peak far narrower than its distance from 0 or a limit may escape."""
        with np.errstate(all="ignore"):
            low, high = (
                evaluate(end, {**columns, ENDLESS[1].name: np.inf}) for end in (self.low, self.high)
            )
            across = low * high < 0
        totals, zero = np.zeros(len(low)), Number("0")
        halves = replace(self, high=zero), replace(self, low=zero)
        for part, rows in ((self, ~across), *((half, across) for half in halves)):
            if rows.any():
                totals[rows] += part._estimate(select(columns, rows))
        return totals

    def _estimate(self, columns: Columns) -> FloatArray:
        pieces = self.pieces()
        used = [name for name in columns if any(name in names(piece) for piece in pieces)]
        keys = np.column_stack(
            [np.zeros(len(next(iter(columns.values())))), *(columns[name] for name in used)]
        )
        distinct, first, places = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        totals = np.zeros(len(distinct))
        # The term may have a feature at any distance that a variable sets.
        least = 2 + np.abs(np.log(np.where(distinct == 0, 1, np.abs(distinct)))).max(axis=1)
        # One point goes first, so that a term that cannot be integrated is refused at once.
        for block in starmap(slice, pairwise([0, *range(1, len(distinct), _BLOCK), None])):
            sizes = np.zeros(len(first[block]))
            for piece in pieces:
                quadrature = _Quadrature(piece, self.index, select(columns, first[block]), sizes)
                totals[block] += quadrature.outwards(least[block])
        for row in first[~np.isfinite(totals)][:1]:
            raise InputError(
                f"At {describe_row(columns, row)} the integral is too large for a double. If a "
                "factor brings it down, write that inside its term."
            )
        return totals[places.ravel()]


def _plain(node: Node) -> Node:
    """Without an added 0, a power of the variable is seen to be one."""
    match node:
        case Binary("+", Number("0"), other) | Binary("-", other, Number("0")):
            return other
    return node


@cache
def _rule() -> tuple[FloatArray, FloatArray, FloatArray]:
    """Nodes and weights on 0 to 1, and what gives the last Legendre coefficients of the values."""
    nodes, weights = legendre.leggauss(_NODES)
    last = legendre.legvander(nodes, _NODES - 1)[:, -4:] * weights[:, None]
    return (nodes + 1) / 2, weights / 2, last


@dataclass(frozen=True)
class _Quadrature:
    """One piece. `sizes` gathers the integral of each row's |term|, which sets its tolerance."""

    term: Node
    index: str
    columns: Columns
    sizes: FloatArray

    def outwards(self, least: FloatArray) -> FloatArray:
        """Add stretches of −log(index) until the rest is negligible, or is a known exponential."""
        totals, rows = np.zeros(len(least)), np.arange(len(least))
        start, width, before = 0.0, _FIRST_WIDTH, np.full(len(least), np.nan)
        while rows.size:
            if start >= _DEEPEST:
                if (unsettled := rows[self.sizes[rows] > _TINY]).size:
                    raise self._fault(unsettled[0], "does not converge, or too slowly")
                break
            end = min(start + width, _DEEPEST)
            earlier = self.sizes[rows]
            totals[rows] += self._stretch(rows, start, end)
            allowed = TOLERANCE * self.sizes[rows] + _TINY
            edge = self._values(rows, np.array([[end - 1, end]]), allowed[:, None] / 8)[0]
            rate = np.log(edge[:, 0] / edge[:, 1])
            rest = np.where(rate > 0, edge[:, 1] / rate, np.nan)
            known = np.abs(totals[rows] + rest - before[rows]) < allowed
            before[rows] = totals[rows] + rest
            # Far from the mass that is still to come, a term is small too, but then it rises.
            gone = (self.sizes[rows] - earlier < allowed) & (np.diff(np.abs(edge))[:, 0] <= 0)
            gone |= (rate > 0.5) & (np.abs(edge[:, 0]) < allowed)
            done = (end >= least[rows] + _BLIND * (self.sizes[rows] <= _TINY)) & (known | gone)
            totals[rows[done & known]] = before[rows[done & known]]
            rows, start, width = rows[~done], end, width * _GROWTH
        return totals

    def _stretch(self, rows: NDArray[np.intp], start: float, end: float) -> FloatArray:
        """Halve each panel until a polynomial through its nodes has no high terms."""
        nodes, weights, last = _rule()
        totals, own = np.zeros(len(rows)), np.arange(len(rows))
        starts, width = np.full(len(rows), start), end - start
        for halving in range(_HALVINGS + 1):
            places = starts[:, None] + width * nodes
            values, noise = self._values(rows[own], places, None, width)
            size = np.abs(values) @ weights * width
            allowed = TOLERANCE * (self.sizes[rows] + np.bincount(own, size, len(rows)))[own]
            rough = np.abs(values @ last).sum(axis=1) * width
            good = rough <= allowed + _TINY + 4 * width * (noise @ weights)
            if halving == _HALVINGS or np.bincount(own).max() > _MOST_PANELS:
                for panel in np.flatnonzero(rough > 100 * allowed)[:1]:
                    raise self._fault(rows[own[panel]], "has a term that is singular or oscillates")
                good[:] = True
            totals += np.bincount(own[good], values[good] @ weights * width, len(rows))
            self.sizes[rows] += np.bincount(own[good], size[good], len(rows))
            if good.all():
                break
            own, width = np.repeat(own[~good], 2), width / 2
            starts = (starts[~good, None] + [0, width]).ravel()
        return totals

    def _values(
        self,
        rows: NDArray[np.intp],
        places: FloatArray,
        allowed: FloatArray | None,
        width: float = 1,
    ) -> tuple[FloatArray, FloatArray]:
        """The term times its index, and its rounding error, in the cheapest fit arithmetic."""
        index = np.broadcast_to(np.exp(-places), (len(rows), places.shape[1]))
        given = {name: column[rows, None] for name, column in self.columns.items()}
        given[self.index] = index
        values, noise = _weighted(bounded(self.term, inputs(given, np.float64), np.float64), index)
        if allowed is None:
            sure = np.where(noise < np.abs(values), np.abs(values), 0).mean(axis=1)
            allowed = TOLERANCE * (self.sizes[rows] / width + sure)[:, None]
        for precision in (np.longdouble, None):
            if not (poor := ~(noise <= allowed + _TINY) | ~np.isfinite(values)).any():
                break
            some = {name: np.broadcast_to(x, index.shape)[poor] for name, x in given.items()}
            if precision:
                found = bounded(self.term, inputs(some, precision), precision)
            else:
                found = Bounded(accurate(self.term, some, TOLERANCE / 8))
            values[poor], noise[poor] = _weighted(found, index[poor])
        for row in np.flatnonzero(~np.isfinite(values).all(axis=1))[:1]:
            raise self._fault(rows[row], "has a term that is undefined, or too large for a double")
        return values, noise

    def _fault(self, row: Row, what: str) -> InputError:
        return InputError(
            f"At {describe_row(self.columns, row)} the integral {what}. Its term may be singular "
            "at its limits only: split it at any other such point."
        )


def _weighted(found: Bounded, index: FloatArray) -> tuple[FloatArray, FloatArray]:
    return (found.value * index).astype(float), (found.slack * index).astype(float)
