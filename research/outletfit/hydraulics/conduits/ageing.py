"""What a pipe delivers over its life as its flow falls, and how evenly."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from outletfit.arrays import FloatArray
from outletfit.errors import InputError


@dataclass(frozen=True, eq=False)
class Capacity:
    """`volumes` has one entry a period. `efficiency` is the mean flow over the first."""

    volumes: FloatArray
    total: float
    mean_flow: float
    efficiency: float


def capacity(ages: ArrayLike, flows: ArrayLike) -> Capacity:
    """Return what the pipe delivers if its flow runs straight from each age to the next."""
    times, rates = np.asarray(ages, dtype=float), _amounts("flows", flows)
    if times.shape != rates.shape or not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("Give one age for each flow, in rising order.")
    if not rates[0]:
        raise InputError("The flow of the new pipe must be greater than zero.")
    volumes = np.diff(times) * (rates[:-1] + rates[1:]) / 2
    mean_flow = float(volumes.sum() / (times[-1] - times[0]))
    return Capacity(volumes, float(volumes.sum()), mean_flow, mean_flow / float(rates[0]))


def lorenz_curve(volumes: ArrayLike) -> FloatArray:
    """Return the share delivered by the smallest 0, 1, 2 … of these equally long periods."""
    running = np.cumsum(np.sort(_amounts("volumes", volumes)))
    return np.concatenate(([0.0], running / running[-1]))


def gini_index(volumes: ArrayLike) -> float:
    """Return Pulido's form of the Gini index: 0 for equal volumes, 1 if one period has them all."""
    shares = lorenz_curve(volumes)
    even = np.linspace(0, 1, shares.size)
    return float((even - shares).sum() / even[:-1].sum())


def lorenz_index(volumes: ArrayLike) -> float:
    """Return the paper's Lorenz index, which counts age zero as a period with no volume.

    So K equal volumes give 1/K and not 0. Compare pipes only over the same number of periods.
    """
    shares = lorenz_curve(volumes)
    return float(1 - 2 * shares[:-1].sum() / (shares.size - 1))


def _amounts(name: str, values: ArrayLike) -> FloatArray:
    amounts = np.asarray(values, dtype=float)
    if amounts.ndim != 1 or amounts.size < 2 or not 0 <= amounts.min() <= amounts.max() < np.inf:
        raise InputError(f"Give a list of two or more {name}, finite and none negative.")
    if not amounts.any():
        raise InputError(f"The {name} are all zero.")
    return amounts
