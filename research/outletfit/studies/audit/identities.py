"""The papers' exact expressions for F, typed as they are printed."""

from fractions import Fraction
from math import comb

from flint import fmpq


def jensen_fratini(m: float, n0: int, *, last_term: bool = True) -> float:
    """F for r = 1/2. The paper prints the sum with its last term, n0^m."""
    total = sum(i**m for i in range(1, n0 + last_term))
    return (n0**m / 2 + total) / (n0**m * (n0 - 1 / 2))


def general_ratio(m: float, n0: int, r: float) -> float:
    """Eq. 9 of the deduction paper."""
    return (r + sum(i**m for i in range(1, n0)) / n0**m) / (r + n0 - 1)


def ratio_from_f(m: float, n0: int, r: float) -> float:
    f = sum(i**m for i in range(1, n0 + 1)) / n0 ** (m + 1)
    return (r + n0 * f - 1) / (r + n0 - 1)


def faulhaber(m: float, n0: int) -> float:
    """F from the sum in powers of n0."""
    p = int(m)
    total = sum(comb(p + 1, j) * _bernoulli(j, +1) * n0 ** (p - j + 1) for j in range(p + 1))
    return float(total / (p + 1) / n0 ** (p + 1))


def faulhaber_shifted(m: float, n0: int, *, sign: int = +1) -> float:
    """F from the sum in powers of n0 + 1, where `sign` is that of B₁."""
    p = int(m)
    total = sum(
        comb(p, i) * _bernoulli(i, sign) / (p - i + 1) * (n0 + 1) ** (p - i + 1)
        for i in range(p + 1)
    )
    return float(total / n0 ** (p + 1))


def bernoulli_polynomial(m: float, n0: int) -> float:
    """F from the printed B₂, B₃ and B₄, each less its value at zero."""
    x = n0 + 1
    differences = {1: x**2 - x, 2: x**3 - 3 * x**2 / 2 + x / 2, 3: x**4 - 2 * x**3 + x**2}
    return differences[int(m)] / ((m + 1) * n0 ** (m + 1))


def expanded_polynomial(m: float, n0: int) -> float:
    """The printed results of expanding those polynomials."""
    return 1 / (m + 1) + 1 / (2 * n0) + {1: 0, 2: 1 / 6, 3: 1 / 4}[int(m)] / n0**2


def montalvo_table(m: float, n0: int) -> float:
    """Eq. 7 of Ángeles et al., over n0^(m + 1)."""
    total = n0 ** (m + 1) / (m + 1) + n0**m / 2 + n0 ** (m - 1) * (m - 1) ** 0.5 / 6
    return total / n0 ** (m + 1)


def _bernoulli(index: int, sign: int) -> Fraction:
    number = fmpq.bernoulli(index)
    return Fraction(sign, 2) if index == 1 else Fraction(int(number.p), int(number.q))
