"""What a search is asked for, checked before any work starts."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from outletfit.errors import InputError
from outletfit.fitting.likelihood.losses import AUTO, objective_named
from outletfit.search.kernels.layout import MAX_SIZE

MOST_FOR_STARTUP = 0.2  # of a timed budget, so that a slow disk still leaves a search
DEFAULT_SECONDS = 20.0
MAX_ISLANDS = 256
MAX_HOLDOUT = 0.5


def check_whole(name: str, value: object, least: int, most: float) -> None:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"from {least}" + (f" to {most}" if most < math.inf else "")
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


@dataclass(frozen=True)
class SearchSettings:
    """With the table and the number of steps, these decide the front."""

    objective: str
    operators: tuple[str, ...]
    max_size: int
    seed: int
    islands: int
    holdout: float | None
    max_calls: int | None = None
    parts: bool = False
    dimensions: bool = False
    units: tuple[tuple[str, str], ...] = ()
    require: tuple[str, ...] = ()
    domain: tuple[str, ...] = ()
    define: tuple[str, ...] = ()
    laws: bool = False

    def __post_init__(self) -> None:
        if self.objective != AUTO:
            objective_named(self.objective)
        if self.max_calls is not None:
            check_whole("The cap on calls", self.max_calls, 0, MAX_SIZE)
        if self.units and not self.dimensions:
            raise InputError("Units are used only to keep formulas sound: add --dimensions.")
        check_whole("The size cap", self.max_size, 1, MAX_SIZE)
        check_whole("The seed", self.seed, 0, 2**63 - 1)
        check_whole("The number of islands", self.islands, 1, MAX_ISLANDS)
        share = self.holdout
        if share is not None and not (isinstance(share, Real) and 0 <= share <= MAX_HOLDOUT):
            raise InputError(
                f"The held-out share must be from 0 to {MAX_HOLDOUT}, such as 0.2, not {share!r}."
            )


@dataclass(frozen=True)
class Budget:
    """When to stop, and how many cores to use. Neither changes what a given step does."""

    seconds: float | None
    steps: int | None
    jobs: int

    def __post_init__(self) -> None:
        if self.seconds is not None and self.steps is not None:
            raise InputError("Give a budget in seconds or in steps, not both.")
        seconds = self.seconds
        if seconds is not None and not (isinstance(seconds, Real) and 0 < seconds < math.inf):
            raise InputError(f"The seconds must be a number above 0, not {seconds!r}.")
        if self.steps is not None:
            check_whole("The steps", self.steps, 1, math.inf)
        check_whole("The number of jobs", self.jobs, 1, MAX_ISLANDS)
