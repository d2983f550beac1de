"""Which constants differ by group: stepwise selection by the marginal likelihood and BIC."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.fitting.diagnostics.uncertainty import Estimate, estimates
from outletfit.fitting.groups.descent import SparseProblem
from outletfit.fitting.groups.levels import differing
from outletfit.fitting.groups.population import SHARED, MixedFit, fit_populations, plain_nats
from outletfit.fitting.groups.starts import grouped_start
from outletfit.fitting.groups.summary import Population, populations, populations_of
from outletfit.fitting.model import RegressionModel
from outletfit.fitting.solvers.least_squares import descend, least_squares
from outletfit.formulas.groups import GroupedConstant, split_subscript
from outletfit.formulas.printer import to_text
from outletfit.tables.table import Table

Labels = tuple[str, ...]
Grouping = tuple[Labels, ...]  # for each free constant, what it differs by

MAX_CONSTANTS = 10
MAX_LABELS = 3

_TOLERANCE = 0.01  # nats


@dataclass(frozen=True)
class Choice:
    """The `model` to fit, whose start values are good ones unless it is the one that was given.

    `held` has the shared constants that only the population model can determine, and then
    `populations` are those of that model.
    """

    model: RegressionModel
    unknown: Sequence[str]
    notes: tuple[str, ...] = ()
    held: Mapping[str, Estimate] = field(default_factory=dict)
    populations: Mapping[str, Population] = field(default_factory=dict)


def choose_grouping(model: RegressionModel, unknown: Sequence[str]) -> Choice:
    """If labels are declared and the formula has no brackets, the data choose where they go."""
    declared = [name for name, label in model.table.groups.items() if label.declared]
    if model.formula.grouped or not declared or not model.free:
        return Choice(model, unknown)
    if len(model.free) > MAX_CONSTANTS or len(declared) > MAX_LABELS:
        raise InputError(
            f"The data can choose among at most {MAX_CONSTANTS} constants and {MAX_LABELS} labels. "
            f"Say which constants differ, as in {model.free[0].name}[{declared[0]}]."
        )
    options = _options(model.table, declared)
    if not options:
        return Choice(model, unknown, ("All rows are in one group, so no constant differs.",))
    with np.errstate(all="ignore"):
        selection = _Selection(model.approximated(), unknown, options)
        best, *rivals = selection.ranked(tuple(declared))
        note = _note(best, rivals[0], declared)
        if best.mixed is None:
            return Choice(model, unknown, (note,))
        choice = _estimable(best.model.starting_at(best.mixed.point), note)
    return replace(choice, model=replace(model, formula=choice.model.formula))


def _options(table: Table, declared: Sequence[str]) -> list[Labels]:
    """Each label, and each pair of labels of which neither is nested in the other."""
    labels = {n: table.groups[n] for n in declared if np.ptp(table.groups[n].codes)}
    pairs = [
        (a, b)
        for a, b in combinations(labels, 2)
        if not (labels[a].determines(labels[b].codes) or labels[b].determines(labels[a].codes))
    ]
    return [*((name,) for name in labels), *pairs]


@dataclass(frozen=True, eq=False)
class _Candidate:
    """`nats` is half the BIC. `values` has each constant's value in each row."""

    grouping: Grouping
    nats: float
    model: RegressionModel
    values: Sequence[FloatArray]
    mixed: MixedFit | None = None


class _Selection:
    def __init__(
        self, model: RegressionModel, unknown: Collection[str], options: Sequence[Labels]
    ) -> None:
        self.model, self.unknown, self.options = model, unknown, options
        point = least_squares(model, unknown).point
        values = [np.full(model.table.rows, value) for value in point]
        nats = plain_nats(model.residuals(point))
        self.pooled = _Candidate(((),) * len(point), nats, model, values)
        self.tried = {self.pooled.grouping: self.pooled}
        self.apart = values

    def ranked(self, declared: Labels) -> list[_Candidate]:
        """The groupings that were tried, best first."""
        self.apart = self._fitted_apart(declared)
        self._improve(self.pooled)
        # Two constants may have to differ together before either gains.
        for labels in self.options:
            every = self._try((labels,) * len(self.model.free), self.pooled)
            if every.nats <= min(candidate.nats for candidate in self.tried.values()):
                self._improve(every)
        return sorted(self.tried.values(), key=lambda candidate: candidate.nats)

    def _fitted_apart(self, labels: Labels) -> list[FloatArray]:
        """The values if every constant differs, from which any grouping may set out."""
        model = self._model((labels,) * len(self.model.free))
        unknown = [p.name for p in model.free if split_subscript(p.name)[0] in self.unknown]
        point = grouped_start(model, unknown) if unknown else model.start
        return self._values(model, SparseProblem.of(model).descend(point, 10).point)

    def _improve(self, best: _Candidate) -> None:
        while True:
            tried = [self._try(grouping, best) for grouping in self._neighbours(best.grouping)]
            if not (better := min(tried, key=lambda each: each.nats)).nats < best.nats:
                return
            best = better

    def _neighbours(self, grouping: Grouping) -> Iterator[Grouping]:
        """With one constant's labels changed, or with two constants' labels exchanged."""
        for index in range(len(grouping)):
            for labels in ((), *self.options):
                yield (*grouping[:index], labels, *grouping[index + 1 :])
        for i, j in combinations(range(len(grouping)), 2):
            yield tuple(grouping[{i: j, j: i}.get(k, k)] for k in range(len(grouping)))

    def _try(self, grouping: Grouping, parent: _Candidate) -> _Candidate:
        if grouping not in self.tried:
            model = self._model(grouping)
            problem, population = SparseProblem.of(model), populations_of(model)
            starts = [self._point(model, values) for values in (parent.values, self.apart)]
            start = min((problem.descend(each, 5, 1e-4).point for each in starts), key=model.rms)
            mixed = fit_populations(problem, start, population, tolerance=_TOLERANCE)
            nats = mixed.nats + len(mixed.sds) * math.log(model.table.rows) / 2
            values = self._values(model, mixed.point)
            self.tried[grouping] = _Candidate(grouping, nats, model, values, mixed)
        return self.tried[grouping]

    def _model(self, grouping: Grouping) -> RegressionModel:
        pairs = zip(self.model.free, grouping, strict=True)
        constants = [GroupedConstant(p.name, labels) for p, labels in pairs if labels]
        formula = differing(self.model.formula, constants, self.model.table)
        return replace(self.model, formula=formula)

    @staticmethod
    def _values(model: RegressionModel, point: FloatArray) -> list[FloatArray]:
        return list(point[model.layout.pattern.index].T)

    @staticmethod
    def _point(model: RegressionModel, values: Sequence[FloatArray]) -> FloatArray:
        """Each parameter at the median of its rows' values."""
        index, flat = model.layout.pattern.index.ravel(), np.column_stack(values).ravel()
        counts = np.bincount(index)
        return np.asarray(flat[np.lexsort((flat, index))][np.cumsum(counts) - (counts + 1) // 2])


def _estimable(model: RegressionModel, note: str) -> Choice:
    """Least squares cannot tell a grouped constant from a covariate that is constant within each
    group, but the population model can. Such constants are held at its estimates.
    """
    found = estimates(model, descend(model, model.start).point)
    population = populations_of(model)
    shared = [i for i, p in enumerate(model.free) if population[i] == SHARED]
    if all(found[model.free[i].name].determined for i in shared):
        return Choice(model, (), (note,))
    mixed = fit_populations(SparseProblem.of(model), model.start, population, True, 1e-6)
    stuck = [i for i in shared if not found[model.free[i].name].determined]
    # Such a constant is estimated between the groups, so they give the degrees of freedom.
    freedom = np.bincount(population[population != SHARED]).min() - 1 - len(stuck)
    held = {
        model.free[i].name: Estimate.of(float(mixed.point[i]), float(mixed.stderrs[i]), freedom)
        for i in stuck
        if np.isfinite(mixed.stderrs[i]) and freedom > 0
    }
    if not held:
        return Choice(model, (), (note,))
    formula = model.starting_at(mixed.point).formula
    parameters = tuple(replace(p, fixed=p.fixed or p.name in held) for p in formula.parameters)
    remark = (
        f"The groups' own values could make up for any change in {', '.join(held)}. So that is "
        "estimated between the groups, from the population model, and the standard errors of "
        "the levels take it as known."
    )
    held_model = replace(model, formula=replace(formula, parameters=parameters))
    return Choice(held_model, (), (note, remark), held, populations(model, mixed.point))


def _note(best: _Candidate, rival: _Candidate, declared: Sequence[str]) -> str:
    chosen = [one.name for one in best.model.formula.grouped]
    verdict = (
        f"{', '.join(chosen)} differ{'s' * (len(chosen) == 1)} by group"
        if chosen
        else f"no constant differs by {' or '.join(declared)}"
    )
    return (
        f"The data chose that {verdict}. The next best is {to_text(rival.model.formula.family)}, "
        f"whose BIC is higher by {2 * (rival.nats - best.nats):.1f}, where under 2 decides little. "
        "To choose for yourself, write a constant with its column in square brackets."
    )
