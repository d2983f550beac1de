"""Random edits of the parent. Each writes the first of the brood, and says whether it could."""

import math

import numpy as np

from outletfit.search.kernels.arithmetic import ONES, dot
from outletfit.search.kernels.chance import any_node, any_operation, below, signed_scale, weighted
from outletfit.search.kernels.compiler import kernel
from outletfit.search.kernels.evaluation import assign, forward
from outletfit.search.kernels.forms import edit, form, form_table, rewrite
from outletfit.search.kernels.layout import (
    ADD,
    CAPACITY,
    DIV,
    FIXED,
    LANES,
    MUL,
    POW,
    SQRT,
    TUNED,
    VARIABLE,
    Record,
)
from outletfit.search.kernels.library import borrow
from outletfit.search.kernels.programs import (
    copy,
    extract,
    is_binary,
    is_constant,
    is_unary,
    push,
    root_of,
    same_subtree,
)

_ANY, _UNARY, _BINARY = range(3)  # the nodes that a form applies to
# How its constant is drawn, where v is the node's value in some row.
_UNUSED, _V, _NEAR_ZERO, _NEAR_ONE, _LIKE_V, _LIKE_ONE_OVER_V, _EXPONENT, _POSITIVE = range(8)
_NO_TERM, _A_VARIABLE, _BORROWED = range(3)

_EDITS = (  # form, nodes, whether `op` is a function, constant, term, rescaled, weight
    ("c", _ANY, False, _V, _NO_TERM, False, 2.0),
    ("A", _BINARY, False, _UNUSED, _NO_TERM, True, 3.0),
    ("B", _BINARY, False, _UNUSED, _NO_TERM, True, 3.0),
    ("B", _UNARY, False, _UNUSED, _NO_TERM, True, 1.0),
    ("V c +", _ANY, False, _NEAR_ZERO, _NO_TERM, False, 2.0),
    ("c V *", _ANY, False, _NEAR_ONE, _NO_TERM, False, 1.5),
    ("V c **", _ANY, False, _NEAR_ONE, _NO_TERM, False, 2.0),
    ("V c **", _ANY, False, _EXPONENT, _NO_TERM, True, 1.0),
    ("V 2 **", _ANY, False, _UNUSED, _NO_TERM, True, 0.5),
    ("A B op", _BINARY, False, _UNUSED, _NO_TERM, True, 2.0),
    ("B A op", _BINARY, False, _UNUSED, _NO_TERM, True, 1.5),
    ("B op", _UNARY, True, _UNUSED, _NO_TERM, True, 1.0),
    ("B c **", _UNARY, False, _EXPONENT, _NO_TERM, True, 0.7),
    ("A op", _BINARY, True, _UNUSED, _NO_TERM, True, 1.0),
    ("B op", _BINARY, True, _UNUSED, _NO_TERM, True, 0.7),
    ("V op", _ANY, True, _UNUSED, _NO_TERM, True, 2.5),
    ("c V * op", _ANY, True, _LIKE_ONE_OVER_V, _NO_TERM, True, 1.0),
    ("V c + op", _ANY, True, _LIKE_V, _NO_TERM, True, 1.0),
    ("c V c + /", _ANY, False, _LIKE_V, _NO_TERM, True, 0.7),
    ("c V **", _ANY, False, _POSITIVE, _NO_TERM, True, 0.7),
    ("L", _ANY, False, _UNUSED, _A_VARIABLE, True, 1.0),
    ("V L op", _ANY, False, _UNUSED, _A_VARIABLE, True, 2.0),
    ("L V op", _ANY, False, _UNUSED, _A_VARIABLE, True, 1.0),
    ("L", _ANY, False, _UNUSED, _BORROWED, True, 2.5),
    ("V L op", _ANY, False, _UNUSED, _BORROWED, True, 1.0),
)
_FORMS = form_table(*(row[0] for row in _EDITS))
_NODES, _TAKES_FUNCTION, _CONSTANT, _TERM, _RESCALED = (
    np.array([row[column] for row in _EDITS], dtype=np.int64) for column in range(1, 6)
)
_WEIGHTS = np.array([row[6] for row in _EDITS]) / sum(row[6] for row in _EDITS)

_AS_IT_IS, _SCALED, _SHIFTED, _AFFINE = range(4)
_GRAFTS = form_table("L", "c L *", "L d +", "c L * d +")
_GRAFT_WEIGHTS = np.array([0.4, 0.25, 0.15, 0.2])
_NUMBER, _COMBINED = form("c"), form("V L op")


@kernel
def _draw_constant(island: Record, rule: int, v: float) -> float:
    scale = signed_scale(island)
    if rule == _V:
        return v
    if rule in (_NEAR_ZERO, _LIKE_V):
        return scale * abs(v) * (1e-3 if rule == _NEAR_ZERO else 1.0)
    if rule == _NEAR_ONE:
        return 1.0 + 1e-3 * scale
    if rule == _EXPONENT:
        return 0.6 * scale
    return scale / v if rule == _LIKE_ONE_OVER_V else float(np.exp(scale / v))


@kernel
def _graft(island: Record, node: int, rescaled: bool, block: Record) -> None:
    """Put `island.spare` in a node's place, perhaps scaled and shifted towards `island.old`."""
    graft, old = island.spare, island.old
    kind, c, d = weighted(island, _GRAFT_WEIGHTS) if rescaled else _AS_IT_IS, 1.0, 0.0
    if kind != _AS_IT_IS:
        forward(island.tape, graft, block, False)
        new = island.tape.value[graft.length - 1]
        old_mean, new_mean = dot(old, ONES) / LANES, dot(new, ONES) / LANES
        if kind != _SHIFTED:
            centred = LANES * new_mean if kind == _AFFINE else 0.0
            c = (dot(old, new) - centred * old_mean) / (dot(new, new) - centred * new_mean)
        d = old_mean - c * new_mean
    rewrite(island.brood[0], island.parent, node, _GRAFTS[kind], graft, c, d, 0)


@kernel
def mutate(island: Record, block: Record) -> bool:
    """Rewrite one node by a random form."""
    parent, kind = island.parent, weighted(island, _WEIGHTS)
    node, suits = 0, False
    for _ in range(8):
        node = any_node(island, parent)
        op = parent.op[node]
        suits = _NODES[kind] == _ANY or (is_unary(op) if _NODES[kind] == _UNARY else is_binary(op))
        if suits:
            break
    if not suits:
        return False
    subtree, term = island.holed, island.term
    extract(subtree, parent, node)
    forward(island.tape, subtree, block, False)
    assign(island.old, island.tape.value[subtree.length - 1], 1.0)
    if _TERM[kind] == _BORROWED:
        borrow(island, term)
    else:
        term.length = 0
        push(term, VARIABLE + below(island, island.variables), 0.0)
    if _TAKES_FUNCTION[kind]:
        op = any_operation(island, SQRT, TUNED)
    else:
        op = any_operation(island, ADD, POW + 1)
    c = _draw_constant(island, _CONSTANT[kind], island.old[below(island, LANES)])
    rewrite(island.spare, subtree, subtree.length - 1, _FORMS[kind], term, c, c, op)
    if island.spare.length == CAPACITY:
        return False
    _graft(island, node, _RESCALED[kind] == 1, block)
    return True


@kernel
def round_constants(island: Record) -> bool:
    """Fix exponents at halves, or free a fixed one, or round coefficients to 1 or -1."""
    child, changed = island.brood[0], False
    copy(child, island.parent)
    reach = 0.3 * 0.5 ** below(island, 6)
    chosen = any_node(island, child) if below(island, 2) else -1
    for node in range(child.head, root_of(child)):
        number = child.number[node]
        is_exponent = child.op[node + 1] == POW
        nearest = np.rint(2.0 * number) / 2.0 if is_exponent else math.copysign(1.0, number)
        if node < chosen or not is_constant(child.op[node]):
            continue
        if child.op[node] == FIXED and chosen >= 0:
            child.op[node], changed = TUNED, True
        elif child.op[node] == TUNED and abs(number - nearest) < reach:
            child.op[node] = FIXED if is_exponent else TUNED
            child.number[node], changed = nearest, True
        if changed and chosen >= 0:
            break
    return changed


@kernel
def factor_out(island: Record) -> bool:
    """Replace the copies of a subtree by 1, and multiply or divide by it once, higher up.

    That turns a*x + b*x into (a + b)*x and x*y/x into y. The fit tells whether it was right.
    """
    parent, child = island.parent, island.brood[0]
    top = root_of(parent) if below(island, 3) == 0 else any_node(island, parent)
    factor = parent.first[top] + below(island, top - parent.first[top])
    if factor == top or is_constant(parent.op[factor]):
        return False
    copy(child, parent)
    for node in range(top - 1, parent.first[top] - 1, -1):
        if node == factor or (same_subtree(parent, node, factor) and below(island, 8) > 0):
            edit(child, island.algebra.draft, node, _NUMBER, 1.0, 0)
    if below(island, 4) > 0:
        extract(island.term, parent, factor)
        copy(island.spare, child)
        top -= parent.length - child.length
        op = MUL if below(island, 2) else DIV
        rewrite(child, island.spare, top, _COMBINED, island.term, 0.0, 0.0, op)
    return True
