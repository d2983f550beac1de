"""Edits of a program, each written as the postfix form that takes the place of one node.

In a form, V is the subtree at that node, A and B are its left and right operands (B is also a
function's argument), and A1, A2, B1 and B2 are theirs. L is a term from elsewhere, H the hole,
c and d are tuned constants, k is c but fixed if it is whole, and `op` is a given operation.
"""

import numpy as np
from numpy.typing import NDArray

from outletfit.search.kernels import layout
from outletfit.search.kernels.compiler import kernel
from outletfit.search.kernels.layout import FIXED, TUNED, Record
from outletfit.search.kernels.programs import copy, extend, left_of, push

Form = NDArray[np.int64]

_V, _A, _A1, _A2, _B, _B1, _B2, _L, _C, _D, _K, _TWO, _OP, _END = range(100, 114)
_WORDS = {
    **{"V": _V, "A": _A, "A1": _A1, "A2": _A2, "B": _B, "B1": _B1, "B2": _B2, "L": _L},
    **{"c": _C, "d": _D, "k": _K, "2": _TWO, "op": _OP, "H": layout.HOLE},
    **{"+": layout.ADD, "-": layout.SUB, "*": layout.MUL, "/": layout.DIV, "**": layout.POW},
    **{"neg": layout.NEG, "sqrt": layout.SQRT, "exp": layout.EXP, "log": layout.LOG},
}
_LONGEST = 12


def form(text: str) -> Form:
    """Encode a form such as "V c L * +"."""
    codes = [_WORDS[word] for word in text.split()]
    return np.array(codes + [_END] * (_LONGEST - len(codes)), dtype=np.int64)


def form_table(*texts: str) -> Form:
    return np.array([form(text) for text in texts])


@kernel
def _subtree(source: Record, node: int, word: int) -> int:
    if word == _V:
        return node
    operand = left_of(source, node) if word < _B else node - 1
    if word in (_A, _B):
        return operand
    return left_of(source, operand) if word in (_A1, _B1) else operand - 1


@kernel
def rewrite(
    result: Record,
    source: Record,
    node: int,
    shape: Form,
    term: Record,
    c: float,
    d: float,
    op: int,
) -> None:
    """Write `source` into `result`, with the form `shape` in the place of `node`."""
    result.length, result.head, result.tail = 0, source.head, source.tail
    extend(result, source, 0, source.first[node])
    for position in range(_LONGEST):
        word = shape[position]
        if word == _END:
            break
        if word < _V or word == _OP:
            push(result, op if word == _OP else word, 0.0)
        elif word < _L:
            root = _subtree(source, node, word)
            extend(result, source, source.first[root], root + 1)
        elif word == _L:
            extend(result, term, 0, term.length)
        elif word <= _D:
            push(result, TUNED, c if word == _C else d)
        elif word == _K:
            push(result, FIXED if c == np.rint(c) else TUNED, c)
        else:
            push(result, FIXED, 2.0)
    extend(result, source, node + 1, source.length)


@kernel
def edit(program: Record, draft: Record, node: int, shape: Form, c: float, op: int) -> None:
    """Rewrite a program in place, by a form that needs no term."""
    rewrite(draft, program, node, shape, program, c, c, op)
    draft.loss = program.loss
    copy(program, draft)
