"""Requirements as the kernels check them, and fits that hold a formula to them.

The blocks of rows are followed by one of anchors, and then by blocks of sampled conditions: see
`requirements.conditions`. A value that misses its condition becomes an anchor, which is a heavy
row. Its weight grows as the miss shrinks, as in the quadratic penalty method.
"""

import math

import numpy as np

from outletfit.search.kernels.arithmetic import block_at
from outletfit.search.kernels.compiler import entry_point, kernel
from outletfit.search.kernels.evaluation import forward
from outletfit.search.kernels.layout import (
    DIV,
    LANES,
    POW,
    SOFTENED,
    VARIABLE,
    Record,
    Records,
    Vector,
)
from outletfit.search.kernels.levenberg_marquardt import fit
from outletfit.search.kernels.programs import is_constant, left_of

# A block of conditions has no target, weight or parts, so those lines hold the conditions.
OFFSET, WEIGHTS, SLACK, CLOSING, FLAGS = 0, 1, 4, 5, 6
EQUAL, ANCHORED, CONNECTED = 1, 2, 4
STRIDE = LANES - 2  # a condition takes up to three lanes, so blocks overlap
MET, ANCHORS_MOVED, BROKEN = range(3)
ROUNDS = 4  # of anchoring and fitting
LOOSEST = 1e-5  # what an anchored equality may miss by, until it is solved for in the end

_SOURCE = 2  # the line of the anchors' block that says which condition each one is
_ROUNDING = 1e-11
_OUT_OF_REACH = 1.0  # in sizes of the target
_LIGHTEST, _HEAVIEST = 3.0, 3e4
_GROWTH = 10.0  # the least, each round: where the rows pull hard, a miss alone shrinks too slowly
_RISES = 5  # of the power, by a factor of 4 each, from 2 to 1024
_PASSES, _TOLERANCE = 16, 1e-5


@kernel
def precision_for(loss: float) -> float:
    """A miss that is small beside the formula's error."""
    return min(max(1e-3 * loss, 1e-12), LOOSEST)


@kernel
def _anchor(
    tape: Record, blocks: Vector, first: int, index: int, lane: int, miss: float, margin: float
) -> None:
    source, place = index * LANES + lane, 0
    while place < tape.anchors and blocks[first, _SOURCE, place] != source:
        place += 1
    if place == LANES:
        return
    before = blocks[first, WEIGHTS, place] if place < tape.anchors else 0.0
    for line in range(blocks.shape[1] if not tape.anchors else 0):
        for row in range(LANES):  # the others are rows of no weight
            blocks[first, line, row] = 0.0 if line == WEIGHTS else blocks[0, line, row]
    for line in range(blocks.shape[1]):
        blocks[first, line, place] = blocks[index, line, lane]
    factor = blocks[index, WEIGHTS, lane]
    target = (blocks[index, OFFSET, lane] + margin) / factor
    unit = abs(factor)
    if tape.scale == SOFTENED:
        unit *= np.sqrt(tape.floor * tape.floor + target * target)
    # On a logarithmic scale, only a weighted miss below 1 is nearly linear.
    weight = max(unit * max(0.5 / miss, _LIGHTEST), _GROWTH * before)
    weight = min(weight, unit * _HEAVIEST * np.sqrt(first))
    blocks[first, OFFSET, place], blocks[first, WEIGHTS, place] = target, weight
    blocks[first, _SOURCE, place], tape.anchors = source, max(tape.anchors, place + 1)


@kernel
def _divisor_signs(tape: Record, program: Record, flags: Vector) -> tuple[int, int]:
    """As bits by node, the divisors that are somewhere above zero, and those somewhere below."""
    above = below = 0
    for node in range(min(program.length, 63)):
        op = program.op[node]
        if op == DIV or (
            op == POW and is_constant(program.op[node - 1]) and program.number[node - 1] < 0
        ):
            values = tape.value[node - 1 if op == DIV else left_of(program, node)]
            for lane in range(LANES):
                if flags[lane] >= CONNECTED:
                    above |= int(values[lane] > 0.0) << node
                    below |= int(values[lane] < 0.0) << node
    return above, below


@kernel
def check(tape: Record, program: Record, blocks: Vector, first: int, precision: float) -> int:
    """Whether the conditions after the anchors' block, `first`, are met. If `first` is 0 there are
    no rows, and nothing is anchored.
    """
    verdict, before, above, below = MET, 0.0, 0, 0
    for index in range(first + 1, len(blocks)):
        block = blocks[index]
        forward(tape, program, block_at(blocks, index), False)
        values, worst, deepest = tape.value[program.length - 1], -1, 0.0
        for lane in range(STRIDE):
            total, size, flags = -block[OFFSET, lane], 0.0, int(block[FLAGS, lane])
            for k in range(3):
                if block[WEIGHTS + k, lane] != 0.0:
                    term = block[WEIGHTS + k, lane] * values[lane + k]
                    total, size = total + term, size + abs(term)
            allowed = block[SLACK, lane] + _ROUNDING * min(size, 1e300)
            allowed += block[CLOSING, lane] * abs(before) if block[CLOSING, lane] else 0.0
            allowed += precision if flags & EQUAL and flags & ANCHORED else 0.0
            before = total
            if math.isnan(values[lane]):
                return BROKEN
            if abs(total) <= allowed if flags & EQUAL else not total < -allowed:
                continue
            if not (first and flags & ANCHORED and abs(total) < _OUT_OF_REACH):
                if not (first and flags & EQUAL and flags < CONNECTED):
                    return BROKEN
                verdict = verdict or BROKEN  # unless an anchor mends this one too
                continue
            verdict = ANCHORS_MOVED
            if flags & EQUAL:
                _anchor(tape, blocks, first, index, lane, abs(total), 0.0)
            elif total < deepest:
                worst, deepest = lane, total
        if worst >= 0:
            _anchor(tape, blocks, first, index, worst, -deepest, 10 * precision)
        signs = _divisor_signs(tape, program, block[FLAGS])
        above, below = above | signs[0], below | signs[1]
        if above & below:
            return BROKEN
    return verdict


@kernel
def uses_all(program: Record, columns: Vector, count: int) -> bool:
    for place in range(count):
        found = False
        for node in range(program.length):
            found |= program.op[node] == VARIABLE + columns[place]
        if not found:
            return False
    return True


@kernel
def conform(
    tape: Record,
    program: Record,
    blocks: Vector,
    first: int,
    power: int,
    tolerance: float,
    bar: float,
) -> tuple[bool, int]:
    """Whether a fitted program meets the conditions, once it is refitted with any anchors that it
    needs, and the blocks that were evaluated. It is given up when its loss reaches `bar`.
    """
    tape.anchors, tape.anchors_block, work, reached = 0, first, 0, power
    precision, verdict = precision_for(program.loss), BROKEN
    for attempt in range(ROUNDS + _RISES + 1):
        if reached in (2, power):
            verdict = check(tape, program, blocks, first, precision)
            work += (len(blocks) - first) // 2  # with no slopes, and often cut short
        if verdict == BROKEN or (verdict == MET and reached == power):
            break
        # Least squares brings the anchors in, and only then does the power rise again.
        reached = min(4 * reached, power) if verdict == MET else 2
        passes = fit(tape, program, blocks[: first + 1], reached, _PASSES, tolerance, math.inf)
        work += passes * (first + 1)
        program.loss *= ((first + 1) / first) ** (1.0 / reached)  # the anchors are no rows
        if (verdict != MET and attempt >= ROUNDS) or not program.loss < bar:
            verdict = BROKEN
            break
        verdict = MET if 2 < reached < power else ANCHORS_MOVED
    tape.anchors_block = 0
    return verdict == MET and reached == power and program.loss <= bar, work


@entry_point
def conformed(
    tape: Records, program: Records, blocks: Vector, first: int, power: int, bar: float
) -> bool:
    return conform(tape[0], program[0], blocks, first, power, _TOLERANCE * power, bar)[0]
