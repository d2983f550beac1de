"""What a search returns, and what it reports on the way."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from typing import Any, Literal

from outletfit.errors import InputError
from outletfit.fitting.diagnostics.outliers import Outlier
from outletfit.fitting.diagnostics.uncertainty import ChiSquare, Estimate
from outletfit.fitting.groups.summary import Population
from outletfit.fitting.likelihood.noise_level import NoiseLevel
from outletfit.fitting.prediction.methods import Predicting
from outletfit.fitting.prediction.uncertainty import sharing
from outletfit.formulas.groups import grouped_constants, split_subscript, subscripted
from outletfit.formulas.laws.record import Law
from outletfit.formulas.parser import parse
from outletfit.formulas.record import Formula, Parameter
from outletfit.formulas.tree import (
    Binary,
    Name,
    Node,
    Number,
    Part,
    children,
    names,
    negate,
    with_children,
)
from outletfit.records import NOT_STORED
from outletfit.requirements.verdicts import Verdict
from outletfit.tables.table import Table

Stop = Literal["budget", "exact", "interrupted", "cluster lost"]


@dataclass(frozen=True)
class GroupedValues:
    """A grouped constant of a find, whose values are taken as draws from one population.

    Attributes:
        name, values: Its name in the expression, such as `c1[state]`, and its value by level.
        mean, mean_stderr, sd: The population's mean, its standard error, and the spread.
        shrunk: Whether the values are drawn towards the mean, as their rows say little.
    """

    name: str
    values: Mapping[str, float] = field(hash=False)
    mean: float
    mean_stderr: float
    sd: float
    shrunk: bool = False

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        stem = split_subscript(self.name)[0]
        return tuple(Parameter(subscripted(stem, level), x) for level, x in self.values.items())


@dataclass(frozen=True)
class Find:
    """A formula of the front. Its size and errors are those of `expression` on every row.

    Attributes:
        size, expression: The formula, and its count of nodes.
        error: What the objective minimises.
        max_relative_error: A fraction, or None if the target has a zero.
        max_absolute_error, rmse: In the target's units.
        holdout_error: The RMS error, relative if the objective is, on the held-out rows, taken
            before the constants were refitted on all rows.
        r_squared: The share of the target's variance that it explains.
        calls, digits: Its calls of functions such as log and exp, and its constants' digits.
        description_length: For measurements, the nats by which it is behind the likeliest.
        requirements: Whether each requirement is proved of it, or only sampled.
        regions: For a problem, its largest error in the whole domain and in each region.
        probability: For measurements, the chance that it is the formula behind them.
        law: The name of the standard law that it is, or None.
        grouped: The constants of `expression` that differ by group.
        determined: False if the measurements leave one of its constants open.
        textbook: That law, with its constants by name.
    """

    size: int
    expression: str
    error: float
    max_relative_error: float | None
    max_absolute_error: float
    rmse: float
    holdout_error: float | None = None
    r_squared: float | None = None
    calls: int = 0
    digits: int = 0
    description_length: float | None = None
    regions: Mapping[str, float] = field(default_factory=dict, hash=False)
    probability: float | None = None
    law: str | None = None
    requirements: tuple[Verdict, ...] = ()
    grouped: tuple[GroupedValues, ...] = ()
    determined: bool = True
    textbook: Law | None = field(default=None, metadata=NOT_STORED, repr=False, compare=False)

    def to_sympy(self) -> Any:
        return Formula("find", parse(self.expression)).to_sympy()

    _sympy_ = to_sympy

    def _repr_latex_(self) -> str:
        return Formula("find", parse(self.expression))._repr_latex_()


@dataclass(frozen=True)
class Rival:
    """Another formula that explains the measurements nearly as well as the recommended one.

    Attributes:
        size, expression: The formula, and its count of nodes.
        nats, odds: How much longer its description is, and e to that power: the odds against it.
        law: The name of the standard law that it is, or None.
    """

    size: int
    expression: str
    nats: float
    odds: float
    law: str | None = None


@dataclass(frozen=True)
class Opponent:
    """The formula that a search was asked to beat.

    Attributes:
        name, expression, size, calls: As for any formula.
        regions: Its largest error in the whole domain and in each region.
    """

    name: str
    expression: str
    size: int
    calls: int
    regions: Mapping[str, float] = field(hash=False)


@dataclass(frozen=True)
class SearchResult(Predicting):
    """The front by rising size and falling error, and the one formula that `rule` recommends.

    Attributes:
        front, recommended, rule: The finds, the chosen one, and how it was chosen.
        objective, relative: What was minimised, and whether errors are relative.
        seed, steps: What repeats the search, even one that was given its budget in seconds.
        seconds, stopped: How long it took, and why it ended.
        held_out_rows: How many rows the search never saw.
        notes: What the user should be told.
        origin: Every setting, as saved with a formula.
        ranges: The span of each variable.
        noise: For measurements, the kind and size of their scatter.
        outliers: The rows that were left out of the fit.
        chi_square: That of the recommended formula, if the table has sigmas.
        parameters: For measurements, the constants of `formula()` with their standard errors.
        rivals: For measurements, the next likeliest formulas.
        beat: The formula to beat. A find's `error` is then its worst ratio to that one's.
        requirements: Those of the recommended formula, each with its `text` and `status`.
        table: The table that was searched.
        plausible: For measurements, the distinct formulas that the data allow, likeliest first.
            What their probabilities leave of 1 is the chance of a formula that was not found.
        uncertainty: What the bands of `predict` need, as `formula()` carries it.
        best_law, start: For measurements, the likeliest standard law, and the formula that the
            search was given to start from, refitted.
        more_accurate: Formulas that are more accurate than the recommended one and no larger.
    """

    front: tuple[Find, ...]
    recommended: Find
    rule: str
    objective: str
    relative: bool
    seed: int
    steps: int
    seconds: float
    stopped: Stop
    held_out_rows: int
    notes: tuple[str, ...] = ()
    origin: Mapping[str, Any] = field(default_factory=dict, hash=False)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    noise: NoiseLevel | None = None
    outliers: tuple[Outlier, ...] = field(default=(), hash=False)
    chi_square: ChiSquare | None = None
    parameters: Mapping[str, Estimate] = field(default_factory=dict, hash=False)
    rivals: tuple[Rival, ...] = ()
    beat: Opponent | None = None
    table: Table | None = field(default=None, metadata=NOT_STORED, repr=False, compare=False)
    plausible: tuple[Find, ...] = ()
    uncertainty: Mapping[str, Any] | None = field(
        default=None, metadata=NOT_STORED, repr=False, compare=False
    )
    requirements: tuple[Verdict, ...] = ()
    best_law: Find | None = None
    start: Find | None = None
    more_accurate: tuple[Find, ...] = ()

    @property
    def populations(self) -> dict[str, Population]:
        """Those of the recommended formula's grouped constants, as a `Fit` has them."""
        grouped = self.recommended.grouped
        return {g.name: Population(len(g.values), g.mean, g.mean_stderr, g.sd) for g in grouped}

    def best(self, max_size: int | None = None) -> Find:
        """The most accurate find of at most `max_size`."""
        within = [find for find in self.front if max_size is None or find.size <= max_size]
        if not within:
            raise InputError(f"The smallest find has size {self.front[0].size}, above {max_size}.")
        return within[-1]

    def formula(self, find: Find | None = None, name: str | None = None) -> Formula:
        """A find, by default the recommended one, with its seed and budget as its `origin`.

        Its numbers become parameters c1, c2…, for refitting. 1 and whole exponents stay, and on
        an exact table 2 does too. A standard law has its own constants.
        """
        find = find or self.recommended
        plain = (1.0,) if self.noise else (0.0, 1.0, 2.0)
        family, parameters = _parametrised(
            parse(find.expression), plain, self.ranges, bool(find.law)
        )
        parameters = (*(p for each in find.grouped for p in each.parameters), *parameters)
        if law := find.textbook:
            family, parameters = law.family, law.parameters
        formula = Formula(
            name=name or f"search-{find.size}",
            family=family,
            parameters=parameters,
            description=f"Found by outletfit search for {self.origin['target']}.",
            claimed=self.ranges,
            origin=self.origin,
        )
        formula = formula if self.table is None else formula.with_columns(self.table)
        return sharing(formula, self.uncertainty)

    def _fitted_formula(self) -> Formula:
        return self.formula()

    def to_sympy(self) -> Any:
        """The recommended formula as a SymPy expression."""
        return self.recommended.to_sympy()

    _sympy_ = to_sympy

    def _repr_latex_(self) -> str:
        return self.recommended._repr_latex_()


def _parametrised(
    tree: Node, plain: Collection[float], taken: Collection[str], is_law: bool
) -> tuple[Node, tuple[Parameter, ...]]:
    """In a law, numbers of one size are one constant."""
    parameters: list[Parameter] = []
    grouped = {each.constant for each in grouped_constants(names(tree))}
    unused = (name for k in count(1) if (name := f"c{k}") not in grouped)

    @cache  # so that a named part has its parameters once
    def named(part: Part) -> Node:
        return with_children(part, [visit(part.body)])

    def visit(node: Node) -> Node:
        match node:
            case Number() if abs(node.value) not in plain:
                for same in (p for p in parameters if is_law and abs(p.value) == abs(node.value)):
                    return Name(same.name) if same.value == node.value else negate(Name(same.name))
                name = next(unused)
                while name in taken:
                    name += "_"
                parameters.append(Parameter(name, node.value))
                return Name(name)
            case Binary("**", base, Number() as exponent) if exponent.value.is_integer():
                return Binary("**", visit(base), exponent)
            case Part():
                return named(node)
        return with_children(node, map(visit, children(node)))

    return visit(tree), tuple(parameters)


@dataclass(frozen=True)
class Progress:
    """A running search.

    Attributes:
        fraction, steps, seconds: The share of the budget that is spent, and the work done.
        relative: Whether the errors are relative.
        front: The size, error and expression of each find, with constants not yet final.
    """

    fraction: float
    steps: int
    seconds: float
    relative: bool
    front: tuple[tuple[int, float, str], ...]


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C during a search. It still ends the program, but `result` has the best so far."""

    def __init__(self, result: SearchResult) -> None:
        super().__init__()
        self.result = result
