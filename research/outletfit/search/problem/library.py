"""The laws that a search is given, as programs, and which of them a program is."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from outletfit.errors import InputError
from outletfit.formulas import tree as trees
from outletfit.formulas.laws.quantities import suits
from outletfit.formulas.laws.record import Law
from outletfit.formulas.record import Parameter
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import missing_operators, to_program
from outletfit.search.kernels.layout import FIXED, MAX_CONSTANTS, VARIABLE
from outletfit.search.problem.settings import SearchSettings

Shape = tuple[float, ...]

_POSITIVE = 0.8  # a law is written so that its constants usually are


@dataclass(frozen=True, eq=False)
class LawForm:
    """A law as a program in the columns 0, 1…, with one tuned node for each of its constants.

    Attributes:
        nodes: Each constant's node, by its name.
        shares: By column, its weight as a share of the library's.
    """

    law: Law
    program: Program
    nodes: dict[str, int]
    shares: Mapping[int, float] = field(default_factory=dict)

    def on(self, columns: Sequence[int]) -> Program:
        ops = (
            VARIABLE + columns[op - VARIABLE] if op >= VARIABLE else op for op in self.program.ops
        )
        return replace(self.program, ops=tuple(ops))

    def fitted(self, program: Program, variables: Sequence[str]) -> Law:
        """The law with the columns and the constants of a program of its shape."""
        given = {
            name: trees.Name(variables[program.ops[self.program.ops.index(op)] - VARIABLE])
            for op, name in enumerate(self.law.arguments, VARIABLE)
        }
        law = self.law.of(given, variables)
        values = (program.numbers[self.nodes[name]] for name in self.law.constants)
        return replace(law, parameters=tuple(map(Parameter, law.constants, values)))

    def allows(self, program: Program) -> bool:
        bounds = self.law.constants
        return all(
            bounds[name].lower < program.numbers[node] < bounds[name].upper
            for name, node in self.nodes.items()
        )

    def probability(self, program: Program, columns: int) -> float:
        """That of the law, its columns and its constants' signs, over even odds for each sign."""
        chance = self.shares[program.columns[0]] / math.perm(columns, len(self.law.arguments))
        for name, constant in self.law.constants.items():
            if constant.lower >= 0 or constant.upper <= 0:
                chance *= 2
            else:
                chance *= 2 * (
                    _POSITIVE if program.numbers[self.nodes[name]] > 0 else 1 - _POSITIVE
                )
        return chance


class Library:
    """`forms` are those that the settings allow, the commonest first."""

    def __init__(self, forms: Iterable[LawForm] = ()) -> None:
        self.forms = tuple(forms)
        self._by_shape: dict[Shape, list[LawForm]] = {}
        for form in self.forms:
            self._by_shape.setdefault(shape_of(form.program), []).append(form)

    def match(self, program: Program) -> LawForm | None:
        forms = self._by_shape.get(shape_of(program), ()) if self.forms else ()
        return next((form for form in forms if form.allows(program)), None)


def library_for(
    laws: Sequence[Law], settings: SearchSettings, headings: Mapping[int, str], unsuited: float
) -> Library:
    """A law that is the same as another is left to that one, if that is there too.

    Its weight is multiplied by `unsuited` for a column whose heading names another quantity.
    """
    names = {law.name for law in laws}
    own = sorted((law for law in laws if law.same_as not in names), key=lambda law: -law.weight)
    forms = [
        form
        for form in filter(None, map(_form_of, own))
        if len(form.law.arguments) <= len(headings) and form.program.size <= settings.max_size
        if not missing_operators(form.program, settings.operators)
    ]
    shares = {
        heading: _shares([form.law for form in forms], laws, heading, unsuited)
        for heading in set(headings.values())
    }
    return Library(
        replace(form, shares={column: shares[text][k] for column, text in headings.items()})
        for k, form in enumerate(forms)
    )


def _shares(own: Sequence[Law], every: Sequence[Law], heading: str, unsuited: float) -> list[float]:
    suited = {
        name
        for law in every
        if len(law.arguments) > 1 or all(suits(text, heading) for text in law.arguments.values())
        for name in (law.name, law.same_as)
    }
    weights = [law.weight * (1.0 if law.name in suited else unsuited) for law in own]
    total = sum(weights)
    return [weight / total for weight in weights]


def _form_of(law: Law) -> LawForm | None:
    """None if a search cannot hold it."""
    tree, constants = trees.inlined(law.family), list(law.constants)
    try:
        program = to_program(tree, list(law.arguments), tune_numbers=False, constants=constants)
    except InputError:
        return None
    uses = [node.name for node in trees.walk(tree) if isinstance(node, trees.Name)]
    order = [name for name in constants if uses.count(name) > 1]  # these are defined first
    order += [name for name in uses if name in constants and name not in order]
    nodes = dict(zip(order, program.tuned, strict=True))
    return LawForm(law, program, nodes) if len(nodes) <= MAX_CONSTANTS else None


def shape_of(program: Program) -> Shape:
    """The operations and plain numbers, with columns numbered in the order of their first use."""
    columns: dict[int, int] = {}
    ops = (
        columns.setdefault(op, -1 - len(columns)) if op >= VARIABLE else op for op in program.ops
    )
    plain = (n for op, n in zip(program.ops, program.numbers, strict=True) if op == FIXED)
    return (*ops, *plain)
