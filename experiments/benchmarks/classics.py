"""Whether the search recommends what a scientist would publish, on classic real tables.

Usage: python experiments/benchmarks/classics.py FOLDER [--set held_out] [--no-laws]

FOLDER holds the tables of classics.toml as CSV files, named as at NIST or in R's packages datasets,
MASS and nlme. A recommendation passes if
- it fits about as well as the accepted model for its number of constants: its AIC or its BIC is at
  most 2 above that model's, each under whichever of additive and multiplicative noise suits it,
- it is at most four nodes longer,
- it has no turn that the accepted curve lacks, up to 30 % beyond the rows, and
- it does no arithmetic on a label.
"""

import argparse
import math
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from search_trials import SPARE_NODES, budget, each, is_wanted, parser_for

from outletfit import Formula, fit
from outletfit.search import search

MARGIN, BEYOND = 2.0, 0.3


@dataclass(frozen=True)
class Classic:
    target: str
    accepted: str
    labels: Sequence[str] = ()


def read_classics(name: str) -> dict[str, Classic]:
    sets = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return {table: Classic(**fields) for table, fields in sets[name].items()}


def criteria(formula: Formula, data: pd.DataFrame, target: str) -> np.ndarray:
    """AIC and BIC, in which every level's value counts as a constant."""
    y, predicted = data[target].to_numpy(float), formula(data)
    deviances = [len(y) * math.log(np.mean((predicted - y) ** 2))]
    if y.min() > 0 and predicted.min() > 0:
        deviances += [len(y) * math.log(np.mean(np.log(predicted / y) ** 2)) + 2 * np.log(y).sum()]
    return min(deviances) + len(formula.parameters) * np.array([2, math.log(len(y))])


def turns(formula: Formula, data: pd.DataFrame, column: str) -> float:
    """The most that the curve has along a column, through any of some rows. A pole counts."""
    low, high = data[column].min(), data[column].max()
    reach = BEYOND * (high - low)
    x = np.linspace(max(low - reach, 0.7 * low) if low >= 0 else low - reach, high + reach, 400)
    most = 0.0
    for row in range(0, len(data), max(1, len(data) // 25)):
        values = formula(data.iloc[[row] * len(x)].assign(**{column: x}))
        steps = np.diff(values[np.isfinite(values)])
        signs = np.sign(steps[np.abs(steps) > 1e-9 * np.abs(steps).max(initial=0)])
        most = max(most, np.count_nonzero(np.diff(signs)))
    return most


def faults(chosen: Formula, data: pd.DataFrame, classic: Classic) -> Iterator[str]:
    objectives = ["squares", "relative"][: 1 + bool(data[classic.target].min() > 0)]
    fits = [fit(classic.accepted, data, classic.target, objective=o).formula for o in objectives]
    accepted = min(fits, key=lambda formula: criteria(formula, data, classic.target)[0])
    behind = criteria(chosen, data, classic.target) - criteria(accepted, data, classic.target)
    if behind.min() > MARGIN:
        yield f"fit ({behind.min():.1f} behind)"
    if chosen.size > accepted.size + SPARE_NODES:
        yield "size"
    numbers = [name for name in chosen.variables if name in data and name not in classic.labels]
    if any(turns(chosen, data, name) > turns(accepted, data, name) for name in numbers):
        yield "turn"
    if set(chosen.variables) & set(classic.labels):
        yield "label"


def trial(name: str, options: argparse.Namespace) -> tuple[bool, str]:
    classic, data = read_classics(options.set)[name], pd.read_csv(options.folder / f"{name}.csv")
    result = search(data, classic.target, **budget(options))
    chosen, found = result.recommended, list(faults(result.formula(), data, classic))
    cells = [name, ", ".join(found) or "passes", chosen.law or "", f"{chosen.probability or 0:.2f}"]
    return not found, f"| {' | '.join(cells)} | `{chosen.expression}` |"


def main() -> None:
    parser = parser_for(__doc__, seconds=10)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set", choices=["first", "tuning", "held_out"], default="first")
    options = parser.parse_args()
    names, total = [name for name in read_classics(options.set) if is_wanted(name, options)], 0
    print("| Table | Faults | Law | Probability | Recommended |\n|---|---|---|--:|---|")
    for passed, row in each(partial(trial, options=options), names, options.processes):
        total += passed
        print(row, flush=True)
    print(f"\n{total} of {len(names)} pass.")


if __name__ == "__main__":
    main()
