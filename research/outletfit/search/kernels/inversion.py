"""The values that a hole must take for the formula to meet the target in each row."""

import math

import numpy as np

from outletfit.search.kernels.compiler import kernel
from outletfit.search.kernels.evaluation import apply_arithmetic, apply_function, assign
from outletfit.search.kernels.layout import (
    ABS,
    ADD,
    ASIN,
    ATAN,
    COS,
    DIV,
    EXP,
    LOG,
    LOG10,
    MUL,
    NEG,
    POW,
    SIN,
    SQRT,
    SUB,
    TAN,
    Record,
    Vector,
)
from outletfit.search.kernels.programs import is_unary, is_whole, left_of


@kernel
def _nearest(angle: float, period: float, now: float) -> float:
    return float(angle + period * np.rint((now - angle) / period))


@kernel
def _undo_one(op: int, y: float, now: float) -> float:
    """The x with op(x) = y that is nearest to the present one."""
    if op in (SIN, COS):
        shift = 0.0 if op == SIN else math.pi / 2
        angle = np.arcsin(min(max(y, -1.0), 1.0))
        a = _nearest(angle - shift, 2 * math.pi, now)
        b = _nearest(math.pi - angle - shift, 2 * math.pi, now)
        return a if abs(a - now) < abs(b - now) else b
    if op == TAN:
        return _nearest(np.arctan(y), math.pi, now)
    if op in (SQRT, ABS):
        return math.nan if y < 0.0 else y * y if op == SQRT else math.copysign(y, now)
    return -y if op == NEG else 10.0**y if op == LOG10 else float(np.arctanh(y))


@kernel
def _undo_function(op: int, wanted: Vector, now: Vector, work: Vector) -> None:
    if op in (EXP, LOG, ASIN, ATAN):
        inverse = LOG if op == EXP else EXP if op == LOG else SIN if op == ASIN else TAN
        apply_function(inverse, work, wanted)
        assign(wanted, work, 1.0)
    else:
        for row in range(len(wanted)):
            wanted[row] = _undo_one(op, wanted[row], now[row])


@kernel
def _undo_power(wanted: Vector, a: Vector, b: Vector, work: Vector, side: int, whole: bool) -> None:
    """Solve a**b = wanted for a (side 0) or b (side 1)."""
    odd = whole and int(b[0]) % 2 == 1
    for row in range(len(wanted)):
        work[row] = abs(wanted[row]) if odd else wanted[row]
    if side == 1:
        apply_function(LOG, wanted, work)
        apply_function(LOG, work, a)
        apply_arithmetic(DIV, wanted, wanted, work)
        return
    apply_function(LOG, work, work)
    apply_arithmetic(DIV, work, work, b)
    apply_function(EXP, work, work)
    for row in range(len(wanted)):
        sign = wanted[row] if odd else a[row] if whole else 1.0
        wanted[row] = math.copysign(work[row], sign)


@kernel
def invert(tape: Record, program: Record, hole: int, wanted: Vector, work: Vector) -> None:
    """After `forward`, turn the values wanted of the root into those wanted of the hole.

    A row that no value of the hole can satisfy becomes NaN.
    """
    node = program.length - 1
    while node != hole:
        op = program.op[node]
        if is_unary(op):
            _undo_function(op, wanted, tape.value[node - 1], work)
            node -= 1
            continue
        left = left_of(program, node)
        a, b, side = tape.value[left], tape.value[node - 1], int(hole > left)
        if op == POW:
            _undo_power(wanted, a, b, work, side, is_whole(program, node - 1))
        elif side == 1 and op in (SUB, DIV):
            apply_arithmetic(op, wanted, a, wanted)
        else:
            inverse = SUB if op == ADD else ADD if op == SUB else DIV if op == MUL else MUL
            apply_arithmetic(inverse, wanted, wanted, a if side else b)
        node = node - 1 if side else left
