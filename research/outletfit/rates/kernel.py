"""The compiled right-hand side with its forward sensitivities, and a quick integrator for it.

A system is one postfix program, with an equation after each of `ends`. The vector `z` holds the
states, and then their derivatives by each constant and by each state's start, a block apiece.
"""

import math

import numpy as np
from scipy.integrate import RK45

from outletfit.arrays import FloatArray
from outletfit.search.kernels.compiler import entry_point, inlined, kernel
from outletfit.search.kernels.dispatch import Scalar, compiled, on_number
from outletfit.search.kernels.functions import FUNCTION_CODES, FUNCTIONS, value_of
from outletfit.search.kernels.layout import (
    ADD,
    DIV,
    MIN,
    MUL,
    NEG,
    POW,
    SQRT,
    SUB,
    TUNED,
    VARIABLE,
)

Codes = np.ndarray

# The rows of `code`. A link is an operator's left operand, or the constant that a leaf follows.
OP, LINK = range(2)
# The rows of `tape`. A tuned leaf is its constant times its ratio.
VALUE, RATIO, LEFT_SLOPE, RIGHT_SLOPE, ADJOINT = TAPE_ROWS = range(5)
WHOLE_POWER = -1  # an operation of its own, since it is common and needs no logarithm
WORK_ROWS = 8  # the stages, and the next point

# Dormand and Prince's pair of orders 5 and 4, with its interpolant.
_WEIGHTS = np.zeros((7, 6))
_WEIGHTS[:6, :5], _WEIGHTS[6] = RK45.A, RK45.B
_NODES, _ERRORS, _DENSE = np.append(RK45.C, 1.0), np.array(RK45.E), np.array(RK45.P)
_FEWEST_STEPS = 8


def _slope(name: str) -> Scalar:
    function = FUNCTIONS[name]
    value, chain = inlined(function.value), inlined(function.chain)
    return compiled(f"{name}_slope", lambda x: chain(1.0, x, value(x)))


_slope_of = on_number({code: _slope(name) for name, code in FUNCTION_CODES.items()})


@kernel
def _power(a: float, b: float) -> tuple[float, float, float]:
    """The value and both slopes. A fractional power of an amount that has run out is 0."""
    if a > 0.0:
        logarithm = np.log(a)
        y = np.exp(b * logarithm)
        return y, b * y / a, y * logarithm
    if b != np.floor(b):
        return 0.0 if b > 0.0 else math.nan, 0.0, 0.0
    return a**b, b * a ** (b - 1.0), 0.0


@kernel
def _apply(op: int, a: float, b: float) -> tuple[float, float, float]:
    """The value, and its slopes by the left operand and by the right or only one."""
    if op == MUL:
        return a * b, b, a
    if op == ADD:
        return a + b, 1.0, 1.0
    if op == SUB:
        return a - b, 1.0, -1.0
    if op == DIV:
        return a / b, 1.0 / b, -a / (b * b)
    if op == WHOLE_POWER:
        lower = a ** (int(b) - 1)
        return lower * a, b * lower, 0.0
    if op == POW:
        return _power(a, b)
    if op < NEG:
        return (a, 1.0, 0.0) if (a <= b) == (op == MIN) else (b, 0.0, 1.0)
    if op == SQRT and b <= 0.0:
        return 0.0, 0.0, 0.0
    return value_of(op, b), 0.0, _slope_of(op, b)


@kernel
def _piece(knots: FloatArray, t: float) -> int:
    low, high = 0, len(knots) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if knots[middle] <= t:
            low = middle
        else:
            high = middle
    return low


@kernel
def _rates(
    code: Codes,
    ends: Codes,
    tape: FloatArray,
    knots: FloatArray,
    cubics: FloatArray,
    t: float,
    z: FloatArray,
    out: FloatArray,
) -> None:
    states, piece, first = len(ends), _piece(knots, t), 0
    since = t - knots[piece]
    for index in range(len(out)):
        out[index] = 0.0
    for state in range(states):
        last = ends[state] - 1
        for node in range(first, last + 1):
            op = code[OP, node]
            if op >= VARIABLE + states:
                c = cubics[piece, op - VARIABLE - states]
                tape[VALUE, node] = ((c[0] * since + c[1]) * since + c[2]) * since + c[3]
            elif op >= VARIABLE:
                tape[VALUE, node] = z[op - VARIABLE]
            elif op < TUNED:
                a, b = tape[VALUE, code[LINK, node]], tape[VALUE, node - 1]
                y, by_a, by_b = _apply(op, a, b)
                tape[VALUE, node], tape[LEFT_SLOPE, node], tape[RIGHT_SLOPE, node] = y, by_a, by_b
        out[state], tape[ADJOINT, last] = tape[VALUE, last], 1.0
        for node in range(last, first - 1 if len(z) > states else last, -1):
            op, link, adjoint = code[OP, node], code[LINK, node], tape[ADJOINT, node]
            if op < TUNED:
                tape[ADJOINT, link] = adjoint * tape[LEFT_SLOPE, node]
                tape[ADJOINT, node - 1] = adjoint * tape[RIGHT_SLOPE, node]
            elif op == TUNED:
                out[(1 + link) * states + state] += adjoint * tape[RATIO, node]
            elif VARIABLE <= op < VARIABLE + states:
                for block in range(states, len(z), states):
                    out[block + state] += adjoint * z[block + op - VARIABLE]
        first = last + 1


@entry_point
def rates(
    code: Codes,
    ends: Codes,
    tape: FloatArray,
    knots: FloatArray,
    cubics: FloatArray,
    t: float,
    z: FloatArray,
    out: FloatArray,
) -> None:
    """The derivative of `z`, for SciPy's solvers."""
    _rates(code, ends, tape, knots, cubics, t, z, out)


@entry_point
def integrate(
    code: Codes,
    ends: Codes,
    tape: FloatArray,
    knots: FloatArray,
    cubics: FloatArray,
    times: FloatArray,
    path: FloatArray,
    work: FloatArray,
    small: FloatArray,
    tolerance: float,
    most: int,
) -> int:
    """Fill `path` from its first row. Returns the steps taken, negated if `most` were too few.

    A state's error is relative to its size plus `small`. No step crosses a knot of the inputs.
    """
    size, t, end, row, steps = path.shape[1], times[0], times[-1], 1, 0
    z, trial = path[-1], work[7]  # the last row holds the current point until it is reached
    for index in range(size):
        z[index] = path[0, index]
    h, longest = 0.5 * (times[1] - t), (end - t) / _FEWEST_STEPS
    _rates(code, ends, tape, knots, cubics, t, z, work[0])
    while t < end:
        steps += 1
        if steps > most or not h > 1e-10 * longest:
            return -steps
        stop = min(knots[_piece(knots, t) + 1], end)
        step = min(h, longest, stop - t)
        for stage in range(1, 7):
            for index in range(size):
                trial[index] = z[index]
            for before in range(stage):
                weight = step * _WEIGHTS[stage, before]
                for index in range(size):
                    trial[index] += weight * work[before, index]
            _rates(code, ends, tape, knots, cubics, t + _NODES[stage] * step, trial, work[stage])
        error = 1e-20
        for state in range(len(ends)):
            total = 0.0
            for stage in range(7):
                total += _ERRORS[stage] * work[stage, state]
            error += (step * total / (tolerance * (abs(z[state]) + small[state]))) ** 2
        if not error <= 1.0:
            h = step * (max(0.2, 0.9 * error**-0.1) if error < math.inf else 0.1)
            continue
        reached = stop if step == stop - t else t + step
        while row < len(times) - 1 and times[row] <= reached:
            x = (times[row] - t) / step
            for index in range(size):
                path[row, index] = z[index]
            for stage in range(7):
                p = _DENSE[stage]
                weight = step * x * (p[0] + x * (p[1] + x * (p[2] + x * p[3])))
                for index in range(size):
                    path[row, index] += weight * work[stage, index]
            row += 1
        for index in range(size):
            z[index], work[0, index] = trial[index], work[6, index]
        t, h = reached, max(h if step < h else 0.0, step * min(5.0, 0.9 * error**-0.1))
    return steps
