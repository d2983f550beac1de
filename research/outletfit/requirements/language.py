"""Reading a requirement's text. docs/requirements.md lists its forms."""

import math
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

from outletfit.errors import InputError, shorten, suggestion
from outletfit.formulas.parser import parse, python_name
from outletfit.formulas.tree import Name, Node, names
from outletfit.requirements.domain import read_place, require_variable
from outletfit.requirements.kinds.limits import Asymptote, LevelsOff, Limit
from outletfit.requirements.kinds.requirement import Requirement
from outletfit.requirements.kinds.shapes import Bound, Derivative, Symmetry, Uses

MAX_LENGTH = 300

_PHRASES: dict[str, Callable[[str, str], Requirement]] = {
    "increasing in": lambda text, x: Derivative(text, x, 1, 1),
    "decreasing in": lambda text, x: Derivative(text, x, 1, -1),
    "convex in": lambda text, x: Derivative(text, x, 2, 1),
    "concave in": lambda text, x: Derivative(text, x, 2, -1),
    "levels off in": lambda text, x: LevelsOff(text, x, math.inf, ()),
    "odd in": lambda text, x: Symmetry(text, x, -1),
    "even in": lambda text, x: Symmetry(text, x, 1),
    "uses": Uses,
}
_TYPESET = str.maketrans({"≥": ">=", "≤": "<=", "∼": "~"})
_AT_PLACE = re.compile(r"([^=~<>]+?) ?(==?|~) ?(.+?) at (.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Reader:
    """`target` holds the names that the target goes by. The first is its own."""

    target: tuple[str, ...]
    variables: Collection[str]

    def __call__(self, typed: str) -> Requirement:
        if not isinstance(typed, str) or len(typed) > MAX_LENGTH:
            raise InputError(
                f"A requirement is text of at most {MAX_LENGTH} characters, such as "
                f"'increasing in x', and not {shorten(repr(typed))}."
            )
        text = " ".join(typed.split())
        try:
            return self._read(text, text.translate(_TYPESET))
        except InputError as error:
            raise InputError(f"Cannot use the requirement {shorten(text, 80)!r}. {error}") from None

    def _read(self, text: str, plain: str) -> Requirement:
        phrase, _, last = plain.rpartition(" ")
        if phrase.lower() in _PHRASES:
            return _PHRASES[phrase.lower()](text, self._variable(last))
        if found := _AT_PLACE.fullmatch(plain):
            self._require_target(found[1])
            return self._at_place(text, found[2] == "~", self._formula(found[3]), found[4])
        pieces = re.split(r"(<=?|>=?)", plain)
        if len(pieces) in (3, 5) and " at " not in plain:
            return Bound(text, tuple(self._sides(pieces)))
        y, x = self.target[0], next(iter(self.variables), "x")
        hint = suggestion(phrase, _PHRASES) or suggestion(f"{plain} in", _PHRASES)
        raise InputError(
            f"It has none of the known forms.{hint} Those are: {y} >= 0; {y} = 0 at {x} = 0; "
            f"{y} ~ 1/{x} at {x} = inf; {'; '.join(f'{each} {x}' for each in _PHRASES)}. "
            "Give each requirement on its own."
        )

    def _sides(self, pieces: list[str]) -> Iterator[tuple[int, Node, bool]]:
        terms, signs = [piece.strip() for piece in pieces[::2]], pieces[1::2]
        middle = (
            1 if len(terms) == 3 or (terms[1] in self.target and terms[0] not in self.target) else 0
        )
        self._require_target(terms[middle])
        if len({sign[0] for sign in signs}) > 1:
            raise InputError(f"Write two bounds as 0 <= {self.target[0]} <= 1.")
        for place, sign in enumerate(signs):
            on_the_left = place == middle
            bound = self._formula(terms[place + on_the_left])
            yield 1 if (sign[0] == ">") == on_the_left else -1, bound, "=" not in sign

    def _at_place(self, text: str, is_ratio: bool, value: Node, where: str) -> Requirement:
        places: dict[str, float] = {}
        for piece in re.split(r",| and ", where):
            name, equals, place = piece.partition("=")
            if not equals or (name := self._variable(name)) in places:
                raise InputError(
                    "After 'at', give each variable's place once, as in x = 0 or x = inf."
                )
            places[name] = read_place(place)
        endless = [name for name, place in places.items() if math.isinf(place)]
        if len(endless) > 1:
            raise InputError("Only one variable can go to inf at a time.")
        variable = (endless or [n for n in places if n in names(value)] or list(places))[-1]
        place = places.pop(variable)
        if not is_ratio and variable in names(value):
            raise InputError(
                f"A value there cannot depend on {variable}. For an asymptote, write ~ for =."
            )
        return (Asymptote if is_ratio else Limit)(
            text, variable, place, tuple(places.items()), value
        )

    def _require_target(self, typed: str) -> None:
        if (name := typed.strip()) not in self.target and python_name(name) not in self.target:
            advice = " A variable's range is given by the domain." * (name in self.variables)
            raise InputError(
                f"It must be about the target, {self.target[0]}, and not {shorten(name)!r}.{advice}"
            )

    def _variable(self, typed: str) -> str:
        require_variable(name := python_name(typed.strip()), self.variables, "It")
        return name

    def _formula(self, text: str) -> Node:
        tree = parse(text)
        if Name("inf") == tree:
            raise InputError("A value must be finite. Say how it grows, as in y ~ 1/x at x = 0.")
        for name in names(tree):
            require_variable(name, self.variables, "It")
        return tree
