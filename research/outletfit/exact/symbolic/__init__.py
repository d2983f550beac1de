"""Exact forms of F, derived with sympy."""

from outletfit.exact.symbolic.derivation import Derivation, derive
from outletfit.exact.symbolic.equations import Equation

__all__ = ["Derivation", "Equation", "derive"]
