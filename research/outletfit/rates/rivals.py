"""Where two systems that explain the same readings part: the start that would tell them apart."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.rates.integration import Integrator
from outletfit.rates.model import Model
from outletfit.rates.series import Cuts, Series, stretches
from outletfit.records import NOT_STORED

_STARTS, _TIMES = 24, 80
_BEYOND = 0.25  # of a state's range: how far outside the readings a start may lie


@dataclass(frozen=True, eq=False)
class Parting:
    """From `start`, two systems differ most in `state` after the time `after`.

    Attributes:
        values: That state then, by the recommended system and by the rival.
        gap: Their difference, as a share of the state's range in the readings.
        times, paths: The time since the start, and both systems' states.
    """

    start: Mapping[str, float]
    state: str
    after: float
    values: tuple[float, float]
    gap: float
    times: FloatArray = field(metadata=NOT_STORED, repr=False)
    paths: FloatArray = field(metadata=NOT_STORED, repr=False)

    def __str__(self) -> str:
        start = ", ".join(f"{name} = {value:g}" for name, value in self.start.items())
        return (
            f"from {start}, after a time of {self.after:.3g}, {self.state} is "
            f"{self.values[1]:.4g} in place of {self.values[0]:.4g}"
        )


class Probes:
    """Starts in and around the readings, each followed for as long as a segment lasts."""

    def __init__(self, series: Series, cuts: Cuts, model: Model) -> None:
        self._series = series
        low, high = np.nanmin(series.readings, axis=0), np.nanmax(series.readings, axis=0)
        self._range = high - low
        least = np.where(series.positive[: len(low)], np.maximum(low / 2, 0.02 * high), -np.inf)
        ends = np.maximum(low - _BEYOND * self._range, least), high + _BEYOND * self._range
        starts = np.random.default_rng(0).uniform(*ends, (_STARTS, len(low)))
        unit = 10 ** (np.floor(np.log10(self._range)) - 1)
        self._starts = np.where(np.abs(starts) < unit, starts, np.round(starts / unit) * unit)
        rows = max(stretches(cuts), key=lambda rows: np.ptp(series.times[rows]))
        self._times = np.linspace(series.times[rows][0], series.times[rows][-1], _TIMES)
        self._drive, self._most = series.drive_of(rows.start), 2000 + rows.stop - rows.start
        self._paths = self._followed(model)

    def _followed(self, model: Model) -> FloatArray:
        """By start, time and state. What comes after a blow-up is NaN."""
        integrator = Integrator(model)
        paths = np.full((_STARTS, _TIMES, model.states), np.nan)
        for start, path in zip(self._starts, paths, strict=True):
            for count in (_TIMES, _TIMES // 4, _TIMES // 16):
                settings = self._times[:count], self._drive, self._range, 1e-6, self._most
                if (found := integrator.path(start, *settings, slopes=False)) is not None:
                    path[:count] = found[:, 0]
                    break
        return paths

    def parting(self, rival: Model) -> Parting:
        paths = self._followed(rival)
        gaps = np.nan_to_num(np.abs(paths - self._paths) / self._range)
        # Past the whole range a gap says no more, and would favour starts that blow up.
        place = np.unravel_index(np.minimum(gaps, 1.0).argmax(), gaps.shape)
        start, row, state = place
        states = self._series.states
        return Parting(
            {name: float(f"{x:.6g}") for name, x in zip(states, self._starts[start], strict=True)},
            states[state],
            float(self._times[row] - self._times[0]),
            (float(self._paths[place]), float(paths[place])),
            float(gaps[place]),
            self._times - self._times[0],
            np.array([self._paths[start], paths[start]]),
        )
