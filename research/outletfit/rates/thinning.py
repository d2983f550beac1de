"""A long series as a few hundred rows that can steer a search."""

import math
from dataclasses import replace

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.rates.series import Series, cuts_of, stretches

MOST_ROWS = 1000  # of a series that is searched as it is
_ROWS, _WINDOWS = 500, 4
_FEWEST_FOR_CUBIC = 8
_IN_A_CURVE = 8  # bins across which a cubic must still follow the states
_FOLLOWS = 0.01  # to this share of their spread


def binned(series: Series) -> Series:
    """Each bin of neighbouring rows as one. Bins are as wide as the states' changes allow."""
    if series.rows <= MOST_ROWS:
        return series
    values, runs = np.hstack([series.readings, series.driving]), stretches(series.cuts)
    widest = min(math.ceil(series.rows / _ROWS), min(r.stop - r.start for r in runs) // 16)

    def scatter(size: int) -> FloatArray:
        each = [_cubics(series.times[run], values[run], size)[2] for run in runs]
        return np.asarray(np.nanmean(np.vstack(each), axis=0))

    size = max(widest, 1)
    if size > 1:
        allowed = 1.1 * scatter(_FEWEST_FOR_CUBIC) + np.square(_FOLLOWS * np.nanstd(values, axis=0))
        while size > 1 and np.any(scatter(_IN_A_CURVE * size) > allowed + 1e-300):
            size = int(size / 1.5)
    if size < _FEWEST_FOR_CUBIC:
        parts = [(series.times[run][::size], values[run][::size]) for run in runs]
    else:
        parts = [_cubics(series.times[run], values[run], size)[:2] for run in runs]
    times, thinned = (np.concatenate(each) for each in zip(*parts, strict=True))
    readings, driving = np.hsplit(thinned, [len(series.states)])
    cuts = cuts_of([len(part[0]) for part in parts])
    return replace(series, times=times, readings=readings, driving=driving, cuts=cuts)


def windows(series: Series) -> Series:
    """A few stretches, or short runs, from all over the series."""
    if series.rows <= MOST_ROWS:
        return series
    parts = []
    for run in stretches(series.cuts):
        count = math.ceil((run.stop - run.start) * _WINDOWS / _ROWS)
        parts += stretches(tuple(np.linspace(run.start, run.stop, count + 1).astype(int).tolist()))
    wanted = max(round(len(parts) * _ROWS / series.rows), _WINDOWS)
    return series.select(
        [parts[index] for index in np.linspace(0, len(parts) - 1, wanted, dtype=int)]
    )


def _cubics(
    times: FloatArray, values: FloatArray, size: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each bin's middle time, its least-squares cubics' values there, and the variance about them.

    Unlike a mean, a cubic does not flatten a peak.
    """
    size = min(size, len(times))
    count = len(times) // size
    times = times[: count * size].reshape(count, size)
    middles = times.mean(axis=1)
    scaled = (times - middles[:, None]) / np.ptp(times, axis=1)[:, None]
    powers = np.vander(scaled.ravel(), 4, increasing=True).reshape(count, size, 4)
    levels, variances = np.empty((2, count, values.shape[1]))
    for index, column in enumerate(values[: count * size].T):
        seen = ~np.isnan(column).reshape(count, size, 1)
        basis, known = powers * seen, np.nan_to_num(column).reshape(count, size, 1)
        gram = basis.mT @ basis + 1e-12 * np.eye(4)
        cubics, freedom = np.linalg.solve(gram, basis.mT @ known), seen.sum(axis=(1, 2)) - 4.0
        freedom[freedom < 1] = np.nan
        variances[:, index] = np.square(known - basis @ cubics).sum(axis=(1, 2)) / freedom
        levels[:, index] = cubics[:, 0, 0] + 0 * freedom
    return middles, levels, variances
