"""What "between the rows" means: their bounding box, less the corners that they clearly avoid.

In a table where v < c always, sqrt(c - v) is sound although the box holds points with v > c.
"""

from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.search.kernels.layout import MAX_CUTS, MAX_VARIABLES, REGION, Records

_SHUFFLED_ROWS = 20_000
_SURPRISE = 12  # a corner is cut if independent columns would have put this many rows in it


def find_region(x: FloatArray) -> Records:
    region = np.zeros(1, REGION)
    region["low"][0, : len(x)], region["high"][0, : len(x)] = x.min(axis=1), x.max(axis=1)
    cuts = sorted(_empty_corners(x), key=lambda cut: -cut[0])[:MAX_CUTS]
    region["cuts"] = len(cuts)
    for index, (_, normal, offset) in enumerate(cuts):
        region["normal"][0, index], region["offset"][0, index] = normal, offset
    return region


def _empty_corners(x: FloatArray) -> Iterator[tuple[float, FloatArray, float]]:
    """Diagonal cuts that no row passes, each with the rows that chance would have put past it."""
    u = np.array([np.log(column) if column.min() > 0 else column for column in x])
    shuffled = np.random.default_rng(0).choice(u.shape[1], (len(u), _SHUFFLED_ROWS))
    independent = np.take_along_axis(u, shuffled, axis=1)
    widths = np.ptp(u, axis=1)
    for i, j in combinations(np.flatnonzero(widths), 2):
        slopes = [1.0] if widths[i] == widths[j] else [1.0, widths[i] / widths[j]]
        for a, sign, slope in product((1.0, -1.0), (1.0, -1.0), slopes):
            b = sign * slope
            offset = float((a * u[i] + b * u[j]).max()) + 1e-9 * widths[i]
            expected = np.mean(a * independent[i] + b * independent[j] > offset) * u.shape[1]
            if expected >= _SURPRISE:
                normal = np.zeros(MAX_VARIABLES)
                normal[i], normal[j] = a, b
                yield expected, normal, offset
