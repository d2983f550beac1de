"""What each function is beside a singular point, or far out: in simpler functions, and exactly.

In a rule, each u is some number from 0 to 1, and so carries a remainder. The series and the bounds
on their remainders are the classical ones, and the tests check every rule against mpmath.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from flint import arb

from outletfit.formulas.parser import parse
from outletfit.problems.balls import enclosure
from outletfit.proofs.arithmetic.intervals import Interval
from outletfit.proofs.arithmetic.steps import SLOPE, Compiler, Step, split_order

_EULER = "(-digamma(1))"
_HIGHEST_ORDER = 4  # of polylog, for which the bound on the remainder below holds
_ERFINV_STEPS, _LAMBERT_STEPS = 4, 8


@dataclass(frozen=True)
class Rule:
    """The function is `text` wherever x is within `reach` of `centre`, and both are defined.

    If the centre is infinite, x must be at least `reach` in size.
    """

    centre: str
    reach: float
    text: str

    def covers(self, x: Interval) -> bool:
        if self.centre.endswith("inf"):
            return bool(x.low >= self.reach if self.centre == "inf" else x.high <= -self.reach)
        centre = _centre(self.centre)
        return bool(x.low > centre - self.reach and x.high < centre + self.reach)


@cache
def _centre(text: str) -> arb:
    return enclosure(parse(text))({})


@cache
def compiled(rule: Rule) -> Step:
    return Compiler(whole=())(parse(rule.text))


def _nested(ratios: Iterable[str], last: str = "u") -> str:
    """1 + r1·(1 + r2·(… + rn·last)): a series by the ratios of its terms, and its remainder."""
    text = last
    for ratio in reversed(list(ratios)):
        text = f"(1 + {ratio}*{text})"
    return text


def _erfc_series(w: str, terms: int, last: str = "u") -> str:
    """In w = 1/(2x²). The remainder lies between 0 and the first term left out.

    For erfi, whose w is negated, it is under ten times that from x = 7 on.
    """
    return _nested((f"{1 - 2 * k}*{w}" for k in range(1, terms + 1)), last)


def _hankel(order: int, sign: int, last: str) -> str:
    ratios = (Fraction(sign * (4 * order**2 - (2 * k - 1) ** 2), 8 * k) for k in range(1, 11))
    return _nested((f"({ratio})*w" for ratio in ratios), last)


def _lambertw() -> str:
    """W = log x − log W, from log x − log log x ≤ W ≤ log x. Each step gains a factor of W."""
    steps = "".join(f"w{k + 1} = log(x) - log(w{k}); " for k in range(_LAMBERT_STEPS))
    return f"w0 = log(x) - u*log(log(x)); {steps}w{_LAMBERT_STEPS}"


def _erfinv() -> str:
    """With l = −log(1 − x), the square s of the inverse solves s = l − log(√(πs)/series)."""
    steps = "".join(
        f"s{k + 1} = l - log(sqrt(pi*s{k})/{_erfc_series(f'(0.5/s{k})', k + 2)}); "
        for k in range(_ERFINV_STEPS)
    )
    return f"l = -log(1 - x); s0 = l - u*log(l); {steps}sqrt(s{_ERFINV_STEPS})"


def _polylog(order: Fraction) -> str:
    """Sommerfeld's expansion, as the mean of (1 + X/μ)**s for a logistic X.

    Past the term in v⁷, (1 + v)**s cut off at v = −1 is within 2,800·v⁸, and X⁸ has a mean under
    81,000.
    """
    s = f"({order})"
    moments = {2: "pi**2/3", 4: "7*pi**4/15", 6: "31*pi**6/21"}
    terms = (
        f"({math.prod(order - j for j in range(k)) / math.factorial(k)})*{moment}/m**{k}"
        for k, moment in moments.items()
    )
    return f"m = log(-x); -m**{s}/gamma({s} + 1)*(1 + {' + '.join(terms)} + 2.3e8*(2*u - 1)/m**8)"


def _turns(shift: int) -> tuple[Rule, ...]:
    """Sine, or with a shift of 1 cosine, beside each multiple of π/2."""
    names = ("sin", "cos", "-sin", "-cos")
    turns = (k for k in range(-4, 5) if k)
    return tuple(Rule(f"{k}*pi/2", 0.1, f"{names[(k + shift) % 4]}(x - {k}*pi/2)") for k in turns)


_STIRLING = "w = 1/x**2; (x - 0.5)*log(x) - x + log(2*pi)/2 + (1 - w*(1 - w*(2/7 - 3/14*w*u))/30)"
_RULES: dict[str, tuple[Rule, ...]] = {
    "sin": _turns(0),
    "cos": _turns(1),
    "tan": tuple(Rule(f"{k}*pi/2", 0.1, "sin(x)/cos(x)") for k in range(-4, 5) if k),
    "tanh": (Rule("inf", 2, "1 - 2/(1 + exp(2*x))"), Rule("-inf", 2, "-tanh(-x)")),
    "asin": (Rule("1", 0.1, "pi/2 - acos(x)"), Rule("-1", 0.1, "-asin(-x)")),
    "acos": (Rule("1", 0.1, "2*asin(sqrt((1 - x)/2))"), Rule("-1", 0.1, "pi - acos(-x)")),
    "erf": (Rule("inf", 7, "1 - erfc(x)"), Rule("-inf", 7, "erfc(-x) - 1")),
    "erfc": (
        Rule("inf", 7, f"w = 0.5/x**2; exp(-x**2)/(x*sqrt(pi))*{_erfc_series('w', 11)}"),
        Rule("-inf", 7, "2 - erfc(-x)"),
    ),
    "erfi": (
        Rule(
            "inf", 7, f"w = 0.5/x**2; exp(x**2)/(x*sqrt(pi))*{_erfc_series('(-w)', 11, '(10*u)')}"
        ),
        Rule("-inf", 7, "-erfi(-x)"),
    ),
    "erfinv": (Rule("1", 1e-25, _erfinv()), Rule("-1", 1e-25, "-erfinv(-x)")),
    "gamma": (Rule("0", 0.1, "gamma(1 + x)/x"), Rule("inf", 30, "exp(lgamma(x))")),
    "lgamma": (Rule("0", 0.1, "lgamma(1 + x) - log(x)"), Rule("inf", 30, _STIRLING + "/(12*x)")),
    "digamma": (
        Rule("0", 0.1, "digamma(1 + x) - 1/x"),
        Rule("inf", 30, "w = 1/x**2; log(x) - 0.5/x - w*(1/12 - w*(1/120 - w*(1/252 - w*u/240)))"),
    ),
    "expint": (
        Rule("0", 1e-3, f"-{_EULER} - log(x) + x*(1 - x*(1/4 - x*(1/18 - x*u/96)))"),
        Rule("inf", 40, f"w = 1/x; exp(-x)*w*{_nested(f'{-k}*w' for k in range(1, 15))}"),
    ),
    "si": (
        Rule("inf", 1e3, "w = 1/x**2; pi/2 - cos(x)/x*(1 - 2*w*u) - sin(x)*w*(1 - 6*w*u)"),
        Rule("-inf", 1e3, "-si(-x)"),
    ),
    "ellipk": (Rule("1", 1e-5, "m = 1 - x; l = log(16/m)/2; l + m*(l - 1)/4 + u*m**2*l/5"),),
    "ellipe": (Rule("1", 1e-5, "m = 1 - x; l = log(16/m)/2; 1 + m*(l - 0.5)/2 + u*m**2*l/4"),),
    "lambertw": (
        Rule("inf", 1e6, _lambertw()),
        Rule("-exp(-1)", 1e-7, "p = sqrt(2*(exp(1)*x + 1)); -1 + p*(1 - p*(1/3 - 11/72*p*u))"),
    ),
    "besselk0": (
        Rule("0", 1e-3, f"-(log(x/2) + {_EULER})*besseli0(x) + x**2/4 + 3/128*x**4*(1 + u)"),
        Rule("inf", 20, f"w = 1/x; sqrt(pi/2*w)*exp(-x)*{_hankel(0, 1, 'u')}"),
    ),
    f"besseli1{SLOPE}": (Rule("inf", 20, "besseli0(x) - besseli1(x)/x"),),
    "besselk1": (
        Rule("0", 1e-3, f"1/x + log(x/2)*besseli1(x) - x/4*(1 - 2*{_EULER} + u*x**2/4)"),
        Rule("inf", 20, f"w = 1/x; sqrt(pi/2*w)*exp(-x)*{_hankel(1, 1, 'u')}"),
    ),
    **{
        f"besseli{n}": (
            Rule("inf", 20, f"w = 1/x; sqrt(w/(2*pi))*exp(x)*{_hankel(n, -1, '(20*u - 10)')}"),
            Rule("-inf", 20, f"{'-' * n}besseli{n}(-x)"),
        )
        for n in (0, 1)
    },
}


@cache
def rules_for(operation: str) -> tuple[Rule, ...]:
    """The rules of a step's operation. Elsewhere, its Taylor series serves."""
    if operation.endswith(SLOPE):
        return _RULES.get(operation, ())
    function, order = split_order(operation)
    if order is not None:
        return (Rule("-inf", 1e43, _polylog(order)),) * (0 < order <= _HIGHEST_ORDER)
    return _RULES.get(function, ())
