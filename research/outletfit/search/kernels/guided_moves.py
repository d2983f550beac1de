"""Moves that open a hole in the parent and fill it with the terms predicted to help most."""

import math

import numpy as np

from outletfit.search.kernels.chance import any_node, any_operation, below, uniform, weighted
from outletfit.search.kernels.compiler import kernel
from outletfit.search.kernels.evaluation import assign, fill, forward
from outletfit.search.kernels.forms import form_table, rewrite
from outletfit.search.kernels.guidance import aim, predict, scan
from outletfit.search.kernels.layout import (
    BROOD,
    CAPACITY,
    HOLE,
    LANES,
    MAX_TERM_SIZE,
    PAGES,
    SQRT,
    TUNED,
    Record,
)
from outletfit.search.kernels.monomials import append_monomial, climb
from outletfit.search.kernels.programs import copy, root_of, uses_only

_OLD_VALUE = math.nan

_OPENINGS = (  # form, the hole's first value, anchored, chance of a term d, weight
    ("V H +", 0.0, False, 0.15, 5.0),
    ("V d H + *", 0.0, False, 0.0, 2.0),
    ("V d H + /", 0.0, False, 0.0, 1.0),
    ("V d H + **", 0.0, False, 0.0, 0.7),
    ("V H exp *", 0.0, False, 0.0, 0.7),
    ("H", _OLD_VALUE, True, 0.3, 5.0),
    ("V H +", 0.0, True, 0.2, 1.0),
    ("V H *", 1.0, True, 0.4, 1.5),
    ("V H /", 1.0, True, 0.5, 1.0),
    ("V H **", 1.0, True, 0.3, 0.4),
    ("V H op *", 0.5, True, 0.3, 0.8),
    ("V H op /", 0.5, True, 0.5, 0.3),
    ("H op", 0.5, True, 0.4, 0.8),
    ("d H /", 1.0, True, 0.9, 0.4),
)
_FORMS = form_table(*(row[0] for row in _OPENINGS))
_FIRST_VALUE = np.array([row[1] for row in _OPENINGS])
_ANCHORED = np.array([row[2] for row in _OPENINGS])
_LEVEL_CHANCE = np.array([row[3] for row in _OPENINGS])
_WEIGHTS = np.array([row[4] for row in _OPENINGS]) / sum(row[4] for row in _OPENINGS)

_FILLINGS = form_table("c L *", "c L * d +", "L", "L d +", "L neg", "d L -")
_LONG_SHOT = 2.2  # a term is tried if its predicted loss is within this multiple of the bar
_BASIC_SHARE = 0.3  # of the scans, those of the first page
_SCAN_EFFORT = 300
_SCANS_OF_A_PAGE = 16  # on average, before turning to another: it stays in the cache meanwhile


@kernel
def _open(island: Record, kind: int, block: Record) -> int:
    """Write the parent with a hole into `island.holed`. Return the hole's node, or -1."""
    parent, holed, tape = island.parent, island.holed, island.tape
    node = root_of(parent) if below(island, 12) == 0 else any_node(island, parent)
    op = any_operation(island, SQRT, TUNED)
    rewrite(holed, parent, node, _FORMS[kind], parent, 1.0, 1.0, op)
    if island.bar[holed.length] == 0.0 or not uses_only(holed, island.operators):
        return -1
    if math.isnan(_FIRST_VALUE[kind]):
        forward(tape, parent, block, False)
        assign(tape.hole, tape.value[node], 1.0)
    else:
        fill(tape.hole, _FIRST_VALUE[kind])
    hole = parent.first[node]
    while holed.op[hole] != HOLE:
        hole += 1
    return int(hole)


@kernel
def _fill(island: Record, child: Record, hole: int, with_level: bool, block: Record) -> None:
    """Write the child that has `island.term` in the hole."""
    term = island.term
    forward(island.tape, term, block, False)
    _, c, d = predict(island.guide, island.tape.value[term.length - 1])
    filling = int(with_level)
    if 0.8 < abs(c) < 1.25 and below(island, 3) > 0:
        filling += 2 if c > 0.0 else 4
    rewrite(child, island.holed, hole, _FILLINGS[filling], term, c, d, 0)


@kernel
def _shortlist(guide: Record, page: Record) -> None:
    """Put the best term of each size in `guide.best`, unless a smaller one is as good."""
    best, predicted = guide.best, guide.predicted
    for size in range(MAX_TERM_SIZE + 1):
        best[size], guide.least[size] = -1, math.inf
    for term in range(page.count):
        size = page.size[term]
        if predicted[term] < guide.least[size]:
            best[size], guide.least[size] = term, predicted[term]
    record = math.inf
    for size in range(MAX_TERM_SIZE + 1):
        if guide.least[size] >= record:
            best[size] = -1
        record = min(record, guide.least[size])


@kernel
def _most_promising(island: Record, extra: int) -> int:
    """Take from the shortlist the term that is likeliest to be admitted. -1 if none is likely."""
    guide, chosen = island.guide, -1
    least = _LONG_SHOT / (1.4 if island.power > 2 else 1.0)
    for size in range(1, MAX_TERM_SIZE + 1):
        length = min(island.holed.length - 1 + size + extra, CAPACITY)
        if guide.best[size] >= 0 and island.bar[length] > 0.0:
            ratio = np.sqrt(max(guide.least[size], 0.0) / LANES) / island.bar[length]
            if ratio < least:
                chosen, least = size, ratio
    if chosen < 0:
        return -1
    term, guide.best[chosen] = guide.best[chosen], -1
    return int(term)


@kernel
def _monomial_term(island: Record, page: Record, start: int, block: Record) -> bool:
    """Write the best monomial, times the page's term `start` if there is one, as the term."""
    term, guide = island.term, island.guide
    term.length = 0
    fill(guide.product, 1.0)
    if start >= 0:
        copy(term, page.terms[start])
        for row in range(LANES):
            guide.product[row] = page.values[row, start]
    if not climb(island, block):
        return False
    append_monomial(island, term)
    return bool(0 < term.length < CAPACITY)


@kernel
def guided_move(island: Record, block: Record) -> int:
    """Write children into `island.brood`, and return how many."""
    guide, kind = island.guide, weighted(island, _WEIGHTS)
    hole = _open(island, kind, block)
    with_level, guide.anchored = uniform(island) < _LEVEL_CHANCE[kind], _ANCHORED[kind]
    island.effort += 3 * island.parent.length
    if hole < 0 or not aim(island.tape, guide, island.holed, hole, block, with_level):
        return 0
    if below(island, _SCANS_OF_A_PAGE) == 0:
        island.page = 0 if uniform(island) < _BASIC_SHARE else 1 + below(island, PAGES - 1)
    page, children = island.library[island.page], 0
    wants_monomial = uniform(island) < min(0.1 * (island.variables - 1), 0.5)
    scans = not wants_monomial or below(island, 2) == 0
    if scans:
        scan(guide, page)
        _shortlist(guide, page)
        island.effort += _SCAN_EFFORT
    if wants_monomial:
        start = guide.best[1 + below(island, 6)] if scans else -1
        if _monomial_term(island, page, start, block):
            _fill(island, island.brood[0], hole, with_level, block)
            children = 1
    while scans and children < BROOD:
        term = _most_promising(island, 2 * below(island, 2) + 2 * with_level)
        if term < 0:
            break
        copy(island.term, page.terms[term])
        _fill(island, island.brood[children], hole, with_level, block)
        children += 1
    return children
