"""`Tuning`: the settings that were chosen by experiment. `make bench-ablation` varies them.

They are not part of the released API, and change as the benchmarks say.
"""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class IslandTuning:
    """What islands do. A value is a probability unless it says otherwise.

    These defaults are for exact tables. The results are flat around them.
    """

    # The odds of each strategy against plain evolution.
    stepwise: float = 0.0
    stepwise_if_unexplained: float = 0.0  # a long leader is a sum of effects, and no law
    periods: float = 0.0
    reduction: float = 0.54
    reduction_if_unlikely: float = 0.087
    reduction_until: float = 20  # the island from which a short law is unlikely
    enumeration: float = 0.3  # after an island's first attempt in one group, which always has it
    rationals_at: float = 8  # the island that minimax rational functions take. inf: none

    # What evolution starts from.
    continued: float = 0.35  # an earlier island's population, if that was promising
    promising: float = 2.5  # within this multiple of the best error at its size
    fresh: float = 0.45  # of the others: nothing
    transformed: float = 0.3  # of fresh ones: a function of the target, such as its logarithm
    unsigned: float = 0.4  # of fresh ones: its magnitude, if it is large both ways
    with_migrants: float = 0.15  # of fresh ones: the rest must find their own way
    from_one_candidate: float = 0.35  # of those that start from the hall of fame
    from_the_best: int = 0  # half of those start from one of so many best candidates
    # A cap on calls leaves reuse as the only way to gain.
    new_part: float = 0.3
    new_part_if_capped: float = 0.55
    inside_a_part: float = 0.2

    # What evolution sees.
    many_rows: float = 0.6  # once the error has levelled off, when a small sample is mostly noise
    twice_the_rows: float = 0.25
    nearer_minimax: float = 0.25  # a higher power of the residuals
    mixed_scale: float = 0.6  # of those that are stuck on relative error
    other_scale: float = 0.25  # absolute error hides the structure in small values
    other_scale_if_weighted: float = 0.08  # the rows' own weights are then what matters
    denoised: float = 0.0  # the leader's values in place of the target
    denoised_if_unexplained: float = 0.0
    any_size: float = 1.0  # the others stay near the leader's size, once the error has levelled off

    # Mutations.
    guided: float = 0.2  # each costs several plain ones
    neutral: float = 0.4  # of parents: those that identities reshape first
    from_last_child: float = 0.45  # of parents, so that two mutations can cross a valley

    # What is scored on every row: members whose loss is within this multiple of a smaller one's.
    worth_scoring: float = 1.2
    # What a pole multiplies an error by: in a gap between the rows, and anywhere else. The second
    # holds where the target shoots off both ways.
    poles: tuple[float, float] = (3.0, 10.0)


@dataclass(frozen=True)
class PriorTuning:
    """What the prior over formulas has besides the grammars, which a corpus sets."""

    # The prior probabilities of a constant alone, a law of the library and a linear regression.
    no_relation: float = 0.2
    standard_law: float = 0.35
    linear_regression: float = 0.1
    unsuited_law: float = 0.15  # a factor on a law's weight, for a column of another quantity
    pole: float = 3.0  # nats
    turn: float = 3.0  # nats, in the final choice: most curves only rise or only fall
    further_column: float = 1.1  # nats: a table may hold columns that play no part in its law


@dataclass(frozen=True)
class Tuning:
    """The settings for exact tables, those for measurements, and the prior."""

    exact: IslandTuning = IslandTuning()
    noisy: IslandTuning = IslandTuning(
        stepwise=0.09,
        stepwise_if_unexplained=0.59,
        periods=0.09,
        reduction_until=math.inf,
        promising=1.15,  # noise keeps all errors near
        fresh=0.28,  # symmetry reduction starts afresh too
        from_the_best=5,
        denoised=0.45,
        denoised_if_unexplained=0.15,
        any_size=0.2,
        worth_scoring=1.01,
        poles=(1.25, 3.0),
    )
    prior: PriorTuning = PriorTuning()
    # In nats behind the best: the candidates whose constants are tried as plain numbers before
    # the hall of fame ranks them.
    worth_rounding: float = 25.0
    # The independent rows that a table of groups counts as, if its errors stray together.
    straying_rows: float = 30.0
    # The coefficients of `posterior.mimicry`, as calibration.py fits them on its tuning set.
    mimicry: tuple[float, ...] = (2.0, 1.35, 1.6, -1.8)


TUNING = Tuning()
