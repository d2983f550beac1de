"""Constants that meet requirements: the best such, and a short way to print them exactly.

The optimum comes from the quadratic penalty method on the sampled conditions. Then the constants
are rounded, but for those that `equalities` solves for.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.formulas import tree as trees
from outletfit.formulas.evaluation import differentiate
from outletfit.formulas.tree import Node
from outletfit.requirements.conditions import Conditions
from outletfit.requirements.domain import Points
from outletfit.requirements.equalities import Equalities, independent
from outletfit.requirements.prover import QUICK, THOROUGH
from outletfit.requirements.specification import Specification

# A point's residuals, and their derivatives by its constants.
Residuals = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
_Linear = tuple[Conditions, FloatArray, FloatArray]  # with their totals, and those by each constant

_PENALTIES = (1.0, 1e2, 1e4, 1e6)
_MARGINS = (0.0, 1e-10, 1e-7, 1e-5, 1e-3)  # by which inequalities are overdone, until they hold
_EVALUATIONS = 40
_MET, _HOPELESS = 1e-13, 3.0  # a miss, and a miss times its penalty, after which no round helps
_NEARLY = 1e-5  # what the penalty method must bring a miss down to
_MOST_CHECKS = 8
_IDLE = 1e-7  # a constant that changes the error by a smaller share is tried as zero
_HUGE = 1e30


@dataclass(frozen=True)
class Constrained:
    """A formula's free constants under a specification. A `point` holds their values.

    Attributes:
        cases: The formula in each of its groups, with those constants as names.
        bounds: The lowest and the highest point, if there are any.
        tolerance: The share of the squares that a step of the solver must gain.
        work: That of the proof which a point must not be refuted by.
    """

    specification: Specification
    cases: tuple[Node, ...]
    names: tuple[str, ...]
    bounds: tuple[FloatArray, FloatArray] | None = None
    tolerance: float = 1e-11
    work: int = THOROUGH

    def trees(self, point: FloatArray) -> list[Node]:
        numbers = {name: trees.number(x) for name, x in zip(self.names, point, strict=True)}
        return [trees.absorb_signs(trees.substitute(case, numbers)) for case in self.cases]

    def is_met(self, point: FloatArray) -> bool:
        cases = self.trees(point)
        return all(self.specification.is_met(cases, work) for work in (QUICK, self.work))

    def best(
        self,
        residuals: Residuals,
        start: FloatArray,
        accept: Callable[[FloatArray], Iterator[FloatArray]],
    ) -> FloatArray | None:
        """The least squares that meet the specification, in the first form that `accept` offers."""
        point, checks = start, 0
        for margin in _MARGINS if self.names else ():
            point = self.optimum(residuals, point, margin)
            if np.abs(self._misses(point, 0.0)[0]).max(initial=0.0) > _NEARLY:
                break
            for option in islice(accept(point), _MOST_CHECKS if not checks else 2):
                checks += 1
                if self.is_met(option):
                    return option
            if not checks or all(each.equal for each in self._conditions):  # no margin can help
                break
        return None

    def optimum(self, residuals: Residuals, start: FloatArray, margin: float = 0.0) -> FloatArray:
        from scipy.optimize import least_squares

        last: dict[tuple[bytes, float], tuple[FloatArray, FloatArray]] = {}

        def both(
            point: FloatArray, weight: float, about: FloatArray
        ) -> tuple[FloatArray, FloatArray]:
            if (key := (point.tobytes(), weight)) not in last:
                (own, slopes), (misses, more) = residuals(point), self._misses(point, margin, about)
                stacked = np.r_[own, weight * misses], np.vstack([slopes, weight * more])
                last.clear()
                last[key] = _tamed(stacked[0], _HUGE), _tamed(stacked[1], 0.0)
            return last[key]

        point, rows = start, math.sqrt(len(residuals(start)[0]))
        for penalty in _PENALTIES:
            with np.errstate(all="ignore"):
                point = least_squares(
                    lambda *each: both(*each)[0],
                    point,
                    lambda *each: both(*each)[1],
                    bounds=self.bounds or (-np.inf, np.inf),
                    args=(penalty * rows, point),
                    x_scale="jac",
                    max_nfev=_EVALUATIONS,
                    **{"ftol": self.tolerance, "xtol": 1e-13, "gtol": None},
                ).x
            miss = np.abs(self._misses(point, margin)[0]).max()
            if miss < _MET or miss * penalty > _HOPELESS:
                break
        return point

    def printable(
        self, point: FloatArray, error: Callable[[FloatArray], float], allowed: float, digits: int
    ) -> Iterator[FloatArray]:
        """Points of ever more `digits`, with each equality exact and an allowed error."""
        least, seen = error(point), set[bytes]()
        idle = [
            abs(error(point * keep) - least) <= _IDLE * least for keep in 1 - np.eye(len(point))
        ]

        def is_allowed(option: FloatArray) -> bool:
            inside = not self.bounds or (option == np.clip(option, *self.bounds)).all()
            return bool(inside and error(option) <= allowed)

        equalities = Equalities(self._gaps, self.units(point), is_allowed)

        def options(values: FloatArray) -> Iterator[FloatArray]:
            for count in range(digits, 18):
                short = np.array([trees.number(x, count).value for x in values])
                option = equalities.solved(np.clip(short, *self.bounds) if self.bounds else short)
                if option is not None and option.tobytes() not in seen:
                    seen.add(option.tobytes())
                    yield option

        yield from islice(options(np.where(idle, 0.0, point)), int(any(idle)))
        yield from options(point)

    def binding(self, point: FloatArray) -> FloatArray:
        """Independent gradients of the equalities, by the constants."""
        units, rows = self.units(point), [np.zeros((1, len(point)))]
        for conditions, _, slopes in self._linearised(point):
            rows.append(slopes[conditions.equal & (conditions.slack < _NEARLY)] * units)
        return independent(_tamed(np.vstack(rows), 0.0)) / np.maximum(units, 1e-300)

    def units(self, point: FloatArray) -> FloatArray:
        """Each constant's size, or for one that has gone to zero a change that matters."""
        slopes = [_tamed(np.abs(s), 0.0) for c, _, s in self._linearised(point) if c.equal]
        steepest = np.vstack([np.full(len(point), 1e-300), *slopes]).max(axis=0)
        has_gone = (np.abs(point) * steepest < 1e-4) & (steepest > 1e-9)
        return np.where(has_gone, 1e-2 / steepest, np.abs(point))

    def _gaps(self, point: FloatArray) -> FloatArray:
        equalities = [each for each in self.specification.requirements if each.is_equality]
        domain, cases = self.specification.domain, self.trees(point) if equalities else []
        return np.concatenate([[], *(r.gaps(t, domain) for t in cases for r in equalities)])

    @cached_property
    def _conditions(self) -> Sequence[Conditions]:
        return [each for each in self.specification.dense if each.weights.any()]

    def _linearised(self, point: FloatArray, about: FloatArray | None = None) -> Iterator[_Linear]:
        """In units, taken at `about`, that keep a huge value far away from swamping the rest."""
        units = self._units_at((point if about is None else about).tobytes())
        for (conditions, totals, slopes, _), unit in zip(self._raw(point), units, strict=True):
            with np.errstate(all="ignore"):
                yield conditions, totals / unit, slopes / unit[:, None]

    @cached_property
    def _points(self) -> Points:
        """Those of all the conditions, so that a formula is evaluated once."""
        names = self.specification.domain.spans
        return {n: np.concatenate([[], *(c.points[n] for c in self._conditions)]) for n in names}

    def _raw(
        self, point: FloatArray
    ) -> Iterator[tuple[Conditions, FloatArray, FloatArray, FloatArray]]:
        constants: Mapping[str, float] = dict(zip(self.names, point, strict=True))
        ends = np.cumsum([len(each) for each in self._conditions])
        for case in self.cases:
            values, slopes = differentiate(case, {**self._points, **constants}, self.names)
            for conditions, end in zip(self._conditions, ends, strict=True):
                own = slice(end - len(conditions), end)
                with np.errstate(all="ignore"):
                    terms = conditions.terms(values[own])
                    totals = terms.sum(axis=0) - conditions.offset
                    by_constant = conditions.terms(slopes[own]).sum(axis=0)
                yield conditions, totals, by_constant, np.abs(terms).max(axis=0)

    @cached_property
    def _units_at(self) -> Callable[[bytes], list[FloatArray]]:
        @lru_cache(maxsize=2)
        @np.errstate(all="ignore")
        def units(key: bytes) -> list[FloatArray]:
            found, point = [], np.frombuffer(key)
            for conditions, _, slopes, sizes in self._raw(point):
                reach = np.nan_to_num(np.abs(slopes * point).max(axis=1))
                # Neighbours differ little, so their difference counts as a slope would.
                least = 1.0 if conditions.equal or conditions.anchored.any() else 1e-5
                found.append(np.maximum(reach, least * np.maximum(np.nan_to_num(sizes), 1.0)))
            return found

        return units

    def _misses(
        self, point: FloatArray, margin: float, about: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray]:
        misses, slopes = [np.zeros(1)], [np.zeros((1, len(point)))]
        for conditions, totals, more in self._linearised(point, about):
            with np.errstate(all="ignore"):
                if conditions.equal:
                    spare = conditions.slack + conditions.closing * np.abs(np.roll(totals, 1))
                    missed = np.sign(totals) * (np.abs(totals) - spare)
                    acts = (np.abs(totals) >= spare) & np.isfinite(totals)
                else:
                    missed = totals - margin * np.minimum(np.abs(more * point).max(axis=1), 1.0)
                    acts = (missed < 0) & np.isfinite(missed)
            misses.append(np.where(acts, missed, 0.0))
            slopes.append(np.where(acts[:, None], more, 0.0))
        return np.concatenate(misses), np.vstack(slopes)


def _tamed(values: FloatArray, undefined: float) -> FloatArray:
    return np.clip(np.nan_to_num(values, nan=undefined), -_HUGE, _HUGE)
