"""The search against minimax rational functions of the same size and calls, in one variable.

Each problem is searched with each cap on calls. Every rational within the cap is then set against
the best find of no more nodes and calls, and the worst ratio of their errors is printed. Both are
measured on the problem's dense grid, at their peaks and towards open ends. The rationals are those
that the search itself starts from, so this shows that it keeps them, and what it adds.
A rational's error counts as no less than 1e-10 of the target, below which a search sees no gain.
"""

import statistics
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import click

from outletfit import Problem, define_problem
from outletfit.fitting.diagnostics.metrics import root_mean_square
from outletfit.search import search
from outletfit.search.scoring.candidates import EXACT_ERROR
from outletfit.search.tuning import TUNING
from outletfit.studies.contest.baseline import rational_baseline
from outletfit.studies.contest.keeping import best_within, by_error

MAX_SIZE, GOAL = 40, 1.1
TURN = "sqrt(6)*atan(sqrt((y^2-1)/6)) - atan(sqrt(y^2-1)) = x"
QUANTILE, LANGEVIN = "erfc(y/sqrt(2))/2 = x", "coth(y) - 1/y = x"
FERMI = "y = 2/sqrt(pi)*integral(sqrt(t)/(1 + exp(t - x)), t, 0, inf)"
DEPTH = "t = 2*acos(1-2*y); ((t - sin(t))/8)^3/sin(t/2) = x"


def _log(low: float, high: float) -> dict[str, Any]:
    return {"range": (low, high), "scale": "log"}


# The equation, the range of x, and any further arguments.
TUNED_ON: dict[str, tuple[str, Any, dict[str, Any]]] = {
    "quantile-1e-20": (QUANTILE, _log(1e-20, 0.5), {"bracket": (-1, 40), "error": "absolute"}),
    "prandtl-meyer-2.27": (TURN, (0, 2.27), {"bracket": (1, inf)}),
    "gamma": ("y = gamma(x)", (1, 3), {}),
    "quantile": (QUANTILE, (0, 0.5), {"bracket": (0, inf), "error": "absolute"}),
    "prandtl-meyer": (TURN, (0, "(sqrt(6) - 1)*pi/2"), {"bracket": (1, inf)}),
    "langevin": (LANGEVIN, (0, 1), {"bracket": (0, inf)}),
    "erf": ("y = erf(x)", (0, inf), {"error": "absolute"}),
    "lambert": ("y = lambertw(x)", (0, inf), {}),
    "scaled-erfc": ("y = exp(x^2)*erfc(x)", (0, inf), {}),
}
HELD_OUT: dict[str, tuple[str, Any, dict[str, Any]]] = {
    "critical-depth": (DEPTH, _log(1.1805e-8, 3), {"bracket": (0, 1)}),
    "fermi-dirac": (FERMI, (-10, 30), {}),
    "scaled-k0": ("y = exp(x)*besselk0(x)", (1, inf), {}),
    "kepler": ("y - 0.9*sin(y) = x", (0, "pi"), {"bracket": (0, 4)}),
    "tangent-root": ("y*tan(y) = x", (0, inf), {"bracket": (0, "pi/2")}),
}
PROBLEMS = TUNED_ON | HELD_OUT


@dataclass(frozen=True)
class Trial:
    name: str
    max_calls: int
    seconds: float | None
    steps: int | None
    seed: int
    starts: bool


def posed(name: str) -> Problem:
    equation, x, options = PROBLEMS[name]
    return define_problem(equation, {"x": x}, **options)


def run(trial: Trial) -> tuple[float, str]:
    """The worst ratio, and a line of the table."""
    problem, without = posed(trial.name), replace(TUNING.exact, rationals_at=inf)
    baseline = [r for r in rational_baseline(problem, MAX_SIZE) if r.calls <= trial.max_calls]
    if not (baseline := [r for r in baseline if r.reaches_the_ends]):
        return 0.0, f"{trial.name:18} {trial.max_calls:5} {0:9}"
    result = search(
        problem=problem,
        seconds=trial.seconds,
        steps=trial.steps,
        seed=trial.seed,
        jobs=1,
        max_size=MAX_SIZE,
        max_calls=trial.max_calls,
        tuning=None if trial.starts else replace(TUNING, exact=without),
    )
    finds = by_error(problem, [result.formula(find) for find in result.front])
    target = problem.table().target
    floor = EXACT_ERROR * (1.0 if problem.relative else root_mean_square(target))
    ratios: dict[int, float] = {}
    for rational in baseline:
        find = best_within(list(finds), rational.size, trial.max_calls)
        error = max(floor, min(by_error(problem, [rational.formula]).values(), default=inf))
        ratios[rational.size] = max(
            ratios.get(rational.size, 0), finds[find] / error if find else inf
        )
    size = max(ratios, key=ratios.__getitem__)
    cells = f"{ratios[size]:9.3g} {size:7} {statistics.median(ratios.values()):9.3g}"
    return ratios[size], f"{trial.name:18} {trial.max_calls:5} {len(ratios):9} {cells}"


@click.command(help=__doc__)
@click.option("--seconds", default=15.0, help="For each search.")
@click.option("--steps", type=int, help="In place of seconds, so that a run repeats.")
@click.option("--only", multiple=True, type=click.Choice(PROBLEMS))
@click.option("--max-calls", multiple=True, type=int, default=(0, 1))
@click.option("--seed", default=0)
@click.option("--starts/--no-starts", default=True, help="Whether rationals start the search.")
@click.option("--processes", default=1)
def main(
    seconds: float,
    steps: int | None,
    only: tuple[str, ...],
    max_calls: tuple[int, ...],
    seed: int,
    starts: bool,
    processes: int,
) -> None:
    trials = [
        Trial(name, calls, None if steps else seconds, steps, seed, starts)
        for name in only or PROBLEMS
        for calls in max_calls
    ]
    click.echo(f"{'Problem':18} Calls Rationals     Worst At size    Median")
    passed = counted = 0
    with ProcessPoolExecutor(processes) as pool:
        for worst, line in pool.map(run, trials):
            click.echo(line)
            passed, counted = passed + (0 < worst <= GOAL), counted + (worst > 0)
    click.echo(f"{passed} of {counted} searches are within {GOAL} times every rational.")


if __name__ == "__main__":
    main()
