"""What a row of the table of operators holds."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from outletfit.arrays import FloatArray


class Spellings(NamedTuple):
    """An operator in other languages: a sign, a function's name, or a pattern with #1 and #2.

    It is empty where the language has no such function.
    """

    latex: str
    python: str
    excel: str
    c: str
    r: str
    sympy: str


@dataclass(frozen=True)
class Monotone:
    """What a proof takes on trust of a function that `arb` and `arb_series` have by its name.

    Attributes:
        rises: Whether it rises throughout its domain. If not, it falls throughout.
        domain: The closed interval on which it is continuous, but for a pole at an end.
        bounds: An interval that holds all of its values.
    """

    rises: bool
    domain: tuple[float, float] = (-math.inf, math.inf)
    bounds: tuple[float, float] = (-math.inf, math.inf)


@dataclass(frozen=True)
class Operator:
    """One operator or function of the formula language.

    Attributes:
        name: As formulas print it.
        meaning: A few words for messages.
        value: The function over NumPy arrays. It gives NaN where there is no real value.
        slopes: For each operand, the derivative by it, from the operands and then the value.
            A truth value in its place says whether that operand is the result.
        spellings: How exports write it.
        proof: What proofs work from: an exact identity in x (and y) that uses other rows, or
            `Monotone`. None means that the proofs have a rule of their own for it.
        aliases: Other names that the parser accepts.
        transcendental: Whether it counts as a costly call.
        special: Whether it is for targets and typed formulas only, and not for the search.
        ball: Its value on Arb balls, where `arb` has no such method of its name.
    """

    name: str
    meaning: str
    value: Callable[..., FloatArray]
    slopes: tuple[Callable[..., ArrayLike], ...]
    spellings: Spellings
    proof: str | Monotone | None = None
    aliases: tuple[str, ...] = ()
    transcendental: bool = False
    special: bool = False
    ball: Callable[..., Any] | None = None

    @property
    def arity(self) -> int:
        return len(self.slopes)

    @property
    def is_function(self) -> bool:
        """Whether it is written before brackets, and not between its operands."""
        return self.name.isidentifier()


class Defined(str):
    """The name of a user's function, which brings its own row: see `defined`.

    Attributes:
        definition: As in "soft(w) = w/sqrt(1 + w**4)".
        calls: The other such functions that it needs.
    """

    definition: str
    calls: tuple["Defined", ...]
    operator: Operator

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Defined) and repr(self) == repr(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __repr__(self) -> str:
        return repr("; ".join(each.definition for each in (*self.calls, self)))

    __hash__ = str.__hash__


def from_scipy(name: str) -> Callable[..., FloatArray]:
    """A function of scipy.special, which is slow to import, and so waits until it is called."""
    return lambda *operands: np.asarray(getattr(import_module("scipy.special"), name)(*operands))
