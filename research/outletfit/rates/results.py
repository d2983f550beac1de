"""What `rates` and `fit_rates` return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from outletfit.arrays import FloatArray
from outletfit.fitting.diagnostics.uncertainty import Estimate
from outletfit.rates.series import Cuts, Series
from outletfit.rates.system import Scatter, System
from outletfit.records import NOT_STORED

if TYPE_CHECKING:
    from outletfit.rates.prediction import Trajectory
    from outletfit.rates.rivals import Parting


@dataclass(frozen=True)
class Rival:
    """Another system that explains the readings nearly as well.

    Attributes:
        nats, odds: How much longer its description is, and e to that power: the odds against it.
        parting: Where it differs most from the recommended system.
    """

    equations: Mapping[str, str]
    nats: float
    odds: float
    parting: Parting


@dataclass(frozen=True)
class Fitted:
    """The series, and the printed system's states at the start of each segment and in every row."""

    series: Series
    cuts: Cuts
    path: FloatArray


@dataclass(frozen=True)
class RatesResult:
    """A system of rate laws, with its evidence. In a notebook it shows as the typeset system.

    Attributes:
        equations: Each state's rate, with rounded constants. The errors are those of this text.
        laws, parameters: The same with constants by name, and their estimates.
        time, inputs, runs, rows: What the table held.
        starts: The fitted states at the first time of each run.
        segments: From how many starts the runs were integrated, in all.
        noise, rmse, r_squared: By state.
        determined: False if the readings leave a constant open, or a likely rival that differs.
        rivals: After a search, the next likeliest systems.
        seed, steps: What repeats a search, if its budget was in steps.
        stopped: "budget", "settled" or "interrupted", and empty after a fit.
        system: What can be saved, exported and integrated.
    """

    equations: Mapping[str, str]
    laws: Mapping[str, str]
    parameters: Mapping[str, Estimate]
    time: str
    inputs: tuple[str, ...]
    runs: tuple[str, ...]
    rows: int
    starts: tuple[Mapping[str, float], ...]
    segments: int
    noise: Mapping[str, Scatter]
    rmse: Mapping[str, float]
    r_squared: Mapping[str, float]
    determined: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    system: System = field(metadata=NOT_STORED, repr=False)
    fitted: Fitted = field(metadata=NOT_STORED, repr=False, compare=False)
    rivals: tuple[Rival, ...] = ()
    seed: int | None = None
    steps: int | None = None
    seconds: float | None = None
    stopped: str = ""

    def predict(
        self,
        start: Mapping[str, float],
        times: ArrayLike,
        inputs: Mapping[str, ArrayLike] | None = None,
        *,
        level: float = 0.95,
    ) -> Trajectory:
        """As `System.predict`."""
        return self.system.predict(start, times, inputs, level=level)

    def _repr_latex_(self) -> str:
        return self.system._repr_latex_()
