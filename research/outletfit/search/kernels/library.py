"""The library of terms that guided moves choose from.

The first page holds the smallest expressions in the variables. The others are drawn at random from
those and from parts of good formulas, and are redrawn as the search goes on.
"""

import math

import numpy as np

from outletfit.search.kernels.arithmetic import ONES, dot
from outletfit.search.kernels.chance import (
    any_node,
    any_operation,
    below,
    signed_scale,
    uniform,
    weighted,
)
from outletfit.search.kernels.compiler import kernel
from outletfit.search.kernels.evaluation import forward
from outletfit.search.kernels.forms import form_table, rewrite
from outletfit.search.kernels.layout import (
    ADD,
    FINGERPRINTS,
    LANES,
    MAX_TERM_SIZE,
    PAGE_ENTRIES,
    POW,
    SQRT,
    TUNED,
    VARIABLE,
    Record,
)
from outletfit.search.kernels.population import choose
from outletfit.search.kernels.programs import extract, push, uses_only

# How the constant of a form is drawn, where v and l are the operands' values in some row.
_UNUSED, _LIKE_V, _LIKE_ONE_OVER_V, _LIKE_V_OVER_L, _EXPONENT, _WHOLE, _ONE = range(7)

_GROWTH = (  # form, whether `op` is a function, constant, weight
    ("V L op", False, _UNUSED, 8.0),
    ("V L *", False, _UNUSED, 2.0),
    ("V L /", False, _UNUSED, 3.0),
    ("V op", True, _UNUSED, 5.0),
    ("c V /", False, _ONE, 1.5),
    ("V k **", False, _WHOLE, 1.5),
    ("V L op 2 **", False, _UNUSED, 1.0),
    ("V 2 ** L 2 ** op", False, _UNUSED, 0.5),
    ("V c **", False, _EXPONENT, 1.0),
    ("V c +", False, _LIKE_V, 0.7),
    ("L V c + /", False, _LIKE_V, 1.0),
    ("c V c + /", False, _LIKE_V, 0.5),
    ("V c + op", True, _LIKE_V, 1.0),
    ("V c * op", True, _LIKE_ONE_OVER_V, 1.0),
    ("c V - op", True, _LIKE_V, 0.5),
    ("d V **", False, _LIKE_ONE_OVER_V, 0.7),
    ("V L c * +", False, _LIKE_V_OVER_L, 0.7),
    ("V L c * + op", True, _LIKE_V_OVER_L, 0.7),
)
_FORMS = form_table(*(row[0] for row in _GROWTH))
_TAKES_FUNCTION = np.array([row[1] for row in _GROWTH])
_CONSTANT = np.array([row[2] for row in _GROWTH])
_WEIGHTS = np.array([row[3] for row in _GROWTH]) / sum(row[3] for row in _GROWTH)
_WHOLE_EXPONENTS = np.array([2.0, 2.0, 2.0, -2.0, -2.0, 3.0, -3.0, 4.0])
_FINGERPRINT = np.sin(np.arange(1.0, LANES + 1) ** 2)
_NARROW_SHARE = 0.2
_NARROW_ROOTS = 6  # the subtrees that a narrow page grows from; they may repeat basic terms


@kernel
def _enter(island: Record, page: Record, marks: int, block: Record) -> None:
    """Keep the term written after the page's last, if it is defined, varies and is new."""
    index = page.count
    term = page.terms[index]
    island.effort += term.length + 4
    if not uses_only(term, island.operators):
        return
    forward(island.tape, term, block, False)
    values = island.tape.value[term.length - 1]
    norm = np.sqrt(dot(values, values))
    if not 1e-100 < norm < 1e100 or abs(dot(values, ONES)) > norm * math.sqrt(LANES) * (1 - 1e-9):
        return
    mark = int(dot(values, _FINGERPRINT) / norm * 1e10)
    slot = mark & (FINGERPRINTS - 1)
    if mark == island.fingerprints[marks, slot] or (
        index >= _NARROW_ROOTS and mark == island.fingerprints[0, slot]
    ):
        return
    island.fingerprints[marks, slot] = mark
    inverse = 1.0 / norm
    for row in range(LANES):
        value = values[row] * inverse
        page.values[row, index] = value if abs(value) > 1e-15 else 0.0  # subnormals are slow
    page.norm[index], page.size[index] = norm, term.length
    page.count = index + 1


@kernel
def _early(island: Record, count: int) -> int:
    """An index that favours the start of a page, where the terms are smallest."""
    return int((count + 1.0) ** (below(island, 1000) * 1e-3)) - 1


@kernel
def _grow(island: Record, term: Record, page: Record, index: int, others: Record) -> None:
    """Write a term made by one random form from one of a page, and perhaps one of `others`."""
    row, other = below(island, LANES), _early(island, others.count)
    v = abs(page.values[row, index] * page.norm[index])
    kind, c = weighted(island, _WEIGHTS), signed_scale(island)
    rule = _CONSTANT[kind]
    if rule == _LIKE_V:
        c = math.copysign(1.0, c) if below(island, 4) == 0 else c * v
    elif rule == _LIKE_ONE_OVER_V:
        c /= v
    elif rule == _LIKE_V_OVER_L:
        c *= v / abs(others.values[row, other] * others.norm[other])
    elif rule == _EXPONENT:
        c *= 0.7
    elif rule == _WHOLE:
        c = _WHOLE_EXPONENTS[below(island, len(_WHOLE_EXPONENTS))]
    elif rule == _ONE:
        c = 1.0
    if _TAKES_FUNCTION[kind]:
        op = any_operation(island, SQRT, TUNED)
    else:
        op = any_operation(island, ADD, POW + 1)
    source = page.terms[index]
    rewrite(term, source, source.length - 1, _FORMS[kind], others.terms[other], c, np.exp(c), op)


@kernel
def borrow(island: Record, term: Record) -> None:
    """Copy a random subtree of a member, or of a formula from another island."""
    if island.donor_count and below(island, 2) == 0:
        source = island.donors[below(island, island.donor_count)]
    else:
        source = choose(island)
    extract(term, source, any_node(island, source))


@kernel
def write_basics(island: Record, block: Record) -> None:
    """Fill the first page, from the variables up."""
    page = island.library[0]
    for attempt in range(8 * PAGE_ENTRIES):
        if page.count == PAGE_ENTRIES or (page.count == 0 and attempt >= island.variables):
            break
        term = page.terms[page.count]
        if attempt < island.variables:
            term.length = 0
            push(term, VARIABLE + attempt, 0.0)
        else:
            _grow(island, term, page, _early(island, page.count), page)
        if term.length <= (3 if attempt < 200 * island.variables else 5):
            _enter(island, page, 0, block)


@kernel
def write_page(island: Record, number: int, block: Record) -> None:
    """Fill a later page afresh. A narrow one holds functions of a few borrowed subtrees."""
    page, basics = island.library[number], island.library[0]
    page.count = borrowed = 0
    for slot in range(FINGERPRINTS):
        island.fingerprints[1, slot] = 0
    narrow = uniform(island) < _NARROW_SHARE
    for attempt in range(4 * PAGE_ENTRIES if basics.count else 0):
        if page.count == PAGE_ENTRIES:
            break
        term = page.terms[page.count]
        if attempt < 150 and not (narrow and page.count >= _NARROW_ROOTS):
            borrow(island, term)
            borrowed = page.count
        elif narrow and page.count:
            _grow(island, term, page, _early(island, page.count), page if attempt % 2 else basics)
        elif borrowed and attempt % 3 == 0:
            _grow(island, term, page, below(island, borrowed), basics)
        elif page.count and attempt % 6 == 1:
            _grow(island, term, page, below(island, page.count), basics)
        else:
            _grow(island, term, basics, below(island, basics.count), basics)
        if term.length <= MAX_TERM_SIZE:
            _enter(island, page, 1, block)
