"""The functions that are for targets and typed formulas only."""

import math
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from outletfit.arrays import FloatArray
from outletfit.formulas.operators.record import Monotone, Operator, Spellings, from_scipy

_LARGEST_ORDER = 100  # of polylog, beyond which Arb may take seconds for one value


def _lambertw(x: FloatArray) -> FloatArray:
    w = from_scipy("lambertw")(x)
    return np.where(x == -math.exp(-1), -1.0, np.where(w.imag == 0, w.real, np.nan))


def _complex_ball(name: str) -> Callable[[Any], Any]:
    """A function that Arb has for complex balls only, where its value is real."""

    def on_ball(x: Any) -> Any:
        value = getattr(import_module("flint").acb(x), name)()
        return value.real if value.imag.is_zero() else x.nan()

    return on_ball


def _polylog_ball(order: Any, x: Any) -> Any:
    return order.zeta() if x == 1 and order > 1 else x.polylog(order)


def _polylog(order: ArrayLike, x: ArrayLike) -> FloatArray:
    """SciPy has none, so Arb gives each value."""
    flint = import_module("flint")

    @cache  # the rows of a bisection share most of their arguments
    def value(order: float, x: float) -> float:
        if not (abs(order) <= _LARGEST_ORDER and -math.inf < x <= 1):
            return math.nan
        for bits in (80, 320, 1280):
            with flint.ctx.workprec(bits):
                ball = _polylog_ball(flint.arb(float(order)), flint.arb(float(x)))
            if ball.is_finite() and ball.rel_accuracy_bits() >= 54:
                break
        return float(ball) if ball.is_finite() else math.nan

    with np.errstate(invalid="ignore"):
        return np.asarray(np.vectorize(value, otypes=[float])(order, x))


def _polylog_by_order(order: FloatArray, x: FloatArray, y: FloatArray) -> FloatArray:
    """A central difference, in enough digits to be exact to rounding."""
    flint = import_module("flint")

    def slope(order: float, x: float) -> float:
        if not (abs(order) <= _LARGEST_ORDER and -math.inf < x <= 1):
            return math.nan
        with flint.ctx.workprec(256):
            s, z, h = flint.arb(float(order)), flint.arb(float(x)), flint.arb(2) ** -40
            return float((_polylog_ball(s + h, z) - _polylog_ball(s - h, z)) / (2 * h))

    return np.asarray(np.vectorize(slope, otypes=[float])(order, x))


def _special(
    name: str,
    meaning: str,
    value: Callable[..., FloatArray],
    slope: Callable[..., ArrayLike],
    spellings: Spellings,
    proof: str | Monotone | None = None,
    aliases: tuple[str, ...] = (),
    ball: Callable[[Any], Any] | None = None,
) -> Operator:
    return Operator(name, meaning, value, (slope,), spellings, proof, aliases, True, True, ball)


SPECIAL = (
    _special(
        "asinh",
        "the inverse hyperbolic sine",
        np.arcsinh,
        lambda x, y: 1 / np.hypot(1, x),
        Spellings(r"\operatorname{asinh}", "np.arcsinh", "ASINH", "asinh", "asinh", "asinh"),
        proof="log(x + sqrt(x**2 + 1))",
        aliases=("arcsinh",),
    ),
    _special(
        "acosh",
        "the inverse hyperbolic cosine",
        np.arccosh,
        lambda x, y: 1 / np.sinh(y),
        Spellings(r"\operatorname{acosh}", "np.arccosh", "ACOSH", "acosh", "acosh", "acosh"),
        proof="log(x + sqrt(x - 1)*sqrt(x + 1))",
        aliases=("arccosh",),
    ),
    _special(
        "atanh",
        "the inverse hyperbolic tangent",
        np.arctanh,
        lambda x, y: 1 / ((1 - x) * (1 + x)),
        Spellings(r"\operatorname{atanh}", "np.arctanh", "ATANH", "atanh", "atanh", "atanh"),
        proof="(log(1 + x) - log(1 - x))/2",
        aliases=("arctanh",),
    ),
    _special(
        "expm1",
        "exp(x) - 1",
        np.expm1,
        lambda x, y: np.exp(x),
        Spellings(r"\operatorname{expm1}", "np.expm1", "", "expm1", "expm1", "expm1"),
        proof="exp(x) - 1",
    ),
    _special(
        "log1p",
        "log(1 + x)",
        np.log1p,
        lambda x, y: 1 / (1 + x),
        Spellings(r"\operatorname{log1p}", "np.log1p", "", "log1p", "log1p", "log1p"),
        proof="log(1 + x)",
    ),
    _special(
        "erfc",
        "the complementary error function",
        from_scipy("erfc"),
        lambda x, y: -2 / np.sqrt(np.pi) * np.exp(-x * x),
        Spellings(
            r"\operatorname{erfc}",
            "scipy.special.erfc",
            "ERFC",
            "erfc",
            "(function(x) 2*pnorm(-x*sqrt(2)))",
            "erfc",
        ),
        proof=Monotone(rises=False, bounds=(0, 2)),
    ),
    _special(
        "erfinv",
        "the inverse error function",
        from_scipy("erfinv"),
        lambda x, y: np.sqrt(np.pi) / 2 * np.exp(y * y),
        Spellings(
            r"\operatorname{erfinv}",
            "scipy.special.erfinv",
            "",
            "",
            "(function(x) sign(x)*sqrt(qgamma(abs(x), 0.5)))",
            "erfinv",
        ),
        proof=Monotone(rises=True, domain=(-1, 1)),
    ),
    _special(
        "erfi",
        "the imaginary error function",
        from_scipy("erfi"),
        lambda x, y: 2 / np.sqrt(np.pi) * np.exp(x * x),
        Spellings(r"\operatorname{erfi}", "scipy.special.erfi", "", "", "", "erfi"),
        proof=Monotone(rises=True),
    ),
    _special(
        "dawson",
        "Dawson's integral",
        from_scipy("dawsn"),
        lambda x, y: 1 - 2 * x * y,
        Spellings(r"\operatorname{dawson}", "scipy.special.dawsn", "", "", "", ""),
        proof="sqrt(pi)/2*exp(-x**2)*erfi(x)",
    ),
    _special(
        "gamma",
        "the gamma function",
        from_scipy("gamma"),
        lambda x, y: y * from_scipy("psi")(x),
        Spellings(r"\Gamma", "scipy.special.gamma", "GAMMA", "tgamma", "gamma", "gamma"),
    ),
    _special(
        "lgamma",
        "the logarithm of the gamma function",
        from_scipy("loggamma"),
        lambda x, y: from_scipy("psi")(x),
        Spellings(
            r"\operatorname{lgamma}",
            "scipy.special.loggamma",
            "GAMMALN",
            "lgamma",
            "lgamma",
            "loggamma",
        ),
        aliases=("loggamma",),
    ),
    _special(
        "digamma",
        "the slope of lgamma",
        from_scipy("psi"),
        lambda x, y: from_scipy("polygamma")(1, x),
        Spellings(r"\operatorname{digamma}", "scipy.special.psi", "", "", "digamma", "digamma"),
    ),
    _special(
        "expint",
        "the exponential integral E1",
        from_scipy("exp1"),
        lambda x, y: -np.exp(-x) / x,
        Spellings(r"\operatorname{E}_{1}", "scipy.special.exp1", "", "", "", "expint(1, #1)"),
        proof=Monotone(rises=False, domain=(0, math.inf), bounds=(0, math.inf)),
        ball=lambda x: x.expint(1),
    ),
    _special(
        "si",
        "the sine integral",
        lambda x: from_scipy("sici")(x)[0],
        lambda x, y: np.sinc(x / np.pi),
        Spellings(r"\operatorname{Si}", "scipy.special.sici(#1)[0]", "", "", "", "Si"),
    ),
    _special(
        "ellipk",
        "the complete elliptic integral K of the parameter m = k^2",
        from_scipy("ellipk"),
        lambda x, y: from_scipy("elliprd")(0, 1, 1 - x) / 6,
        Spellings(r"\operatorname{K}", "scipy.special.ellipk", "", "", "", "elliptic_k"),
        proof=Monotone(rises=True, domain=(-math.inf, 1), bounds=(0, math.inf)),
        ball=_complex_ball("elliptic_k"),
    ),
    _special(
        "ellipe",
        "the complete elliptic integral E of the parameter m = k^2",
        from_scipy("ellipe"),
        lambda x, y: -from_scipy("elliprd")(0, 1 - x, 1) / 6,
        Spellings(r"\operatorname{E}", "scipy.special.ellipe", "", "", "", "elliptic_e"),
        proof=Monotone(rises=False, domain=(-math.inf, 1), bounds=(1, math.inf)),
        ball=_complex_ball("elliptic_e"),
    ),
    _special(
        "lambertw",
        "the principal branch of Lambert's W",
        _lambertw,
        lambda x, y: np.exp(-y) / (1 + y),
        Spellings(
            r"\operatorname{W}",
            "(lambda w: np.where(w.imag == 0, w.real, np.nan))(scipy.special.lambertw(#1))",
            "",
            "",
            "",
            "LambertW",
        ),
    ),
    _special(
        "besselj0",
        "the Bessel function J0",
        from_scipy("j0"),
        lambda x, y: -from_scipy("j1")(x),
        Spellings(
            r"\operatorname{J}_{0}",
            "scipy.special.j0",
            "BESSELJ(#1, 0)",
            "",
            "besselJ(abs(#1), 0)",
            "besselj(0, #1)",
        ),
        ball=lambda x: x.bessel_j(0),
    ),
    _special(
        "besselj1",
        "the Bessel function J1",
        from_scipy("j1"),
        lambda x, y: from_scipy("jvp")(1, x),
        Spellings(
            r"\operatorname{J}_{1}",
            "scipy.special.j1",
            "BESSELJ(#1, 1)",
            "",
            "(function(x) sign(x)*besselJ(abs(x), 1))",
            "besselj(1, #1)",
        ),
        ball=lambda x: x.bessel_j(1),
    ),
    _special(
        "besseli0",
        "the modified Bessel function I0",
        from_scipy("i0"),
        lambda x, y: from_scipy("i1")(x),
        Spellings(
            r"\operatorname{I}_{0}",
            "scipy.special.i0",
            "BESSELI(#1, 0)",
            "",
            "besselI(abs(#1), 0)",
            "besseli(0, #1)",
        ),
        ball=lambda x: x.bessel_i(0),
    ),
    _special(
        "besseli1",
        "the modified Bessel function I1",
        from_scipy("i1"),
        lambda x, y: from_scipy("ivp")(1, x),
        Spellings(
            r"\operatorname{I}_{1}",
            "scipy.special.i1",
            "BESSELI(#1, 1)",
            "",
            "(function(x) sign(x)*besselI(abs(x), 1))",
            "besseli(1, #1)",
        ),
        ball=lambda x: x.bessel_i(1),
    ),
    _special(
        "besselk0",
        "the modified Bessel function K0",
        from_scipy("k0"),
        lambda x, y: -from_scipy("k1")(x),
        Spellings(
            r"\operatorname{K}_{0}",
            "scipy.special.k0",
            "BESSELK(#1, 0)",
            "",
            "besselK(#1, 0)",
            "besselk(0, #1)",
        ),
        proof=Monotone(rises=False, domain=(0, math.inf), bounds=(0, math.inf)),
        ball=lambda x: x.bessel_k(0),
    ),
    _special(
        "besselk1",
        "the modified Bessel function K1",
        from_scipy("k1"),
        lambda x, y: -from_scipy("k0")(x) - y / x,
        Spellings(
            r"\operatorname{K}_{1}",
            "scipy.special.k1",
            "BESSELK(#1, 1)",
            "",
            "besselK(#1, 1)",
            "besselk(1, #1)",
        ),
        proof=Monotone(rises=False, domain=(0, math.inf), bounds=(0, math.inf)),
        ball=lambda x: x.bessel_k(1),
    ),
    _special(
        "coth",
        "the hyperbolic cotangent",
        lambda x: 1 / np.tanh(x),
        lambda x, y: -1 / np.sinh(x) ** 2,
        Spellings(
            r"\coth", "(1/np.tanh(#1))", "(1/TANH(#1))", "(1/tanh(#1))", "(1/tanh(#1))", "coth"
        ),
        proof="1/tanh(x)",
    ),
    Operator(
        "polylog",
        "the polylogarithm of an order and an argument",
        _polylog,
        (_polylog_by_order, lambda s, x, y: np.where(x == 0, 1.0, _polylog(s - 1, x) / x)),
        Spellings(
            r"\operatorname{polylog}",
            "np.vectorize(lambda s, x: float(mpmath.polylog(float(s), float(x)).real) "
            "if x <= 1 else np.nan)",
            "",
            "",
            "",
            "polylog",
        ),
        transcendental=True,
        special=True,
        ball=_polylog_ball,
    ),
)
