"""Trajectories from a new start, with bands by the delta method, averaged over the rivals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtr

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten, suggestion
from outletfit.rates.integration import Integrator
from outletfit.rates.series import Drive
from outletfit.rates.system import Scatter, System

MAX_TIMES = 100_000
_MOST_STEPS = 20_000  # and a few for each time
_BEYOND = 0.05  # of a variable's range, past which a trajectory has left the readings


@dataclass(frozen=True, eq=False)
class Trajectory:
    """A system's states over time, by name. A band has a low and a high end for each time.

    Attributes:
        confidence: Where the true trajectory from that start lies. None if it is not known.
        prediction: Where one new reading will.
    """

    time: str
    times: FloatArray
    value: Mapping[str, FloatArray]
    confidence: Mapping[str, FloatArray] | None
    prediction: Mapping[str, FloatArray] | None
    level: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def columns(self) -> dict[str, FloatArray]:
        columns = {self.time: self.times}
        for state, values in self.value.items():
            columns[state] = values
            for kind, band in (("confidence", self.confidence), ("prediction", self.prediction)):
                for end, side in zip(("low", "high"), band[state].T if band else (), strict=False):
                    columns[f"{state}_{kind}_{end}"] = side
        return columns

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each time."""
        import pandas as pd

        return pd.DataFrame(self.columns())


def predict(
    system: System,
    start: Mapping[str, float],
    times: ArrayLike,
    inputs: Mapping[str, ArrayLike],
    level: float,
) -> Trajectory:
    if not 0 < level < 1:
        raise InputError(f"The level is between 0 and 1, such as 0.95, not {level!r}.")
    clock = _finite(times, system.time)
    if clock.ndim != 1 or not 2 <= len(clock) <= MAX_TIMES or np.any(np.diff(clock) <= 0):
        raise InputError(f"Give 2 to {MAX_TIMES:,} rising values of {system.time}.")
    first = np.array([_given(start, name, system.states, (), "start") for name in system.states])
    known = {*system.ranges, *(n for each in (system, *system.rivals) for n in each.inputs)}
    given = {
        n: _given(inputs, n, known, clock.shape, "input")
        for n in {*inputs, *system.inputs} - {system.time}
    }
    given[system.time] = clock
    own = _moments(system, first, clock, given)
    if own is None:
        raise InputError(
            f"From this start the system cannot be integrated to {system.time} = {clock[-1]:g}: "
            "it grows without bound, or leaves the domain of a function. Try a shorter time."
        )
    values = dict(zip(system.states, own[0].T, strict=True))
    warnings = [*_outside(system, given | values), *system.warnings]
    if len(system.covariance) != len(system.constants) or not system.noise:
        notes: tuple[str, ...] = ("The system holds no uncertainty, so there are no bands.",)
        return Trajectory(system.time, clock, values, None, None, level, notes, tuple(warnings))
    rivals = [(rival.weight, _moments(rival, first, clock, given)) for rival in system.rivals]
    mixed = [(system.weight, own), *((weight, each) for weight, each in rivals if each)]
    if lost := sum(each is None for _, each in rivals):
        warnings.append(f"{lost} of the rivals cannot be integrated from here, and are left out.")
    weights = np.array([weight for weight, _ in mixed])
    means, variances = np.array([each for _, each in mixed]).swapaxes(0, 1)
    scatter = [system.noise.get(state, Scatter(0.0)) for state in system.states]
    noise = np.square([s.sd for s in scatter]) + np.square([s.relative for s in scatter] * means)
    confidence, prediction = (
        dict(zip(system.states, _band(weights, means, each, system, level), strict=True))
        for each in (variances, variances + noise)
    )
    notes = ("The bands take the start and any inputs to be exact.",)
    notes += (f"They allow for {len(mixed) - 1} rival system{'s' * (len(mixed) > 2)}.",) * (
        len(mixed) > 1
    )
    return Trajectory(
        system.time, clock, values, confidence, prediction, level, notes, tuple(warnings)
    )


def _finite(values: Any, name: str) -> FloatArray:
    try:
        numbers = np.array(values, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not np.isfinite(numbers).all():
        raise InputError(f"Every value of {name} must be a finite number.")
    return numbers


def _given(
    values: Mapping[str, Any], name: str, known: Any, shape: tuple[int, ...], kind: str
) -> FloatArray:
    for other in set(values) - set(known):
        raise InputError(f"The system has no {kind} {shorten(other)!r}.{suggestion(other, known)}")
    if name not in values:
        raise InputError(f"Give the {kind} {name} a value.")
    if (numbers := _finite(values[name], name)).size != 1 and numbers.shape != shape:
        raise InputError(
            f"Give the {kind} {name} one value{', or one for each time' * bool(shape)}."
        )
    return np.broadcast_to(numbers.squeeze(), shape)


def _moments(
    system: System, start: FloatArray, times: FloatArray, given: Mapping[str, FloatArray]
) -> tuple[FloatArray, FloatArray] | None:
    """The states and their variances, by time."""
    if not given.keys() >= {*system.inputs}:
        return None
    model, names = system.model(system.inputs)
    driving = np.array([given[name] for name in system.inputs]).reshape(-1, len(times)).T
    sizes = [np.ptp(system.ranges.get(state, (0, 0))) for state in system.states]
    small = 1e-3 * np.where(sizes, sizes, np.abs(start).max() or 1.0)
    most, drive = _MOST_STEPS + len(times), Drive.through(times, driving)
    path = Integrator(model).path(start, times, drive, small, 1e-9, most, lsoda=True)
    if path is None:
        return None
    variances = np.zeros_like(path[:, 0])
    if system.covariance:
        order = [list(system.constants).index(name) for name in names]
        covariance, slopes = (
            np.array(system.covariance)[order][:, order],
            path[:, 1 : 1 + len(names)],
        )
        variances = np.maximum(((covariance @ slopes) * slopes).sum(axis=1), 0.0)
    return path[:, 0], variances


def _band(
    weights: FloatArray, means: FloatArray, variances: FloatArray, system: System, level: float
) -> Sequence[FloatArray]:
    """By state, the quantiles of a mixture of Student's t. The system's own value lies inside."""
    spreads, ends = np.sqrt(variances) + 1e-300, []
    for share in ((1 - level) / 2, (1 + level) / 2):
        low, high = (means - 1e3 * spreads).min(axis=0), (means + 1e3 * spreads).max(axis=0)
        for _ in range(36):
            middle = (low + high) / 2
            with np.errstate(over="ignore"):
                shares = stdtr(system.degrees_of_freedom, (middle - means) / spreads)
            below = np.average(shares, axis=0, weights=weights) < share
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        ends.append((low + high) / 2)
    return list(np.array([np.minimum(ends[0], means[0]), np.maximum(ends[1], means[0])]).T)


def _outside(system: System, values: Mapping[str, FloatArray]) -> list[str]:
    left = [
        f"{name} ({low:.4g} to {high:.4g})"
        for name, (low, high) in system.ranges.items()
        if name in values
        if np.abs(values[name] - (low + high) / 2).max() > (0.5 + _BEYOND) * (high - low)
    ]
    text = f"The trajectory leaves the range of the readings of {' and '.join(left)}."
    return [f"{text} The law is untested there."] * bool(left)
