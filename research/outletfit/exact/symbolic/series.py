"""The Euler-Maclaurin series of F, and a bound on what it leaves out.

Terms are counted without the ζ term and the zeros: 1/(m+1), 1/(2·n0), m/(12·n0²), and so on.
"""

import sympy as sp

from outletfit.exact.symbolic.closed_forms import over_power
from outletfit.exact.symbolic.equations import N0, M, in_order

_LEAST_VALIDITY = 3  # so that even a short series has a bound for every friction law


def power_terms(count: int, m: sp.Expr = M) -> list[sp.Expr]:
    """The integral of x^m, half its last value, then B_2k/(2k)! times its odd derivatives."""
    x = sp.Symbol("x", positive=True)
    terms = [sp.integrate(x**M, x).subs(x, 1), 1 / (2 * N0)]
    derivative = [M]  # the factors in front of x^(m − 2k + 1)
    for k in range(1, count - 1):
        weight = sp.bernoulli(2 * k) / sp.factorial(2 * k)
        terms.append(sp.Mul(weight, *derivative, N0 ** (-2 * k)))
        derivative += [M - (2 * k - 1), M - 2 * k]
    return [term.subs(M, m) for term in terms[:count]]


def zeta_term(m: sp.Expr = M) -> sp.Expr:
    """The constant of the summation, which no number of powers of 1/n0 supplies."""
    if m.is_Integer:
        return sp.zeta(-m) / N0 ** (m + 1)
    return over_power(sp.zeta(-m, evaluate=False), m + 1)


def series(count: int, m: sp.Expr = M) -> sp.Expr:
    return in_order([*power_terms(count, m), zeta_term(m)])


def largest_exponent(count: int) -> int:
    """The remainder bound for a symbolic m holds from m = 0 to this."""
    return max(_LEAST_VALIDITY, 2 * count - 3)


def remainder_bound(count: int, m: sp.Expr = M) -> sp.Expr:
    """A bound on |F − series| for every n0 ≥ 1.

    After j terms with m ≤ 2j − 3, the next two even derivatives of x^m share a sign and decay,
    so the remainder lies between 0 and the next term. A shorter series also owes the terms to j.
    """
    largest = m if m.is_number else largest_exponent(count)
    enough = max(count, int(sp.ceiling((largest + sp.Integer(3)) / 2)))
    return in_order(map(_size, power_terms(enough + 1, m)[count:]))


def _size(term: sp.Expr) -> sp.Expr:
    weight, rest = term.as_coeff_Mul()
    in_m, in_n0 = rest.as_independent(N0, as_Add=False)
    return abs(weight) * (in_m if in_m.is_nonnegative else sp.Abs(in_m, evaluate=False)) * in_n0
