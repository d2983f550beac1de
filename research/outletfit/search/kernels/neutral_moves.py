"""Rewrites that keep the parent's value but give the next move other subtrees to work on."""

import numpy as np

from outletfit.search.kernels.absorption import lift, survey
from outletfit.search.kernels.chance import any_node, below
from outletfit.search.kernels.compiler import kernel
from outletfit.search.kernels.forms import edit, form, form_table
from outletfit.search.kernels.layout import (
    ADD,
    CAPACITY,
    DIV,
    EXP,
    LOG,
    MUL,
    POW,
    SQRT,
    SUB,
    TUNED,
    Record,
)
from outletfit.search.kernels.programs import left_of
from outletfit.search.kernels.simplification import simplify

_ANYTHING = -1

_IDENTITIES = (  # the node's operation, its left operand's, its right operand's, the new form
    (ADD, _ANYTHING, _ANYTHING, "B A +"),
    (MUL, _ANYTHING, _ANYTHING, "B A *"),
    (ADD, ADD, _ANYTHING, "A1 A2 B + +"),
    (ADD, ADD, _ANYTHING, "A1 B + A2 +"),
    (ADD, SUB, _ANYTHING, "A1 B A2 - +"),
    (ADD, SUB, _ANYTHING, "A1 B + A2 -"),
    (ADD, _ANYTHING, ADD, "A B1 + B2 +"),
    (ADD, _ANYTHING, SUB, "A B1 + B2 -"),
    (SUB, ADD, _ANYTHING, "A1 A2 B - +"),
    (SUB, ADD, _ANYTHING, "A1 B - A2 +"),
    (SUB, SUB, _ANYTHING, "A1 A2 B + -"),
    (SUB, _ANYTHING, ADD, "A B1 - B2 -"),
    (SUB, _ANYTHING, SUB, "A B2 + B1 -"),
    (MUL, MUL, _ANYTHING, "A1 A2 B * *"),
    (MUL, MUL, _ANYTHING, "A1 B * A2 *"),
    (MUL, DIV, _ANYTHING, "A1 B A2 / *"),
    (MUL, DIV, _ANYTHING, "A1 B * A2 /"),
    (MUL, _ANYTHING, MUL, "A B1 * B2 *"),
    (MUL, _ANYTHING, DIV, "A B1 * B2 /"),
    (DIV, MUL, _ANYTHING, "A1 A2 B / *"),
    (DIV, MUL, _ANYTHING, "A1 B / A2 *"),
    (DIV, DIV, _ANYTHING, "A1 A2 B * /"),
    (DIV, DIV, _ANYTHING, "A1 B / A2 /"),
    (DIV, _ANYTHING, MUL, "A B1 / B2 /"),
    (DIV, _ANYTHING, DIV, "A B2 * B1 /"),
    (MUL, _ANYTHING, ADD, "A B1 * A B2 * +"),
    (MUL, _ANYTHING, SUB, "A B1 * A B2 * -"),
    (DIV, ADD, _ANYTHING, "A1 B / A2 B / +"),
    (DIV, SUB, _ANYTHING, "A1 B / A2 B / -"),
    (ADD, _ANYTHING, DIV, "A B2 * B1 + B2 /"),
    (POW, MUL, _ANYTHING, "A1 B ** A2 B ** *"),
    (POW, DIV, _ANYTHING, "A1 B ** A2 B ** /"),
    (POW, POW, _ANYTHING, "A1 A2 B * **"),
    (POW, _ANYTHING, MUL, "A B1 ** B2 **"),
    (POW, EXP, _ANYTHING, "A2 B * exp"),
    (MUL, EXP, EXP, "A2 B2 + exp"),
    (MUL, _ANYTHING, LOG, "B2 A ** log"),
    (ADD, LOG, LOG, "A2 B2 * log"),
    (SUB, LOG, LOG, "A2 B2 / log"),
    (EXP, _ANYTHING, ADD, "B1 exp B2 exp *"),
    (EXP, _ANYTHING, SUB, "B1 exp B2 exp /"),
    (EXP, _ANYTHING, MUL, "B1 exp B2 **"),
    (LOG, _ANYTHING, MUL, "B1 log B2 log +"),
    (LOG, _ANYTHING, DIV, "B1 log B2 log -"),
    (LOG, _ANYTHING, POW, "B2 B1 log *"),
    (SQRT, _ANYTHING, MUL, "B1 sqrt B2 sqrt *"),
    (SQRT, _ANYTHING, DIV, "B1 sqrt B2 sqrt /"),
)
_PATTERNS = np.array([row[:3] for row in _IDENTITIES])
_FORMS = form_table(*(row[3] for row in _IDENTITIES))
_SCALED, _SHIFTED = form("c V *"), form("V c +")


@kernel
def _apply_identity(island: Record, program: Record, node: int) -> None:
    left = program.op[left_of(program, node)] if program.op[node] <= POW else _ANYTHING
    right = program.op[node - 1]
    chosen, matches = -1, 0
    for row in range(len(_PATTERNS)):
        op, a, b = _PATTERNS[row, 0], _PATTERNS[row, 1], _PATTERNS[row, 2]
        if op == program.op[node] and a in (_ANYTHING, left) and b in (_ANYTHING, right):
            matches += 1
            if below(island, matches) == 0:
                chosen = row
    if chosen >= 0:
        edit(program, island.algebra.draft, node, _FORMS[chosen], 0.0, 0)


@kernel
def _move_constant(island: Record, program: Record, leaf: int) -> None:
    """Carry a factor or an offset a few levels up, as from 2*x + 6 to 2*(x + 3)."""
    algebra = island.algebra
    survey(algebra, program)
    node, factor, offset = lift(algebra, program, leaf, 1 + below(island, 4), True)
    if node > leaf and offset != 0.0:
        edit(program, algebra.draft, node, _SHIFTED, offset, 0)
    elif node > leaf:
        edit(program, algebra.draft, node, _SCALED, factor, 0)


@kernel
def rearrange(island: Record, program: Record) -> None:
    """Apply a few random identities. The program may grow by a few nodes."""
    for _ in range(3):
        node = any_node(island, program)
        if program.op[node] < TUNED:
            _apply_identity(island, program, node)
        elif program.op[node] == TUNED:
            _move_constant(island, program, node)
        if program.length == CAPACITY:
            return
    simplify(island.algebra, program, island.operators)
