"""The terms that rate laws are usually sums of, each with its prior probability.

A term is a product of variables, alone or times one of `FACTORS`. The weights were set by
judgement. Terms of any other form come from evolution, and are priced by the search's grammar.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, combinations_with_replacement, permutations, product

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.formulas import tree as trees
from outletfit.formulas.parser import parse
from outletfit.formulas.simplify.normal_form import product_of
from outletfit.formulas.tree import Node
from outletfit.rates.model import Shape, variable

# Start values for a factor's constants, from its variables' values and a shift between 0 and 1.
Grid = Callable[[Sequence[FloatArray], float], list[tuple[float, ...]]]

SPACING = 2.2  # the ratio of one start value to the next
_DEGREES = (0.10, 0.36, 0.22, 0.08, 0.008, 0.004)  # the probability of a product, by its degree
_WITH_FACTOR = 0.2
_BESIDE_FACTOR = (0.5, 0.44, 0.06)  # the same, of the product that multiplies a factor
_OWN_STATE = 2.5  # how much likelier a term is in the rate of a state that it holds


def _ladder(low: float, high: float, shift: float, ratio: float = SPACING) -> list[float]:
    return [low * ratio ** (rung + shift) for rung in range(math.ceil(math.log(high / low, ratio)))]


def _top(x: FloatArray) -> float:
    return float(np.abs(x).max()) or 1.0


def _span(x: FloatArray) -> float:
    return float(np.ptp(x)) or 1.0


def _half_way(power: int) -> Grid:
    return lambda x, shift: [(k**power,) for k in _ladder(0.02 * _top(x[0]), 3 * _top(x[0]), shift)]


def _hill(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    return list(product(_ladder(0.1 * _top(x[0]), 1.5 * _top(x[0]), shift, 1.6), (3.0, 5.0)))


def _exponents(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    return [(k,) for k in (-1.5, -0.5, 0.3, 0.7, 1.3, 1.7, 2.5, 3.5)]


def _rates(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    return [(sign * k / _span(x[0]),) for k in _ladder(0.4, 20, shift) for sign in (1, -1)]


def _activation(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    return [(k * _top(x[0]),) for k in _ladder(0.3, 30, shift)]


def _steepness(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    return [(k / _top(x[0]),) for k in _ladder(0.7, 15, shift)]


def _frequencies(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    return [((1 + 1.5 * (rung + shift)) / _span(x[0]),) for rung in range(16)]


def _waves(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    middle, phases = float(x[0].mean()), np.arange(3) * math.pi / 3
    return [(k, (p - k * middle) % math.pi) for (k,) in _frequencies(x, shift) for p in phases]


def _steps(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    middles = x[0].min() + _span(x[0]) * (np.arange(4) + shift) / 4
    return [(k / _span(x[0]), k * m / _span(x[0])) for k in (3, 7, 16) for m in middles.tolist()]


def _ratios(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    return [(k * _top(x[0]) / _top(x[1]),) for k in _ladder(0.05, 20, shift)]


def _competing(x: Sequence[FloatArray], shift: float) -> list[tuple[float, ...]]:
    return [(k, h * _top(x[0])) for (k,) in _ratios(x, shift) for h in (0.15, 1.0)]


@dataclass(frozen=True)
class Factor:
    """A function of the variable x, or of x and y.

    Attributes:
        text: It starts with the sign that joins it to a product.
        positive: Whether its variables must be amounts, and its constants keep their signs.
        signed: Whether its variables must take both signs.
        absorbs: Whether x times it is of the same form.
        symmetric: Whether x and y may change places.
    """

    text: str
    weight: float
    grid: Grid | None = None
    positive: bool = False
    signed: bool = False
    absorbs: bool = False
    symmetric: bool = False


FACTORS = (
    Factor("*{x}/({x} + k0)", 10, _half_way(1), positive=True),
    Factor("/({x} + k0)", 3, _half_way(1), positive=True),
    Factor("*{x}**2/({x}**2 + k0)", 3, _half_way(2), positive=True),
    Factor("*{x}/({x}**2 + k0)", 1.5, _half_way(2)),
    Factor("/({x}**2 + k0)", 2, _half_way(2)),
    Factor("*{x}**k1/({x}**k1 + k0**k1)", 2, _hill, positive=True),
    Factor("/(1 + ({x}/k0)**k1)", 2, _hill, positive=True),
    Factor("*{x}**k0", 5, _exponents, positive=True, absorbs=True),
    Factor("*sqrt({x})", 4, positive=True),
    Factor("/{x}", 2),
    Factor("/{x}**2", 0.7),
    Factor("*log({x})", 3, positive=True),
    Factor("*exp(k0*{x})", 4, _rates),
    Factor("*exp(-k0/{x})", 0.7, _activation, positive=True),
    Factor("*tanh(k0*{x})", 1, _steepness),
    Factor("/(1 + exp(k1 - k0*{x}))", 1, _steps),
    Factor("*abs({x})", 1.5, signed=True),
    Factor("*sin({x})", 5),
    Factor("*cos({x})", 3),
    Factor("*sin({x})*cos({x})", 0.7),
    Factor("*sin(k0*{x})", 0.7, _frequencies),
    Factor("*cos(k0*{x})", 0.7, _frequencies),
    Factor("*sin(k0*{x} + k1)", 0.5, _waves),
    Factor("*sin({x} - {y})", 1.5, symmetric=True),
    Factor("*sin({x})*cos({y})", 1),
    Factor("*sin({x})*sin({y})", 0.3, symmetric=True),
    Factor("*cos({x})*cos({y})", 0.3, symmetric=True),
    Factor("*sqrt({x} - {y})", 0.7, positive=True),
    Factor("*{x}/({x} + k0*{y})", 1, _ratios, positive=True),
    Factor("*{x}/({x} + k0*{y} + k1)", 0.7, _competing, positive=True),
)


@dataclass(frozen=True, eq=False)
class Entry:
    """A shape of the library. Its factor, if it has one, is a function of `arguments`."""

    shape: Shape
    factor: Factor | None = None
    arguments: tuple[int, ...] = ()

    def starts(self, values: FloatArray, shift: float) -> list[tuple[float, ...]]:
        """Values of its constants that cover what they might be, given the variables' rows."""
        if self.factor is None or self.factor.grid is None:
            return [()]
        return self.factor.grid([values[index] for index in self.arguments], shift)


class Library:
    """`nats[state]` is minus the log probability that a term of its rate is each entry."""

    def __init__(
        self,
        states: int,
        positive: Sequence[bool],
        signed: Sequence[bool],
        operators: Collection[str],
    ) -> None:
        self._by_form: dict[object, Entry] = {}
        weights: dict[Entry, float] = {}
        for text, weight, factor, arguments in _spellings(positive, signed):
            tree = parse(text)
            if {*operators, "*", "**"} >= {*trees.operators_in(tree)} and (
                "**" in operators or "**k" not in text
            ):
                shape = Shape.of(tree, bool(factor and factor.positive))
                entry = self._by_form.setdefault(_form(tree), Entry(shape, factor, arguments))
                weights[entry] = weights.get(entry, 0.0) + weight
        self.entries = list(weights)
        self.index = {entry.shape: index for index, entry in enumerate(self.entries)}
        own = [
            [s in e.shape.variables or not e.shape.variables for e in weights]
            for s in range(states)
        ]
        odds = np.array(list(weights.values())) * np.where(own, _OWN_STATE, 1.0)
        self.nats = -np.log(odds / odds.sum(axis=1, keepdims=True))

    def shape_of(self, tree: Node) -> Shape:
        """The library's spelling of a tree, if it has one."""
        entry = self._by_form.get(_form(tree))
        return entry.shape if entry else Shape.of(tree)


library_for = lru_cache(maxsize=8)(Library)


def _form(tree: Node) -> object:
    return product_of(tree, positive=False).key


def _spellings(
    positive: Sequence[bool], signed: Sequence[bool]
) -> Iterator[tuple[str, float, Factor | None, tuple[int, ...]]]:
    count = len(positive)
    for text, weight, _ in _products(count, _DEGREES):
        yield text, weight, None, ()
    usable = [(factor, list(_arguments(factor, positive, signed))) for factor in FACTORS]
    total = sum(factor.weight for factor, choices in usable if choices)
    for factor, choices in usable:
        for arguments in choices:
            names = dict(zip("xy", map(variable, arguments), strict=False))
            share = _WITH_FACTOR * factor.weight / total / len(choices)
            degrees = _BESIDE_FACTOR[: 3 if count <= 3 else 2]
            for text, weight, used in _products(count, degrees):
                if not (factor.absorbs and arguments[0] in used):
                    joined = (text + factor.text.format(**names)).removeprefix("1*")
                    yield joined, share * weight, factor, arguments


def _arguments(
    factor: Factor, positive: Sequence[bool], signed: Sequence[bool]
) -> Iterator[tuple[int, ...]]:
    suits = positive if factor.positive else signed if factor.signed else [True] * len(signed)
    allowed = [index for index, suited in enumerate(suits) if suited]
    choose = combinations if factor.symmetric else permutations
    return choose(allowed, 2 if "{y}" in factor.text else 1)


def _products(count: int, shares: Sequence[float]) -> Iterator[tuple[str, float, Collection[int]]]:
    """Products of variables that are drawn at random. Past the third degree, only powers."""
    for degree, share in enumerate(shares):
        for chosen in combinations_with_replacement(range(count), degree):
            powers = Counter(chosen)
            orders = math.factorial(degree) / math.prod(map(math.factorial, powers.values()))
            if degree <= 3 or len(powers) == 1:
                factors = (variable(i) + f"**{n}" * (n > 1) for i, n in powers.items())
                yield "*".join(factors) or "1", share * orders / count**degree, powers
