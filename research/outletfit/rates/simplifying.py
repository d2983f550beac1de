"""Simpler versions of a fitted system: a term dropped, a constant made plain, or two made one.

Each is a linear constraint, so the constants' covariance predicts what it saves, as in Wald's test,
and where the other constants go.
"""

import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from outletfit.rates.model import FIXED, FREE, Model, Slot
from outletfit.rates.prior import Prior, Scored, plain_nats, tie_nats

_RATIOS = (1.0, -1.0, -2.0, -0.5)
_SLACK = 1.5  # nats by which the prediction may be wrong


class Constraint(NamedTuple):
    """The constant `link` is `value`, times the constant `other` unless that is -1."""

    link: int
    other: int
    value: float
    nats: float


def simpler(scored: Scored, prior: Prior) -> Iterator[Model]:
    """Those that promise a shorter description, the most promising first."""
    constants, covariance = scored.model.constants, scored.covariance
    extended = np.append(constants, 1.0)
    padded, ranked = np.pad(covariance, (0, 1)), []
    for each in _constraints(scored.model, prior):
        along = padded[:, each.link] - each.value * padded[:, each.other]
        variance = along[each.link] - each.value * along[each.other]
        gap = extended[each.link] - each.value * extended[each.other]
        if variance > 0:
            saved = math.log(scored.widths[each.link]) - 0.5 * math.log(variance)
            change = 0.5 * gap**2 / variance + each.nats - max(saved, 1.0)
            if change < _SLACK:
                ranked.append((change, each, constants - along[:-1] * gap / variance))
    for _, each, moved in sorted(ranked, key=lambda entry: entry[0]):
        yield _constrained(scored.model, each, moved)


def _constraints(model: Model, prior: Prior) -> Iterator[Constraint]:
    units = sum(slot.link < 0 and slot.place == 0 for slot in model.slots)
    for slot in model.leaders:
        term = model.terms[slot.term]
        value = term.values[slot.place]
        if slot.place == 0:
            nats = prior.of_shape(term.state, term.shape) + 2 * len(term.shape.constants)
            yield Constraint(slot.link, -1, 0.0, -nats)
            yield Constraint(slot.link, -1, math.copysign(1, value), plain_nats(model, slot, units))
        elif slot.place in term.shape.exponents and (plain := round(2 * value) / 2) not in (0, 1):
            yield Constraint(slot.link, -1, plain, plain_nats(model, slot._replace(ratio=plain), 0))
    for first, second in combinations([slot for slot in model.slots if slot.link >= 0], 2):
        signs = _value(model, first) * _value(model, second)
        for ratio in _RATIOS if first.link != second.link else ():
            if signs * ratio > 0 and (nats := tie_nats(model, first, second, ratio)) < math.inf:
                yield Constraint(second.link, first.link, ratio * first.ratio / second.ratio, nats)


def _value(model: Model, slot: Slot) -> float:
    return model.terms[slot.term].values[slot.place]


def _constrained(model: Model, constraint: Constraint, constants: np.ndarray) -> Model:
    link, other, value, _ = constraint
    constants[link] = value * (constants[other] if other >= 0 else 1.0)
    ties = {each: each + 1 for each in range(len(constants))}
    ties |= {-1: FIXED, link: ties.get(other, FIXED)}
    listed = [ties[slot.link] for slot in model.slots]
    own = iter([FREE if tie > 0 and listed.count(tie) == 1 else tie for tie in listed])
    terms = [
        term._replace(ties=tuple(next(own) for _ in term.ties))
        for term in model.with_constants(constants).terms
    ]
    return Model.of(model.states, (term for term in terms if term.values[0]))
