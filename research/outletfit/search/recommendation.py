"""Choosing one formula from the front."""

import math
from collections.abc import Sequence

import numpy as np

from outletfit.search.finishing import Finished
from outletfit.search.results import Find

_WORTH_OF_A_NODE = 1.1

HELD_OUT_RULE = (
    "the smallest formula whose mean squared error on the held-out rows is within one standard "
    "error of the lowest"
)
SIZE_RULE = "the formula with the least error × 1.1^size, so that each node must earn 10 %"


def recommend(front: Sequence[Finished]) -> tuple[Find, str]:
    """The recommended find, and the rule that chose it."""
    if not front[0].held_out.size:
        finds = (entry.find for entry in front)
        return min(finds, key=lambda find: find.error * _WORTH_OF_A_NODE**find.size), SIZE_RULE
    squares = [np.square(entry.held_out) for entry in front]
    lowest = min(squares, key=lambda values: float(values.mean()))
    bar = lowest.mean() + lowest.std(ddof=1) / math.sqrt(len(lowest))
    chosen = next(e for e, values in zip(front, squares, strict=True) if values.mean() <= bar)
    return chosen.find, HELD_OUT_RULE
