"""The tables of `kernels.prior`, from the counts that experiments/prior/estimate.py wrote.

A cost is minus a log probability, in nats.
"""

import json
import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from scipy.special import gammaln

from outletfit.arrays import FloatArray
from outletfit.formulas.operators import OPERATORS
from outletfit.search.expression.operators import CODES, NAMES
from outletfit.search.kernels.layout import (
    ADD,
    ANSWERS,
    CAPACITY,
    CONTEXTS,
    GRAMMAR,
    MUL,
    PLACES,
    POW,
    QUESTIONS,
    SQRT,
    SUB,
    TUNED,
    VARIABLE,
    Records,
)
from outletfit.search.kernels.prior import CHOICES
from outletfit.search.problem.defined import add_costs

COUNTS_FILE = Path(__file__).with_name("corpus_counts.json")
CALLS = tuple(code for code in NAMES if code > POW and code != SQRT)

_SMOOTHING = 8.0  # the formulas' worth of a wider context, chosen by cross-validation
_LEAST_SCATTER = 0.05
_BESIDES = 3.5  # nats. With fewer constants to spare, evolution comes on more laws


def make_grammar(
    columns: int, most_calls: int | None, dimensions: Sequence[float] | None
) -> Records:
    """`dimensions` are those of the variables and then of the target, if they are to be kept."""
    grammar = _estimated().copy()
    grammar["columns"] = columns
    for name, code in CODES.items():
        grammar["costly"] |= OPERATORS[name].transcendental << code
    grammar["most_calls"] = CAPACITY if most_calls is None else most_calls
    grammar["restrictive"] = most_calls is not None or dimensions is not None
    if dimensions is not None:
        grammar["dimensions"][0, : len(dimensions) - 1] = dimensions[:-1]
        grammar["target_dimension"] = dimensions[-1]
    add_costs(grammar, dimensions is not None)
    return grammar


@cache
def _estimated() -> Records:
    counts = json.loads(COUNTS_FILE.read_text(encoding="utf-8"))
    parts, grammar = list(counts["grammars"].values()), np.zeros(1, GRAMMAR)
    calls = {code: counts["calls"].get(NAMES[code], 0) + 0.5 for code in CALLS}
    shares = np.divide(list(calls.values()), sum(calls.values()))
    grammar["function_cost"][0, list(calls)] = -np.log(shares)
    grammar["answer_cost"] = answer_costs([part["answers"] for part in parts], _SMOOTHING)
    formulas = sum(part["formulas"] for part in parts)
    for index, part in enumerate(parts):
        theta, share = part["theta"], part["formulas"] / formulas
        rising = gammaln(theta + np.arange(CAPACITY + 1)) - gammaln(theta)
        grammar["leaves_cost"][0, index] = rising - math.log(share)
        grammar["new_column_cost"][0, index] = -math.log(theta)
    return grammar


def answer_costs(tallies: Sequence[Mapping[str, int]], smoothing: float) -> FloatArray:
    """By grammar and answer. Each estimate is the Dirichlet prior of the next, narrower one."""
    counts = np.zeros((len(tallies), QUESTIONS * CONTEXTS * ANSWERS))
    for own, tally in zip(counts, tallies, strict=True):
        own[list(map(int, tally))] = list(tally.values())
    counts = counts.reshape(len(tallies), QUESTIONS, CONTEXTS // PLACES, PLACES, ANSWERS)
    choices = np.reshape(CHOICES, (-1, 1, 1, 1))
    shares = (np.arange(ANSWERS) < choices) / choices
    for pooled in ((0, 2, 3), (0, 2), (2,), ()):  # over grammars, depths and places
        seen = counts.sum(axis=pooled, keepdims=True)
        shares = (seen + smoothing * shares) / (seen.sum(axis=-1, keepdims=True) + smoothing)
    return np.asarray(-np.log(np.maximum(shares, 1e-300)).reshape(len(tallies), -1))


def usual_constant_cost(rows: int, scatter: float) -> float:
    """For evolution, which cannot afford an Occam factor for each formula."""
    return 0.5 * math.log(rows) + _BESIDES - math.log(min(max(scatter, _LEAST_SCATTER), 1.0))


def regression_cost(terms: int, columns: int) -> float:
    """A linear regression is named by how many columns it has, and which."""
    return math.log(columns * math.comb(max(columns, terms), terms))


@lru_cache(maxsize=4096)
def linear_terms(ops: tuple[int, ...]) -> int:
    """The columns of a program that is a constant plus a free multiple of each, or else 0."""
    columns, degrees = [op for op in ops if op >= VARIABLE], list[int]()
    for node, op in enumerate(ops):
        if op == MUL and min(ops[node - 2 : node]) < TUNED:
            return 0  # one spelling has the probability
        if op == TUNED or op >= VARIABLE:
            degrees.append(int(op >= VARIABLE))
        elif op in (ADD, SUB, MUL):
            operands = degrees.pop(), degrees.pop()
            degrees.append(sum(operands) if op == MUL else max(operands))
        else:
            return 0
    free = ops.count(TUNED) - 1 == len(columns) == len(set(columns))
    return len(columns) if free and degrees == [1] else 0
