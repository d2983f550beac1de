"""The System record: rate laws with their constants, and what their bands need."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from outletfit.errors import InputError, shorten
from outletfit.formulas import tree as trees
from outletfit.formulas.defined import written_out
from outletfit.formulas.parser import MAX_LENGTH, as_python, parse
from outletfit.formulas.tree import Binary, Name, Node, Number
from outletfit.rates.model import FIXED, Model, Shape, Term, constant, variable
from outletfit.rates.series import MAX_INPUTS, MAX_STATES

if TYPE_CHECKING:
    from outletfit.rates.prediction import Trajectory

MAX_CONSTANTS = 40
_NAME = r"[^\W\d]\w*"
_LEFT_SIDE = re.compile(rf"\s*(?:({_NAME})\s*['′’]|d\s*({_NAME})\s*/\s*d\s*{_NAME}|({_NAME}))\s*")


@dataclass(frozen=True)
class Scatter:
    """A reading's standard deviation is the hypotenuse of `sd`, and `relative` times its value."""

    sd: float
    relative: float = 0.0


@dataclass(frozen=True)
class System:
    """Rate laws, one for each state.

    Attributes:
        laws: Each state's rate, with its constants by name.
        constants: Their values.
        time: The time's name. Any other name in a law, or the time's, is an input.
        covariance: That of the constants, in their order. It is empty if it is not known.
        degrees_of_freedom, noise: What is left to estimate the noise, and its size by state.
        ranges: The span of each variable in the readings.
        rivals, weight: Other systems that explain the readings, and each one's relative weight.
        origin: The date that is time 0, if the times were dates.
        source, warnings: What it was fitted to, and the doubts that were raised then.
    """

    laws: Mapping[str, str]
    constants: Mapping[str, float] = field(default_factory=dict)
    time: str = "t"
    covariance: tuple[tuple[float, ...], ...] = ()
    degrees_of_freedom: float = math.inf
    noise: Mapping[str, Scatter] = field(default_factory=dict)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    rivals: tuple[System, ...] = ()
    weight: float = 1.0
    origin: str = ""
    source: str = ""
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for kind, count, least, most in (
            ("states", len(self.laws), 1, MAX_STATES),
            ("constants", len(self.constants), 0, MAX_CONSTANTS),
            ("inputs", len(self.inputs), 0, MAX_INPUTS),
        ):
            if not least <= count <= most:
                raise InputError(f"A system has {least} to {most} {kind}, not {count}.")
        for name in (*self.laws, *self.constants, self.time):
            if not name.isidentifier():
                raise InputError(f"{shorten(name)!r} cannot be a name in a formula.")
        for name in self.constants.keys() & {*self.laws, self.time}:
            raise InputError(f"{name} is both a constant and a column.")

    @property
    def states(self) -> tuple[str, ...]:
        return tuple(self.laws)

    @cached_property
    def families(self) -> dict[str, Node]:
        """The laws as trees."""
        return {state: trees.inlined(parse(text)) for state, text in self.laws.items()}

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        names = (name for tree in self.families.values() for name in trees.names(tree))
        return tuple(dict.fromkeys(n for n in names if n not in {*self.laws, *self.constants}))

    @property
    def equations(self) -> dict[str, str]:
        """Each state's rate, with the constants' values in place."""
        values = {name: trees.number(value) for name, value in self.constants.items()}
        filled = {state: trees.substitute(tree, values) for state, tree in self.families.items()}
        return {s: str(trees.absorb_signs(trees.rewrite(t, _folded))) for s, t in filled.items()}

    def model(self, inputs: tuple[str, ...]) -> tuple[Model, list[str]]:
        """It as a model with these inputs, and the names of that model's constants."""
        columns = {name: Name(variable(i)) for i, name in enumerate((*self.states, *inputs))}
        ties, terms, order = {name: i + 1 for i, name in enumerate(self.constants)}, [], []
        for state, tree in enumerate(self.families.values()):
            own = [name for name in trees.names(tree) if name in ties]
            shape = trees.substitute(
                tree, columns | {n: Name(constant(i)) for i, n in enumerate(own)}
            )
            values = (1.0, *(self.constants[name] for name in own))
            terms.append(Term(state, Shape.of(shape), values, (FIXED, *map(ties.__getitem__, own))))
            order += own
        return Model.of(len(terms), terms), list(dict.fromkeys(order))

    def predict(
        self,
        start: Mapping[str, float],
        times: ArrayLike,
        inputs: Mapping[str, ArrayLike] | None = None,
        *,
        level: float = 0.95,
    ) -> Trajectory:
        """Integrate from `start`, the states at the first of `times`, with bands.

        `inputs` has each input's value at every time, or one value for all.
        """
        from outletfit.rates.prediction import predict

        return predict(self, start, times, inputs or {}, level)

    def export(self, to: str) -> str:
        """The system as "latex", or as a "python" function for SciPy's `solve_ivp`."""
        from outletfit.rates.exports import export

        return export(self, to)

    def _repr_latex_(self) -> str:
        return f"${self.export('latex')}$"


def _folded(node: Node) -> Node:
    match node:
        case Binary("*", Number() as left, Number() as right):
            return trees.number(left.value * right.value, 15)
    return node


def read_laws(equations: str | Mapping[str, str]) -> dict[str, str]:
    """Each state's rate, from text such as "r = k*A; A' = -r; dB/dt = r", or from a mapping."""
    if isinstance(equations, Mapping):
        equations = "; ".join(f"{state}' = {rate}" for state, rate in equations.items())
    parts: dict[str, Node] = {}
    laws: dict[str, Node] = {}
    for line in filter(str.strip, re.split(r"[;\n]", equations)):
        left, equals, right = line.partition("=")
        if not (equals and (named := _LEFT_SIDE.fullmatch(as_python(left)))):
            raise InputError(
                f"Cannot read {shorten(line.strip())!r}. Write each law as x' = -k*x or as "
                "dx/dt = -k*x, with a semicolon between two."
            )
        name = named[1] or named[2] or named[3]
        if name in parts or name in laws:
            raise InputError(f"{name} is defined twice.")
        tree = trees.substitute(trees.inlined(written_out(parse(right))), parts)
        if len(str(tree)) > MAX_LENGTH:
            raise InputError(f"Written out, the law of {name} is over {MAX_LENGTH} characters.")
        (parts if named[3] else laws)[name] = tree
    for name in (n for tree in laws.values() for n in trees.names(tree) if n in parts or "[" in n):
        fault = "is used before it is defined" if name in parts else "differs by group"
        raise InputError(f"{name} {fault}, which a rate law does not allow.")
    if not laws:
        raise InputError("There is no rate law. Write one as x' = -k*x.")
    return {state: str(tree) for state, tree in laws.items()}
