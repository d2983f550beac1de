"""Run the long searches for F and save their finds in experiments/discoveries/.

NAMES picks some of the folders. An interrupted search resumes from its checkpoint in build/.
"""

import os
from pathlib import Path
from typing import Any

import click

from outletfit.search import search
from outletfit.studies import discovery
from outletfit.studies.comparison.standings import YARDSTICK
from outletfit.studies.discovery.finds import Scored, save_best, scored_finds
from outletfit.studies.discovery.last_term import framed, last_term_table

DISCOVERIES = Path(__file__).parents[1] / "discoveries"

_WORTH_SAVING = 5  # a find with a worse ratio to the yardstick is of no interest

# Templates with the right limit for many outlets, the last with the series' first three terms.
_OVER_LIMIT, _EXPONENTIAL = "?/(m+1)", "exp(?)/(m+1)"
_SHIFTED_LIMIT = "1/(m + ?) + (a + b*m/n0)/n0"
_FOURTH_TERM = "1/(m+1) + (0.5 + m/(12*n0) + ?)/n0"
# The best finds of earlier searches, to carry on from.
_START_20 = "exp(0.4983/((n0-0.391)/(m + 1.0095 - 0.9038/n0) + 0.1662))/(m+1)"
_START_25 = (
    "(0.484/n0 + 0.516)**((2.8187935 - (m-3.4922)/n0)**0.39855*log(m + exp(-0.52294/(n0+0.10537))))"
)


def _to_beat(max_size: int, steps: int, seed: int = 0, **form: str) -> dict[str, Any]:
    contest = {"problem": "factor", "beat": YARDSTICK, "parts": False}
    return {**contest, "max_size": max_size, "steps": steps, "seed": seed, **form}


def _last_term(max_size: int, steps: int) -> dict[str, Any]:
    table = {"data": last_term_table, "objective": "minimax", "holdout": 0, "parts": False}
    return {**table, "max_size": max_size, "steps": steps, "seed": 0}


# Budgets are in steps, so that a search repeats on one machine with any number of cores.
SEARCHES: dict[str, list[dict[str, Any]]] = {
    "every-region": [
        *(_to_beat(20, 20_000, seed, template=_EXPONENTIAL) for seed in (0, 1)),
        _to_beat(21, 15_000, start=_START_20),
        _to_beat(22, 40_000, 1, template=_OVER_LIMIT),
        _to_beat(22, 5_000, template=_SHIFTED_LIMIT),
        _to_beat(26, 8_000, 1, template=_SHIFTED_LIMIT),
        _to_beat(25, 25_000, template=_EXPONENTIAL),
        _to_beat(25, 6_000, start=_START_25),
        _to_beat(32, 25_000, template=_FOURTH_TERM),
    ],
    "every-count": [_last_term(15, 20_000)],
    "third-term": [_to_beat(25, 6_000, template=discovery.THIRD_TERM)],
    "factor": [{"data": discovery.search_table, "holdout": 0, "steps": 280_000, "seed": 0}],
}


@click.command(help=__doc__)
@click.argument("names", nargs=-1, type=click.Choice(SEARCHES))
@click.option("--effort", default=1.0, help="Multiplies every budget.")
@click.option("--seed", default=0, help="Is added to every seed.")
@click.option("--jobs", default=min(os.cpu_count() or 1, 8))
def main(names: tuple[str, ...], effort: float, seed: int, jobs: int) -> None:
    for name in names or SEARCHES:
        finds: list[Scored] = []
        checkpoints = []
        for index, options in enumerate(SEARCHES[name]):
            budget = {"steps": round(options["steps"] * effort), "seed": options["seed"] + seed}
            checkpoints.append(Path("build", f"{name}-{index}-{seed}.checkpoint"))
            click.echo(f"Searching for {name}: {budget['steps']:,} steps")
            result = search(**options | budget, jobs=jobs, checkpoint=checkpoints[-1])
            found = scored_finds(result)
            if options.get("data") is last_term_table:
                found = [(ratio, framed(term)) for ratio, term in found if ratio < 1]
            finds += found
            best = result.best()
            click.echo(f"  size {best.size}: {best.error:.3g}, {result.seconds:.0f} s")
        save_best([find for find in finds if find[0] < _WORTH_SAVING] or finds, DISCOVERIES / name)
        for checkpoint in checkpoints:
            checkpoint.unlink()


if __name__ == "__main__":
    main()
