"""A system of rate laws as the search holds it: terms, whose constants may be fixed or shared."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.formulas import tree as trees
from outletfit.formulas.tree import Binary, Name, Node, Number

# A constant's tie. Constants with the same other tie keep their ratio, and so count as one.
FREE, FIXED = 0, -1


def variable(index: int) -> str:
    """A shape's name for a state, or for an input, which follow the states."""
    return f"x{index}"


def constant(index: int) -> str:
    return f"k{index}"


@dataclass(frozen=True)
class Shape:
    """What a coefficient multiplies: a tree in x0, x1… with the constants k0, k1….

    Attributes:
        positive: Whether it is meant for amounts, and its constants keep their signs.
    """

    text: str
    tree: Node = field(compare=False, repr=False)
    positive: bool = field(default=False, compare=False)

    @classmethod
    def of(cls, tree: Node, positive: bool = False) -> Shape:
        return cls(str(tree), tree, positive)

    @cached_property
    def constants(self) -> tuple[str, ...]:
        return tuple(map(constant, range(sum(n[0] == "k" for n in trees.names(self.tree)))))

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset(int(name[1:]) for name in trees.names(self.tree) if name[0] == "x")

    @cached_property
    def exponents(self) -> frozenset[int]:
        """The places, among a term's values, of the constants that are exponents."""
        powers = [n.right for n in trees.walk(self.tree) if isinstance(n, Binary) and n.op == "**"]
        return frozenset(1 + i for i, name in enumerate(self.constants) if Name(name) in powers)


class Term(NamedTuple):
    """One term of a state's rate. `values` are its coefficient and then its shape's constants."""

    state: int
    shape: Shape
    values: tuple[float, ...]
    ties: tuple[int, ...]

    @classmethod
    def free(cls, state: int, shape: Shape, values: Sequence[float]) -> Term:
        return cls(state, shape, tuple(values), (FREE,) * len(values))


class Slot(NamedTuple):
    """A number in a term: `ratio` times the model's constant `link`, or fixed if that is -1."""

    term: int
    place: int
    link: int
    ratio: float


@dataclass(frozen=True, eq=False)
class Model:
    """The rates of `states` states, each the sum of its terms."""

    states: int
    terms: tuple[Term, ...]
    unsigned: bool = False  # whether a constant that leads with a coefficient is its size

    @classmethod
    def of(cls, states: int, terms: Iterable[Term]) -> Model:
        return cls(states, tuple(sorted(terms, key=lambda term: (term.state, term.shape.text))))

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        firsts: dict[object, tuple[int, float]] = {}
        slots = []
        for index, term in enumerate(self.terms):
            for place, (value, tie) in enumerate(zip(term.values, term.ties, strict=True)):
                if tie == FIXED:
                    slots.append(Slot(index, place, -1, value))
                    continue
                size = abs(value) if self.unsigned and not place else value
                link, first = firsts.setdefault(tie or (index, place), (len(firsts), size))
                ratio = 1.0 if value == first else round(value / first, 9)
                slots.append(Slot(index, place, link, ratio))
        return tuple(slots)

    @cached_property
    def leaders(self) -> tuple[Slot, ...]:
        """The first slot of each constant."""
        return tuple(sorted({s.link: s for s in self.slots[::-1] if s.link >= 0}.values()))

    @cached_property
    def constants(self) -> FloatArray:
        return np.array([self.terms[s.term].values[s.place] / s.ratio for s in self.leaders])

    @cached_property
    def key(self) -> object:
        """Equal for models that differ only in the values of their constants."""
        shapes = tuple((term.state, term.shape.text) for term in self.terms)
        return shapes, tuple(slot[2:] for slot in self.slots)

    def with_constants(self, constants: FloatArray) -> Model:
        known = [*constants.tolist(), 1.0]
        values = iter([slot.ratio * known[slot.link] for slot in self.slots])
        terms = (t._replace(values=tuple(next(values) for _ in t.values)) for t in self.terms)
        return replace(self, terms=tuple(terms))

    def with_positive_coefficients(self) -> tuple[Model, FloatArray]:
        """The model with its signs apart from its constants, and by what each was multiplied."""
        unsigned = replace(self, unsigned=True)
        return unsigned, np.array([slot.ratio for slot in unsigned.leaders])

    def equation(self, state: int) -> list[Term]:
        return [term for term in self.terms if term.state == state]

    def with_equation(self, state: int, terms: Iterable[Term]) -> Model:
        return Model.of(self.states, [*(t for t in self.terms if t.state != state), *terms])

    @property
    def size(self) -> int:
        """The nodes of its longest equation."""
        return max(map(trees.size, self.trees((), ["c"] * len(self.leaders))))

    def new_tie(self) -> int:
        return 1 + max((tie for term in self.terms for tie in term.ties if tie > 0), default=0)

    def trees(self, variables: Sequence[str], names: Sequence[str]) -> list[Node]:
        """Each state's rate, with these names for the variables and the constants."""
        columns = {variable(index): Name(name) for index, name in enumerate(variables)}
        slots = iter(self.slots)
        members: list[list[tuple[Node, bool]]] = [[] for _ in range(self.states)]
        for term in self.terms:
            own, *inner = (next(slots) for _ in term.values)
            numbers = {constant(i): _number(slot, names) for i, slot in enumerate(inner)}
            shape = trees.substitute(term.shape.tree, columns | numbers)
            size = _number(own._replace(ratio=abs(own.ratio)), names)
            members[term.state].append((_times(size, shape), own.ratio > 0))
        return [_sum(each) for each in members]


def _number(slot: Slot, names: Sequence[str]) -> Node:
    if slot.link < 0:
        return trees.number(slot.ratio)
    return _times(trees.number(slot.ratio), Name(names[slot.link]))


def _times(factor: Node, tree: Node) -> Node:
    """The product, with the factor first and no 1 in it."""
    if factor == Number("1") or tree == Number("1"):
        return tree if factor == Number("1") else factor
    if isinstance(tree, Binary) and tree.op in ("*", "/"):
        return Binary(tree.op, _times(factor, tree.left), tree.right)
    return Binary("*", factor, tree)


def _sum(members: Sequence[tuple[Node, bool]]) -> Node:
    total: Node | None = None
    for tree, added in sorted(members, key=lambda member: (not member[1], trees.size(member[0]))):
        if total is None:
            total = tree if added else _negated(tree)
        else:
            total = Binary("+" if added else "-", total, tree)
    return total or Number("0")


def _negated(tree: Node) -> Node:
    if isinstance(tree, Binary) and tree.op in ("*", "/"):
        return Binary(tree.op, _negated(tree.left), tree.right)
    return trees.negate(tree)


def postfix(tree: Node) -> Iterator[Node]:
    for child in trees.children(tree):
        yield from postfix(child)
    yield tree
