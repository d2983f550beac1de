"""The operators that a search may use, by the names that users give them."""

import re
from collections.abc import Iterable

from outletfit.errors import InputError, shorten, suggestion
from outletfit.search.kernels import layout

CODES = {
    "+": layout.ADD,
    "-": layout.SUB,
    "*": layout.MUL,
    "/": layout.DIV,
    "**": layout.POW,
    "sqrt": layout.SQRT,
    "exp": layout.EXP,
    "log": layout.LOG,
    "log10": layout.LOG10,
    "sin": layout.SIN,
    "cos": layout.COS,
    "tan": layout.TAN,
    "tanh": layout.TANH,
    "asin": layout.ASIN,
    "atan": layout.ATAN,
    "abs": layout.ABS,
}
NAMES = {code: name for name, code in CODES.items()}
DEFAULT_OPERATORS = ("+", "-", "*", "/", "**", "sqrt", "exp", "log")

_ALIASES = {
    **{"add": ["+"], "sub": ["-"], "mul": ["*"], "div": ["/"], "pow": ["**"], "^": ["**"]},
    **{"ln": ["log"], "arcsin": ["asin"], "arctan": ["atan"]},
    "arithmetic": ["+", "-", "*", "/"],
    "default": list(DEFAULT_OPERATORS),
    "trig": ["sin", "cos", "tan", "tanh", "asin", "atan"],
    "all": list(CODES),
}


def parse_operators(operators: str | Iterable[str] | None) -> tuple[str, ...]:
    """The operators' own names, in a fixed order, from a list or text such as "default,sin"."""
    if operators is None:
        return DEFAULT_OPERATORS
    words = re.findall(r"[^,\s]+", operators) if isinstance(operators, str) else operators
    chosen: set[str] = set()
    for word in (str(word).lower() for word in words):
        if word not in CODES and word not in _ALIASES:
            raise InputError(
                f"Unknown operator {shorten(word)!r}.{suggestion(word, [*CODES, *_ALIASES])} "
                f"Choose from {' '.join(CODES)}, or the groups arithmetic, default, trig and all."
            )
        chosen.update(_ALIASES.get(word, [word]))
    if not any(CODES[name] <= layout.POW for name in chosen):
        raise InputError(
            "The operators must include one of + - * / **. "
            "To add functions to the usual set, write for example default,sin,cos."
        )
    return tuple(name for name in CODES if name in chosen)


def operator_mask(operators: Iterable[str]) -> int:
    """The set as bits, for the kernels. A leading minus comes with subtraction."""
    mask = sum(1 << CODES[name] for name in operators)
    return mask | (mask >> layout.SUB & 1) << layout.NEG
