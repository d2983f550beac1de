"""The one table of operators. Every other site derives from it, or is tested against it."""

from collections.abc import Mapping
from contextvars import ContextVar
from types import MappingProxyType

from outletfit.errors import InputError, shorten
from outletfit.formulas.operators.elementary import ELEMENTARY
from outletfit.formulas.operators.record import Defined, Operator
from outletfit.formulas.operators.record import Monotone as Monotone
from outletfit.formulas.operators.record import Spellings as Spellings
from outletfit.formulas.operators.special import SPECIAL

# The users' functions that text may call at present. `defined.in_force` sets and resets it.
IN_FORCE: ContextVar[tuple[Defined, ...]] = ContextVar("functions", default=())


class _Rows(dict[str, Operator]):
    def __missing__(self, name: str) -> Operator:
        if isinstance(name, Defined):
            return name.operator
        raise KeyError(name)


_ROWS = (*ELEMENTARY, *SPECIAL)

OPERATORS: Mapping[str, Operator] = MappingProxyType(_Rows({row.name: row for row in _ROWS}))

# The rows that are written before brackets, under their aliases too.
FUNCTIONS: Mapping[str, Operator] = MappingProxyType(
    {name: row for row in _ROWS if row.is_function for name in (row.name, *row.aliases)}
)


def require_operator(name: str, arity: int) -> None:
    """Refuse a name that is no row of the table, or one with another number of operands."""
    if name not in OPERATORS and not isinstance(name, Defined):
        raise InputError(f"Unknown operator {shorten(name)!r}.{function_hint(name)}")
    if OPERATORS[name].arity != arity:
        raise InputError(f"{name} takes {OPERATORS[name].arity} operand(s), not {arity}.")


def function_hint(name: str) -> str:
    """Return " Did you mean …?" for a function's name in another letter case, or else nothing.

    One letter makes another function, as in sinc or erfi, so no nearer match is safe. The
    meaning is given because even the case can matter: a spreadsheet's LOG is to base 10.
    """
    row = FUNCTIONS.get(name.casefold())
    return f" Did you mean {name.casefold()!r}, {row.meaning}?" if row else ""
