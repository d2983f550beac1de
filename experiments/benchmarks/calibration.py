"""Whether a recommendation is right as often as its probability says.

Usage: python experiments/benchmarks/calibration.py [--set tuning] [--out FOLDER]

Each law is drawn once a round, with 15 to 200 rows and 0.3 % to 10 % of noise, which is additive or
multiplicative. "Right" is as in noisy_feynman.py. The held-out laws are not in the prior's corpus,
and nothing was tuned on them. Fifteen of the 88 are standard laws. Ten are too long to find, or
need a function that the search is not given, so no recommendation is right for them.

It also prints the coefficients of `Tuning.mimicry` that would fit the searches best.
"""

import argparse
import zlib
from collections.abc import Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from feynman import OPERATORS, Equation, read_equations
from scipy.optimize import minimize
from scipy.special import logsumexp
from scipy.stats import binomtest
from search_trials import budget, each, is_law, is_wanted, parser_for

from outletfit.arrays import FloatArray
from outletfit.formulas import tree as trees
from outletfit.reporting.style import new_figure, save_figure
from outletfit.search import search
from outletfit.search.selection import likeliest, posterior

KINDS = ("laws", "curves", "empirical")
EDGES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0)


class Bin(NamedTuple):
    """`low` and `high` are Wilson's 95 % interval for the share that is `right`."""

    label: str
    trials: int
    stated: float
    right: float
    low: float
    high: float


class Trial(NamedTuple):
    """`seen` is the log of the found formulas' odds against the first, and `terms` its mimicry."""

    stated: float
    right: bool
    seen: float = 0.0
    terms: FloatArray | None = None


def trial(case: tuple[Equation, int], options: argparse.Namespace) -> Trial:
    law, draw = case
    random = np.random.default_rng([options.seed, draw, zlib.crc32(law.name.encode())])
    rows, share = np.exp(random.uniform(np.log([15, 0.003]), np.log([200, 0.1])))
    exact = law.sample(round(rows), random)
    scale = exact.target if random.random() < 0.5 else np.sqrt(np.mean(exact.target**2))
    target = exact.target + share * scale * random.standard_normal(exact.rows)
    operators = OPERATORS if len(exact.variables) > 1 else None
    with patch.object(likeliest, "probabilities", wraps=posterior.probabilities) as watched:
        chosen = search(exact.variables, target, operators=operators, **budget(options)).recommended
    right = is_law(chosen.expression, trees.size(law.tree), exact.variables, exact.target)
    print(f"{law.name}: {chosen.probability or 0:.2f}, {right}, {chosen.expression}", flush=True)
    if not (watched.called and (found := watched.call_args.args[0])[0].candidate.size > 1):
        return Trial(chosen.probability or 0.0, right)
    seen = float(logsumexp([found[0].nats - each.nats for each in found]))
    terms = posterior.mimicry(found[0], watched.call_args.args[1])
    return Trial(chosen.probability or 0.0, right, seen, terms)


def best_coefficients(trials: Sequence[Trial]) -> FloatArray:
    _, right, seen, terms = map(
        np.array, zip(*(t for t in trials if t.terms is not None), strict=True)
    )

    def nats(coefficients: FloatArray) -> float:
        stated = np.exp(-np.logaddexp(seen, terms @ coefficients))
        return float(-np.log(np.where(right, stated, 1 - stated) + 1e-6).sum())

    return np.asarray(minimize(nats, np.zeros(terms.shape[1])).x)


def binned(trials: Sequence[Trial]) -> list[Bin]:
    stated, right = np.array([each[:2] for each in trials]).T
    bins = []
    for low, high in pairwise(EDGES):
        within = (stated <= high) & ((stated > low) | (low == 0))
        if count := int(within.sum()):
            interval = binomtest(int(right[within].sum()), count).proportion_ci(method="wilson")
            means = stated[within].mean(), right[within].mean()
            bins.append(Bin(f"{low:g} to {high:g}", count, *means, *interval))
    return bins


def table(bins: Sequence[Bin]) -> str:
    head = (
        "| Probability | Searches | Mean stated | Right | 95 % interval |\n|---|--:|--:|--:|---|\n"
    )
    line = "| {} | {} | {:.2f} | {:.2f} | {:.2f} to {:.2f} |\n"
    return head + "".join(line.format(*each) for each in bins)


def figure(bins: Sequence[Bin]) -> Any:
    drawing, axes = new_figure(height=4.6)
    stated, right, low, high = np.array([each[2:] for each in bins]).T
    axes.plot([0, 1], [0, 1], color="grey", linestyle=":", label="perfect calibration")
    bars = np.abs([right - low, high - right])
    axes.errorbar(stated, right, bars, marker="o", capsize=3, label="searches, with 95 % intervals")
    axes.set(xlabel="Probability stated for the recommendation", ylabel="Share that was the law")
    axes.legend(loc="lower right")
    return drawing


def main() -> None:
    parser = parser_for(__doc__, seconds=10)
    parser.add_argument("--set", choices=["held_out", "tuning"], default="held_out")
    parser.add_argument("--rounds", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path(), help="for calibration.md and .svg")
    options = parser.parse_args()
    files = (Path(__file__).with_name(f"{options.set}_{kind}.csv") for kind in KINDS)
    laws = [law for file in files for law in read_equations(file) if is_wanted(law.name, options)]
    cases = [(law, draw) for draw in range(options.rounds) for law in laws]
    trials = list(each(partial(trial, options=options), cases, options.processes))
    bins = binned(trials)
    print(f"\n{table(bins)}\nBest coefficients: {best_coefficients(trials).round(1)}")
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "calibration.md").write_text(table(bins), encoding="utf-8")
    save_figure(partial(figure, bins), options.out / "calibration.svg")


if __name__ == "__main__":
    main()
