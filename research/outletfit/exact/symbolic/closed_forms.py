"""The power sum S = 1^m + … + n0^m and F in closed form."""

import sympy as sp
from sympy.polys.appellseqs import bernoulli_poly

from outletfit.exact.symbolic.equations import N0, R, in_order


def faulhaber_terms(m: int) -> list[sp.Expr]:
    """The terms of F by Bernoulli numbers, C(m+1, j)·B_j/((m+1)·n0^j), with B_1 = +1/2."""
    return [sp.binomial(m + 1, j) * sp.bernoulli(j) / ((m + 1) * N0**j) for j in range(m + 1)]


def by_bernoulli_numbers(m: int) -> sp.Expr:
    """F as a polynomial in 1/n0."""
    return in_order(faulhaber_terms(m))


def sum_by_bernoulli_polynomials(m: int) -> sp.Expr:
    """S = (B_(m+1)(n0+1) − B_(m+1)(1))/(m+1), which telescopes B_(m+1)(i+1) − B_(m+1)(i).

    The usual B_(m+1)(0) in place of B_(m+1)(1) is the same except at m = 0, where it is wrong.
    """
    polynomial = bernoulli_poly(m + 1, N0, polys=True)
    return ((polynomial.shift(1) - polynomial.eval(1)) * sp.Rational(1, m + 1)).as_expr()


def by_bernoulli_polynomials(m: int) -> sp.Expr:
    """F as a quotient of factored polynomials."""
    return sp.factor(sum_by_bernoulli_polynomials(m) / N0 ** (m + 1))


def sum_by_zeta(m: sp.Expr) -> sp.Expr:
    """S = ζ(−m) − ζ(−m, n0+1) for real m, because ζ(s, a) − ζ(s, a+1) = a^−s."""
    return in_order([sp.zeta(-m, evaluate=False), -sp.zeta(-m, N0 + 1, evaluate=False)])


def by_zeta(m: sp.Expr) -> sp.Expr:
    return over_power(sum_by_zeta(m), m + 1)


def over_power(numerator: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """numerator/n0^exponent, kept as a fraction."""
    return sp.Mul(numerator, sp.Pow(N0**exponent, -1, evaluate=False), evaluate=False)


def with_first_spacing(total: sp.Expr, m: sp.Expr, r: sp.Expr = R) -> sp.Expr:
    """F_r from the power sum: the first segment counts r times, the others once."""
    return (r - 1 + total / N0**m) / (r + N0 - 1)


def polynomial_with_first_spacing(m: int, r: sp.Expr = R) -> sp.Expr:
    """F_r for a whole m, as (r + n0·F − 1)/(r + n0 − 1) with the numerator multiplied out."""
    numerator = sp.Add(r, -1, *(N0 * term for term in faulhaber_terms(m)))
    return numerator / (r + N0 - 1)
