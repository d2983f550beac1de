"""Random numbers from an island's own state (SplitMix64), so threads never share a stream."""

import numpy as np

from outletfit.search.kernels.compiler import kernel
from outletfit.search.kernels.layout import Record, Vector
from outletfit.search.kernels.programs import allows


@kernel
def uniform(island: Record) -> float:
    """A number in [0, 1)."""
    island.random += np.uint64(0x9E3779B97F4A7C15)
    bits = island.random
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@kernel
def below(island: Record, count: int) -> int:
    """An integer in [0, count)."""
    return int(uniform(island) * count)


@kernel
def weighted(island: Record, weights: Vector) -> int:
    """An index, drawn in proportion to weights that sum to 1."""
    left = uniform(island)
    for index in range(len(weights)):
        left -= weights[index]
        if left < 0.0:
            return index
    return 0


@kernel
def any_node(island: Record, program: Record) -> int:
    """One of the nodes that may be edited."""
    return int(program.head + below(island, program.length - program.tail - program.head))


@kernel
def any_operation(island: Record, start: int, stop: int) -> int:
    """An allowed operation in [start, stop), or a forbidden one if a few draws find none."""
    op = start
    for _ in range(24):
        op = start + below(island, stop - start)
        if allows(island.operators, op):
            break
    return op


@kernel
def signed_scale(island: Record) -> float:
    """A number of either sign whose magnitude is log-uniform from about 1/4.5 to 4.5."""
    magnitude = float(np.exp(3.0 * uniform(island) - 1.5))
    return magnitude if uniform(island) < 0.6 else -magnitude
