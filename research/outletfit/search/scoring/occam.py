"""Occam factors: what a formula's constants cost, by Laplace's approximation.

A constant's prior is proper, and as wide as it takes to move the formula across the target's
spread. So it is the same in any units. A formula that holds only in special units is charged for
the constants that it would need in others.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import agm

from outletfit.arrays import FloatArray
from outletfit.fitting.likelihood.noise import Noise
from outletfit.search.expression.program import Program
from outletfit.search.kernels.layout import ADD, DIV, MUL, NEG, POW, SUB, TUNED, VARIABLE
from outletfit.search.problem.task import SearchTask
from outletfit.search.scoring.constant_optimization import ConstantOptimizer

_PROBED_ROWS = 256
_USUAL_EXPONENT = 1.2  # the median size
_LOG_WIDTH = 0.7  # an effect is usually within a factor of two of the usual one
_NATURAL_UNITS = 0.002  # the prior probability that a table's units leave constants at exactly 1
_DETERMINED = 2.0  # the least ratio of a constant's scale to its standard error
# Such a fit lies on a ridge, where the formula tends to a simpler one. Laplace's approximation
# takes the ridge for the whole of the prior, and it is a small part.
_UNDETERMINED = 3.0
_INTERCEPT, _LINEAR, _INNER, _EXPONENT = range(4)


@dataclass(frozen=True)
class Occam:
    """`determined` is whether the rows narrow every constant down from its prior."""

    nats: float
    determined: bool


class OccamFactors:
    """For one task and one scale of the noise. The priors' widths are taken from a sample."""

    def __init__(self, task: SearchTask, noise: Noise) -> None:
        rows = task.rows
        sample = rows.select(np.random.default_rng(0).permutation(len(rows))[:_PROBED_ROWS])
        self._probe = ConstantOptimizer(task, sample, 2, noise)
        self._rows, self._scale = len(rows), math.sqrt(len(rows) / len(sample))
        self._charges_units = not task.settings.dimensions
        self._spread, self._level = spread_and_level(rows.target, rows.weight, noise)

    def of(self, program: Program, information: FloatArray, scatter: float) -> Occam:
        """`information` is JᵀJ of the tuned constants on every row."""
        values, slopes = self._probe.slopes(program)
        slopes = np.nan_to_num(slopes, posinf=0.0, neginf=0.0) * self._scale
        order, roles = _roles(program.ops)
        nodes = [program.tuned[index] for index in order]
        numbers = np.take(program.numbers, nodes)
        pivots, precisions = _precisions(information[np.ix_(order, order)] / scatter**2)
        reach = self._reach(slopes[nodes], pivots * scatter**2, roles)
        narrowing = np.square(self._widths(numbers, reach, roles)) * pivots
        # The scatter is estimated with a degree of freedom less for each, which costs half a nat.
        nats = 0.5 * (np.log(self._rows + narrowing).sum() - len(nodes))
        if self._charges_units:
            nats += _units_cost(program, values, slopes, scatter)
        # In some units a coefficient follows an exponent or a rate by orders of magnitude.
        precisions = np.where(roles <= _LINEAR, pivots, precisions)
        scales = np.hypot(numbers, np.where(roles == _EXPONENT, 1.0, self._spread / reach))
        # An exponent that may be 0 only tells the rows at x = 0 from the others.
        scales = np.where(
            roles == _EXPONENT, np.minimum(scales, _DETERMINED * np.abs(numbers)), scales
        )
        grouped = np.isin(nodes, [each.node for each in program.effects])  # they stand for means
        determined = bool(np.all(grouped | (np.square(scales) * precisions > _DETERMINED**2)))
        nats += _UNDETERMINED * (not determined)
        return Occam(float(nats) if math.isfinite(nats) else math.inf, determined)

    def _reach(self, slopes: FloatArray, least: FloatArray, roles: FloatArray) -> FloatArray:
        """How far a unit of each constant moves the formula. A sample may miss rare rows."""
        if roles.size and roles[0] == _INTERCEPT:  # which takes up any shift of the others
            shift = slopes[0] / np.linalg.norm(slopes[0])
            slopes = np.vstack([slopes[:1], slopes[1:] - np.outer(slopes[1:] @ shift, shift)])
        squares = np.maximum(np.square(slopes).sum(axis=1), least)
        return np.asarray(np.sqrt(np.maximum(squares, 1e-280) / self._rows))

    def _widths(self, numbers: FloatArray, reach: FloatArray, roles: FloatArray) -> FloatArray:
        """Those of normal priors as high as the constants' own are at their fitted values."""
        spread, level = self._spread, self._level
        left = spread if _INTERCEPT in roles else level  # for the other constants to explain
        usual = np.where(roles <= _LINEAR, left, spread)
        density = effect_density(numbers * reach, usual, spread, left)
        if _INTERCEPT in roles:
            density[0] = effect_density(np.array(level), np.array(level), spread, level)
        density *= reach
        density = np.where(roles == _EXPONENT, exponent_density(numbers), density)
        return np.asarray(1 / (math.sqrt(math.tau) * density))


def least_constant_cost(rows: int) -> float:
    """Its digits to 1/√rows of its range, as in Schwarz's criterion, less the half nat."""
    return 0.5 * (math.log(rows) - 1)


def effect_density(
    effect: FloatArray, usual: FloatArray, spread: float, level: float
) -> FloatArray:
    """The prior density of a constant's effect, which is its size times the formula's slope by it.

    Half of it is lognormal about the usual effect, since an experiment is laid out to show its
    law. The rest is flat up to the target's spread, even in the logarithm up to its level, and
    falls as Cauchy's beyond, where terms must cancel. Gauss's mean normalises that part.
    """
    size = np.maximum(np.abs(effect), 1e-300)
    peak = np.exp(-0.5 * np.square(np.log(size / usual) / _LOG_WIDTH)) / (2 * size)
    broad = agm(spread, level) / (math.pi * np.hypot(spread, size) * np.hypot(level, size))
    return np.asarray(0.5 * peak / (_LOG_WIDTH * math.sqrt(math.tau)) + 0.5 * broad)


def exponent_density(exponent: FloatArray) -> FloatArray:
    """Cauchy's."""
    return np.asarray(_USUAL_EXPONENT / (math.pi * (_USUAL_EXPONENT**2 + np.square(exponent))))


def spread_and_level(target: FloatArray, weight: FloatArray, noise: Noise) -> tuple[float, float]:
    """The target's standard deviation and its root mean square, on the scale of the residuals."""
    if noise.is_additive:
        mean = np.average(target, weights=np.square(weight / weight.max()))
        return _rms((target - mean) * weight), _rms(target * weight)
    scaled = np.arcsinh(target / noise.floor) if noise.floor else np.log(np.abs(target))
    return float(scaled.std()), max(float(scaled.std()), 1.0)


def _rms(values: FloatArray) -> float:
    return max(math.sqrt(np.mean(np.square(values))), 1e-150)


@lru_cache(maxsize=4096)
def _roles(ops: tuple[int, ...]) -> tuple[list[int], FloatArray]:
    """An order of the tuned constants, from the most linear, and their roles in that order.

    A change of units alters a constant by a function of later ones, and so leaves its pivot alone.
    """
    program = Program(ops, (0.0,) * len(ops))
    roles = dict.fromkeys(program.roots, _INNER) | {program.size - 1: _INTERCEPT}
    for node in reversed(range(program.size)):
        op, role = ops[node], roles[node]
        for side, operand in enumerate(program.operands(node)):
            if op in (ADD, SUB, NEG):
                roles[operand] = role
            elif op == MUL or (op == DIV and not side):
                roles[operand] = max(role, _LINEAR)
            else:
                is_exponent = op == POW and side and ops[operand] == TUNED
                roles[operand] = _EXPONENT if is_exponent else _INNER
    own = np.array([roles[node] for node in program.tuned], dtype=float)
    order = np.argsort(own, kind="stable")
    return order.tolist(), own[order]


def _precisions(information: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each constant's with the later ones held, and with all others free. By Goodnight's sweep."""
    matrix, pivots = information.copy(), np.zeros(len(information))
    for index in range(len(matrix)):
        if matrix[index, index] > 1e-13 * information[index, index]:
            line, pivots[index] = matrix[index].copy(), matrix[index, index]
            matrix -= np.outer(line / pivots[index], line)
            matrix[index] = matrix[:, index] = line / pivots[index]
            matrix[index, index] = -1 / pivots[index]
    return pivots, -1 / np.where(pivots > 0, np.diag(matrix), -math.inf)


def _units_cost(program: Program, values: FloatArray, slopes: FloatArray, scatter: float) -> float:
    """The Occam factor of the changes of unit that the formula's constants cannot take up."""
    changes, ops = np.nan_to_num(values * slopes, posinf=0.0, neginf=0.0), np.array(program.ops)
    units = [changes[-1], *(changes[ops == VARIABLE + j].sum(axis=0) for j in program.columns)]
    matrix = np.array([*slopes[program.tuned], *units])
    if not np.abs(matrix).max() < 1e150:
        return -math.log(_NATURAL_UNITS)
    left = np.abs(np.diag(np.linalg.qr(matrix.T, mode="r")))[len(program.tuned) :]
    left *= left > 1e-7 * np.linalg.norm(units, axis=1)[: len(left)]  # the rest is rounding
    nats = 0.5 * np.log1p(np.square(left / scatter)).sum()
    return -math.log(_NATURAL_UNITS + (1 - _NATURAL_UNITS) * math.exp(-nats))
