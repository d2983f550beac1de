"""The symbols of the derivations, and their lines as Python text and LaTeX."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Context, Decimal
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

M, R = sp.symbols("m r", nonnegative=True)
N0 = sp.Symbol("n0", positive=True)

_LONGEST_DECIMAL = 60


@dataclass(frozen=True)
class Equation:
    """One line of a derivation: `quantity` `relation` `expression`, as in F = 1/2 + 1/(2*n0).

    `expression` is Python text, in which zeta(s) is Riemann's function and zeta(s, a) Hurwitz's.
    """

    name: str
    description: str
    quantity: str
    relation: str
    expression: str
    latex: str

    @staticmethod
    def of(
        name: str,
        description: str,
        quantity: str,
        value: sp.Expr,
        relation: str = "=",
        *,
        decimals: bool = False,
    ) -> "Equation":
        """With `decimals`, 463/250 is written 1.852."""
        text, latex = _Text(), _Latex({"ln_notation": True})
        text.decimals = latex.decimals = decimals
        return Equation(
            name, description, quantity, relation, text.doprint(value), latex.doprint(value)
        )


class _InOrder(sp.Add):
    """A sum whose terms the printers leave where they are."""


def in_order(terms: Iterable[sp.Expr]) -> sp.Expr:
    """A sum that prints in the order given, without its zeros."""
    kept = [term for term in terms if term != 0]
    return _InOrder(*kept, evaluate=False) if len(kept) > 1 else sp.Add(*kept)


class _Printing:
    """Sums in reading order, and fractions as decimals where that is asked for and exact."""

    decimals = False

    def _as_ordered_terms(self, expr: sp.Add, order: Any = None) -> list[sp.Expr]:
        return list(expr.args) if isinstance(expr, _InOrder) else expr.as_ordered_terms()

    def _decimal(self, number: sp.Rational) -> str | None:
        if not self.decimals or 10**_LONGEST_DECIMAL % number.q:
            return None
        digits = len(str(number.p)) + _LONGEST_DECIMAL
        return f"{Context(digits).divide(Decimal(number.p), number.q):f}"


class _Text(_Printing, StrPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        return self._decimal(expr) or super()._print_Rational(expr)

    def _print_Abs(self, expr: sp.Abs) -> str:
        return f"abs({self._print(expr.args[0])})"


class _Latex(_Printing, LatexPrinter):
    def _print_Rational(self, expr: sp.Rational) -> str:
        return self._decimal(expr) or super()._print_Rational(expr)
