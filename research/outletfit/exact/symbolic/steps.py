"""The steps of Franquet's deduction, and the correction that its third term needs."""

import sympy as sp
from flint import arb, ctx, fmpq

from outletfit.exact.symbolic.closed_forms import faulhaber_terms
from outletfit.exact.symbolic.equations import N0, M, in_order
from outletfit.exact.symbolic.series import power_terms

K = sp.Symbol("k", positive=True)
CHRISTIANSEN = sp.sqrt(M - 1) / 6  # his coefficient of 1/n0²

_X, _T = sp.symbols("x t", positive=True)  # t is 1/n0
_SMALLEST_SHIFT_DIGITS = 30  # the shift is about as small as m
_LARGEST_FACTORED = 10**18  # simplifying a root means factoring what is under it
_HALF = sp.Rational(1, 2)


def shifted_integral(shift: sp.Expr = _HALF) -> sp.Expr:
    """The integral of x^m from 0 to n0 + shift, over n0^(m+1). x counts in units of n0."""
    return sp.integrate(_X**M, _X).subs(_X, 1 + shift / N0)


def binomial_terms() -> list[sp.Expr]:
    """The first three terms in 1/n0 of the integral to n0 + 1/2."""
    coefficients = _taylor(shifted_integral().subs(N0, 1 / _T), 3)
    return [coefficient / N0**j for j, coefficient in enumerate(coefficients)]


def midpoint_excess() -> sp.Expr:
    """By how much that integral overstates the coefficient of 1/n0², for m > 1.

    Around each i, the area under x^m exceeds i^m by a multiple of i^(m−2). These add up to
    that multiple of n0^(m−1)/(m−1).
    """
    strip = ((1 + _T / 2) ** (M + 1) - (1 - _T / 2) ** (M + 1)) / (M + 1)  # in units of i^(m+1)
    return sp.cancel(_taylor(strip, 4)[3] / (M - 1))


def telescoped_coefficients() -> list[sp.Expr]:
    """a, b, c in S ≈ a·n0^(m+1) + b·n0^m + c·n0^(m−1), from S(n0) − S(n0−1) = n0^m alone."""
    unknowns = sp.symbols("a b c")
    step = sum(u * _T**j * (1 - (1 - _T) ** (M + 1 - j)) for j, u in enumerate(unknowns))
    (solution,) = sp.solve(_taylor(step - _T, 4)[1:], unknowns, dict=True)
    return [solution[unknown] for unknown in unknowns]


def christiansen_gap() -> sp.Expr:
    """m/12 − sqrt(m−1)/6 as a square, which shows that the curves touch."""
    gap = telescoped_coefficients()[2] - CHRISTIANSEN
    return sp.factor(gap.subs(M, _X**2 + 1)).subs(_X, sp.sqrt(M - 1))


def touching_point() -> sp.Expr:
    """The m at which Christiansen's coefficient has the true one's value and slope."""
    gap = christiansen_gap()
    (m,) = (m for m in sp.solve(gap, M) if gap.diff(M).subs(M, m) == 0)
    return m


def exact_shift(total: sp.Expr, m: sp.Expr, n0: sp.Expr) -> sp.Expr:
    """The k for which the integral of x^m from 0 to n0 + k equals the power sum `total`."""
    simplify = m.is_Integer and (not total.is_number or total < _LARGEST_FACTORED)
    base = sp.Mul(m + 1, total, evaluate=bool(m.is_Integer))
    return in_order([sp.Pow(base, 1 / (m + 1), evaluate=bool(simplify)), -n0])


def shift_digits(m: sp.Rational, n0: int, digits: int) -> str:
    """That shift in decimals. Arb's zeta stays quick for any n0, and reports its own error."""
    bits = 256
    while True:
        with ctx.workprec(bits):
            s = arb(fmpq(m.p, m.q))
            total = (-s).zeta() - (-s).zeta(arb(n0 + 1))
            shift = ((s + 1) * total) ** (1 / (s + 1)) - n0
            if shift.rad() < 10.0 ** -(2 * digits + _SMALLEST_SHIFT_DIGITS):
                return "0" if shift.contains(0) else shift.mid().str(digits, radius=False)
        bits *= 2


def shift_polynomial(total: sp.Expr, m: int, n0: sp.Expr) -> sp.Expr:
    """The polynomial in k whose largest real root is that shift, for a whole m."""
    return sp.expand((m + 1) * (sp.integrate(_X**m, (_X, 0, n0 + K)) - total))


def shift_for_many_outlets(m: sp.Expr = M) -> sp.Expr:
    """The first two terms of the shift in 1/n0, for m > 1."""
    factor = sp.Add(*power_terms(3)).subs(N0, 1 / _T)
    scaled = sp.expand((M + 1) * factor).collect(_T, sp.cancel)
    _, first, second = _taylor(scaled ** (1 / (M + 1)), 3)
    return in_order([first, second.subs(M, m) / N0])


def root_exponent() -> sp.Expr:
    """The x for which (m−1)^x/6 is the true coefficient at m = 3, as it is at 1 and 2 anyway."""
    coefficient = faulhaber_terms(3)[2] * N0**2
    (exponent,) = sp.solve(sp.Integer(2) ** _X / 6 - coefficient, _X)
    return sp.log(sp.simplify(2**exponent)) / sp.log(2)


def _taylor(function: sp.Expr, count: int) -> list[sp.Expr]:
    return [sp.factor(function.diff(_T, j).subs(_T, 0) / sp.factorial(j)) for j in range(count)]
