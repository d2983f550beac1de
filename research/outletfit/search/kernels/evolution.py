"""An island's main loop: choose a parent, edit it, fit the children, keep the good ones."""

import math

from outletfit.search.kernels.chance import below, uniform
from outletfit.search.kernels.compiler import kernel
from outletfit.search.kernels.guided_moves import guided_move
from outletfit.search.kernels.layout import CAPACITY, OVERSHOOT, PAGES, Record, Records
from outletfit.search.kernels.library import write_page
from outletfit.search.kernels.neutral_moves import rearrange
from outletfit.search.kernels.plain_moves import factor_out, mutate, round_constants
from outletfit.search.kernels.population import choose, offer, update_bars
from outletfit.search.kernels.programs import copy

STEP_EFFORT = 10_000  # a step of the budget, in evaluations of one node on one block

_PAGE_LIFE = 15 * STEP_EFFORT
_AFTER_EXACT = 40 * STEP_EFFORT  # spent on shrinking an exact formula before the island stops
_GROWING = 0.7  # the part of the run over which the size cap rises


@kernel
def _next_parent(island: Record) -> None:
    """Choose a member, or go on from the last child, which lets two edits cross a valley."""
    parent, child = island.parent, island.child
    if child.loss < island.knob[9] * island.origin and uniform(island) < island.knob[10]:
        copy(parent, child)
    else:
        member = choose(island)
        member.visits += 1
        copy(parent, member)
        island.origin = member.loss
    child.loss = math.inf
    if uniform(island) < island.knob[11]:
        copy(island.spare, parent)
        rearrange(island, island.spare)
        if island.spare.length <= parent.length + OVERSHOOT:
            copy(parent, island.spare)


@kernel
def _move(island: Record, blocks: Records) -> None:
    if uniform(island) < island.knob[12]:
        guided_move(island, blocks)
        return
    kind = below(island, 16)
    if kind == 0:
        island.move = 50
        made = round_constants(island)
    elif kind == 1:
        island.move = 51
        made = factor_out(island)
    else:
        made = mutate(island, blocks[0])
    if made:
        offer(island, blocks)


@kernel
def evolve(island: Record, blocks: Records, seeds: Records, steps: int, first_cap: int) -> None:
    """Grow a population from `seeds` for `steps`, with a cap that rises to `island.cap`."""
    last_cap, budget = island.cap, steps * STEP_EFFORT
    island.exact_size = CAPACITY
    update_bars(island)
    for seed in seeds:
        copy(island.child, seed)
        offer(island, blocks)
    if choose(island).loss == math.inf:
        return
    for page in range(PAGES):
        write_page(island, page, blocks[0])
    island.effort, written, stop = 0, 0, budget
    while island.effort < stop:
        grown = min(1.0, island.effort / (_GROWING * budget))
        cap = min(first_cap + int(grown * (last_cap - first_cap)), island.exact_size)
        if cap != island.cap:
            island.cap = cap
            update_bars(island)
        if island.effort > (written + 1) * _PAGE_LIFE:
            written += 1
            write_page(island, 1 + written % (PAGES - 1), blocks[0])
        exact_size = island.exact_size
        _next_parent(island)
        island.effort += island.parent.length + 4
        before = island.effort
        _move(island, blocks)
        island.stats[island.move, 0] += island.effort - before
        if island.exact_size < exact_size:
            stop = min(budget, island.effort + _AFTER_EXACT)
