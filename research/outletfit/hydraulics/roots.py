"""Bisection on a yes-or-no question.

A design must end on the safe side of its limit, which a root finder does not promise.
"""

from collections.abc import Callable


def edge(holds: Callable[[float], bool], inside: float, outside: float, tolerance: float) -> float:
    """Return a point that holds, within `tolerance` of where `holds` turns false."""
    while abs(outside - inside) > tolerance:
        middle = (inside + outside) / 2
        if middle in (inside, outside):
            break
        if holds(middle):
            inside = middle
        else:
            outside = middle
    return inside


def last_count(holds: Callable[[int], bool], low: int, high: int) -> int:
    """Return the last count up to `high` that holds, taking it that `low` does.

    Steps double from `low`, so that no count far past the answer is ever tried.
    """
    step = 1
    while low + step <= high and holds(low + step):
        low, step = low + step, 2 * step
    if low < high < low + step and holds(high):
        return high
    while step := step // 2:
        if low + step <= high and holds(low + step):
            low += step
    return low
