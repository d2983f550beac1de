"""Estimate the prior over formulas from corpus.txt, and write it into the package.

Usage: python experiments/prior/estimate.py [--check]

Each answer's probability is its frequency in its own grammar and context, smoothed towards its
frequency in ever wider sets of contexts. With --check nothing is written. It then prints the mean
cost of a formula that was left out of the counts, for several strengths of smoothing.
"""

import argparse
import json
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from outletfit.formulas import tree as trees
from outletfit.formulas.parser import parse
from outletfit.search.expression.operators import NAMES
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import to_program
from outletfit.search.kernels import entry
from outletfit.search.kernels.layout import VARIABLE
from outletfit.search.scoring.form_costs import CALLS, COUNTS_FILE, answer_costs, make_grammar

CORPUS = Path(__file__).with_name("corpus.txt")
FITTED = "1.2345"  # stands for c


@dataclass(frozen=True)
class Entry:
    program: Program
    answers: tuple[int, ...]


def read_corpus() -> dict[str, list[Entry]]:
    sections: dict[str, list[Entry]] = {}
    for line in CORPUS.read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            entries = sections[line.strip("[]")] = []
        elif line and not line.startswith("#"):
            entries.append(_entry(line.partition(": ")[2]))
    return sections


def _entry(text: str) -> Entry:
    tree = parse(text)
    columns = [name for name in trees.names(tree) if name != "c"]
    tree = parse(re.sub(r"\bc\b", FITTED, text))
    fixed = to_program(tree, columns, tune_numbers=False)
    tuned = to_program(tree, columns, tune_numbers=True)
    ops = zip(fixed.ops, tuned.ops, fixed.numbers, strict=True)
    program = Program(tuple(t if n == float(FITTED) else f for f, t, n in ops), fixed.numbers)
    grammar = make_grammar(len(columns), None, None)
    entry.nats(grammar, program.record)
    return Entry(program, tuple(grammar["answers"][0, : grammar["asked"][0]].tolist()))


def concentration(entries: Sequence[Entry]) -> float:
    """The likeliest θ of Ewens's formula: the larger, the less often a variable is repeated."""
    leaves = np.array([sum(op >= VARIABLE for op in each.program.ops) for each in entries])
    distinct = sum(len(each.program.columns) for each in entries)

    def cost(theta: float) -> float:
        return float(np.sum(gammaln(theta + leaves) - gammaln(theta)) - distinct * np.log(theta))

    return round(minimize_scalar(cost, bounds=(0.01, 100), method="bounded").x, 2)


def _tally(entries: Sequence[Entry]) -> dict[str, int]:
    counts = Counter(answer for each in entries for answer in each.answers)
    return {str(answer): counts[answer] for answer in sorted(counts)}


def counts(sections: dict[str, list[Entry]]) -> dict[str, Any]:
    ops = Counter(op for part in sections.values() for each in part for op in each.program.ops)
    return {
        "calls": {NAMES[op]: ops[op] for op in CALLS if ops[op]},
        "grammars": {
            name: {"formulas": len(part), "theta": concentration(part), "answers": _tally(part)}
            for name, part in sections.items()
        },
    }


def left_out_costs(sections: dict[str, list[Entry]], smoothing: float) -> Iterator[float]:
    """Of each formula's answers, by tenfold cross-validation."""
    for fold in range(10):
        kept = ([e for i, e in enumerate(part) if i % 10 != fold] for part in sections.values())
        costs = answer_costs([_tally(part) for part in kept], smoothing)
        for own, part in zip(costs, sections.values(), strict=True):
            yield from (own[list(each.answers)].sum() for each in part[fold::10])


def main() -> None:
    parser = argparse.ArgumentParser(description=(__doc__ or "").splitlines()[0])
    parser.add_argument("--check", action="store_true")
    sections = read_corpus()
    if not parser.parse_args().check:
        COUNTS_FILE.write_text(json.dumps(counts(sections), indent=1) + "\n", encoding="utf-8")
        return
    print("| Smoothing | Nats a formula |\n|--:|--:|")
    for smoothing in (1, 2, 4, 8, 16):
        print(f"| {smoothing} | {np.mean(list(left_out_costs(sections, smoothing))):.2f} |")


if __name__ == "__main__":
    main()
