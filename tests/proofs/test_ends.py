"""Proofs up to an open end, in a natural bracket and of integrals, against mpmath."""

import math
import random
from contextlib import suppress
from fractions import Fraction
from math import inf

import mpmath as mp
import pytest

from outletfit import define_problem
from outletfit.formulas.parser import parse
from outletfit.proofs import certify
from outletfit.proofs.arithmetic.intervals import Inconclusive
from outletfit.proofs.arithmetic.points import precision
from outletfit.proofs.arithmetic.steps import Compiler
from outletfit.proofs.asymptotic import rules
from outletfit.proofs.general.tails import METHODS, Cover, Piece, Tail
from outletfit.proofs.limits import Meter

from . import oracle
from .oracle import ROUNDS

WINITZKI = "L = log(1+x); L*(1 - log(1+L)/(2+L))"
NU = "(sqrt(6) - 1)*pi/2"
HALL = "y = (x/({}))^(2/3); (1 + 1.3604*y + 0.0962*y^2 - 0.5127*y^3)/(1 - 0.6722*y - 0.3278*y^2)"
PRANDTL_MEYER = "sqrt(6)*atan(sqrt((y^2-1)/6)) - atan(sqrt(y^2-1)) = x"
BEDNARCZYK = "1/(exp(-x) + 3*sqrt(pi)/4*(x^4 + 50 + 33.6*x*(1 - 0.68*exp(-0.17*(x+1)^2)))^(-3/8))"


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(40):
        yield


def root(equation):
    """The equation's root in mpmath, from beside a guess."""
    *parts, last = equation.replace("^", "**").split(";")
    residual = parse(";".join([*parts, "({}) - ({})".format(*last.split("="))]))
    return lambda x, near: mp.findroot(
        lambda y: oracle.value(residual, {"x": x, "y": y}), (near, near * (1 + 1e-6))
    )


def fermi_dirac(x, near):
    return 2 / mp.sqrt(mp.pi) * mp.quad(lambda t: mp.sqrt(t) / (1 + mp.exp(t - x)), [0, 9, inf])


def assert_encloses(proof, largest):
    assert proof.status == "proved", proof.reason
    assert proof.lower <= largest * (1 + 1e-12)
    assert largest * (1 - 1e-12) <= proof.upper <= (1 + proof.tolerance) * proof.lower


# Each largest error was found with mpmath, to the digits given.
PUBLISHED = {
    "Lambert": ("y = lambertw(x)", (0, inf), None, WINITZKI, 1.972e-2),
    "Langevin": (
        "1/tanh(y) - 1/y = x",
        (0, 1),
        ("2*x", "4*x/(1-x)"),
        "x*(3-x^2)/(1-x^2)",
        4.937e-2,
    ),
    "Prandtl-Meyer": (PRANDTL_MEYER, (0, NU), (1, inf), HALL.format(NU), 5.435e-4),
    "critical depth": (
        "t = 2*acos(1-2*y); ((t - sin(t))/8)^3/sin(t/2) = x",
        {"range": (1e-8, 3), "scale": "log"},
        (0, 1),
        "(0.77*x^-3 + 1)^-0.085",
        2.797e-2,
    ),
    "Fermi-Dirac": (
        "y = 2/sqrt(pi)*integral(sqrt(t)/(1+exp(t-x)), t, 0, inf)",
        (-10, 30),
        None,
        BEDNARCZYK,
        3.788e-3,
    ),
    "K0": (
        "y = besselk0(x)",
        {"range": (1e-6, 300), "scale": "log"},
        None,
        "exp(-x)*log(1 + 1.2/sqrt(x) + 1/x)",
        3.083e-2,
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_formulas_are_proved_on_their_own_domains(name):
    equation, ends, bracket, formula, largest = PUBLISHED[name]
    proof = certify(formula, problem=define_problem(equation, {"x": ends}, bracket=bracket))
    assert proof.status == "proved", proof.reason
    assert proof.lower == pytest.approx(largest, rel=1e-3)
    x = mp.mpf(repr(proof.worst["x"]))
    value = oracle.value(parse(formula), {"x": x})
    truth = fermi_dirac if "integral" in equation else root(equation)
    assert proof.lower <= abs(value / truth(x, value) - 1) <= proof.upper


def test_keplers_equation_in_a_bracket_that_closes():
    ranges = {"M": {"range": (0.001, "pi"), "scale": "log"}, "e": (0, 0.9)}
    problem = define_problem("y - e*sin(y) = M", ranges, bracket=("M", "M + e"))
    formula = "M + e*sin(M)/sqrt(1 - 2*e*cos(M) + e^2)"
    proof = certify(formula, problem=problem)
    point = {name: mp.mpf(repr(x)) for name, x in proof.worst.items()}
    truth = mp.findroot(lambda y: y - point["e"] * mp.sin(y) - point["M"], 1)
    assert_encloses(proof, abs(oracle.value(parse(formula), point) / truth - 1))


# The target, and a formula that is exactly it.
EXACT = {
    "explicit": (("y = x/(1 + x)", {"x": (0, inf)}), {}, "x/(1 + x)"),
    "implicit": (("y/(1 - y) = x", {"x": (0, inf)}), {"bracket": (0, 1)}, "x/(1 + x)"),
}


@pytest.mark.parametrize("kind", EXACT)
@pytest.mark.parametrize(
    "trap",
    [
        "exp(-(log(x) - 5000)^2/1e4)",  # a bump where no double lies
        "1/(1 + (log(x) + 800)^2)",
        "1/(1 + 1e40*x)",  # only a limit
        "log(2 + x)/(1e20 + log(2 + x))",
    ],
)
def test_traps_at_the_ends_and_far_out(kind, trap):
    posed, options, exact = EXACT[kind]
    problem = define_problem(*posed, **options)
    proof = certify(
        f"{exact}*(1 + 0.001*x/(1 + x^2) + 0.01*{trap})", problem=problem, tolerance=0.1
    )
    assert_encloses(proof, 0.01)
    assert proof.limits == ("x = 0", "x = inf")


@pytest.mark.parametrize("kind", EXACT)
@pytest.mark.parametrize(
    ("trap", "status", "words"),
    [
        ("1e-30/x", "unbounded", "as x tends to 0"),
        ("1e-9*log(2 + x)^0.5", "unbounded", "as x tends to inf"),
        ("1e-9/(log(2 + x) - 1234.5)", "undefined", "x ≈ exp(1234.5), the formula divides by zero"),
        ("1e-9*sqrt(1 - 1e-50*x)", "undefined", "negative"),
    ],
)
def test_a_formula_that_fails_far_out_has_a_bound_for_the_rest(kind, trap, status, words):
    posed, options, exact = EXACT[kind]
    proof = certify(f"{exact}*(1.01 + {trap})", problem=define_problem(*posed, **options))
    assert (proof.status, proof.upper) == (status, inf)
    assert words in proof.reason
    assert proof.part.upper == pytest.approx(0.01, rel=0.02)
    assert proof.part.ranges["x"] != "0:inf"


def test_a_rounded_constant_puts_a_pole_inside_the_range():
    problem = define_problem(PRANDTL_MEYER, {"x": (0, NU)}, bracket=(1, inf))
    proof = certify(HALL.format(2.27685), problem=problem)
    assert (proof.status, proof.worst["x"]) == ("undefined", pytest.approx(2.27685, rel=1e-9))


def test_the_normal_quantile_to_its_limit():
    """The error of sqrt(−2·log p) is largest at p = 1/2, and the trap's at p = exp(−1e5)."""
    equation = "erfc(y/sqrt(2))/2 = p"
    problem = define_problem(equation, {"p": (0, 0.5)}, bracket=(0, inf), error="absolute")
    assert_encloses(certify("sqrt(-2*log(p))", problem=problem), math.sqrt(2 * math.log(2)))
    trap = certify("sqrt(-2*log(p)) - 3*log(p)/(1e5 - log(p))", problem=problem, tolerance=0.1)
    assert_encloses(trap, 3)
    assert certify("sqrt(-2.0001*log(p))", problem=problem).status == "unbounded"


@pytest.mark.parametrize(
    ("equation", "ends", "formula", "largest"),
    [
        ("y = exp(x^2)*erfc(x)", (0, inf), "1/(1 + x)", math.sqrt(math.pi) - 1),
        (
            "y = gamma(x)",
            (1, inf),
            "sqrt(2*pi/x)*(x/exp(1))^x",
            1 - math.sqrt(2 * math.pi) / math.e,
        ),
        ("y = dawson(x)", (10, inf), "1/(3*x)", 1 - 1 / (300 * mp.hyp1f1(1, 1.5, -100))),
        ("y = erf(x)", (0, 6), "tanh(x)", 1 - math.sqrt(math.pi) / 2),
        ("y = tan(x/2) + 1", (0, "pi"), "1 + 1/(pi - x) - 1/pi", 0.5),
        ("y = sqrt(cos(x))", (0, "pi/2"), "sqrt(pi/2 - x)", math.sqrt(math.pi / 2) - 1),
        ("y = -polylog(2, x)", (-inf, -1), "log(-x)^2/2 + pi^2/6", 1),
    ],
)
def test_largest_errors_that_mathematics_gives(equation, ends, formula, largest):
    assert_encloses(certify(formula, problem=define_problem(equation, {"x": ends})), largest)


def test_a_tail_beside_another_variable():
    problem = define_problem("y = x/(x + a)", {"x": (0, inf), "a": (1, 2)})
    proof = certify("x/(x + a)*(1 + 0.1*(a - 1)*(2 - a)/(1 + 1e20*x))", problem=problem)
    assert_encloses(proof, 0.025)


def test_a_second_root_far_along_an_endless_bracket_is_not_proved_away():
    problem = define_problem(
        "y*(1 - 2*exp(-1e8*(log(1 + y) - 46.1)^2)) = x", {"x": (1, 2)}, bracket=(0, inf)
    )
    proof = certify("x", problem=problem)
    assert (proof.status, "exactly one root" in proof.reason) == ("unproved", True)


@pytest.mark.parametrize(
    ("integral", "formula"),
    [
        ("exp(-x*t)/sqrt(t), t, 0, inf", "sqrt(pi/x)"),
        ("1/(1 + t^2), t, -inf, x", "(pi/2 + atan(x))"),
        ("abs(t - 1), t, x, 0", "(-(1 + (x - 1)^2)/2)"),
        # A spike that quadrature does not see, and mass that lies far out.
        ("x + 1e7*exp(-1e14*(t - 0.123456)^2), t, 0, 1", "(x + sqrt(pi))"),
        ("x*exp(-t) + 1e30/(1e30 + t)^2, t, 0, inf", "(x + 1)"),
    ],
)
def test_integrals_with_closed_forms(integral, formula):
    problem = define_problem(f"y = integral({integral})", {"x": (1, 2)})
    proof = certify(f"{formula}*(1 + 0.04*(x - 1)*(2 - x))", problem=problem, tolerance=0.1)
    assert proof.lower <= 0.01 <= proof.upper
    assert proof.status == "proved" or "1e14" in integral


@pytest.mark.parametrize(
    ("equation", "ranges", "formula", "part", "cause"),
    [
        ("y = integral(x, t, 0, 1)", {"x": (0, 1)}, "1.1*x", "0.00087:1", "integral"),
        ("y = x*z", {"x": (0, 1), "z": (0, 1)}, "1.1*x*z", "0.00087:1", "two variables"),
    ],
)
def test_what_is_not_proved_is_called_sampled(equation, ranges, formula, part, cause):
    proof = certify(formula, problem=define_problem(equation, ranges))
    assert (proof.status, proof.upper, proof.part.ranges["x"]) == ("unproved", inf, part)
    assert proof.lower <= 0.1 <= proof.part.upper
    assert proof.sampled == pytest.approx(0.1)
    assert cause in proof.reason
    assert "only sampled" in proof.reason


@pytest.mark.parametrize(
    ("integral", "exact", "trap"),
    [
        ("1/(1 + t)^2, t, 0, x", "x/(1 + x)", "1/(1 + 1e40*x)"),
        ("1/(1 + t)^2, t, x, inf", "1/(1 + x)", "x/(1e40 + x)"),
        ("1.5*sqrt(t)*exp(-t^1.5), t, x, 0", "(exp(-x^1.5) - 1)", "exp(-(log(x) - 5000)^2/1e4)"),
    ],
)
def test_an_integral_is_followed_to_its_ends(integral, exact, trap):
    problem = define_problem(f"y = integral({integral})", {"x": (0, inf)})
    proof = certify(f"{exact}*(1.001 + 0.009*{trap})", problem=problem, tolerance=0.1)
    assert_encloses(proof, 0.01)
    assert proof.limits[-1] == "x = inf"


def test_an_integral_that_grows_without_limit_is_not_given_one():
    problem = define_problem("y = integral(1/(1 + t), t, 0, x)", {"x": (1, inf)})
    assert certify("log(1 + x)/(1 + 1e-20*x)", problem=problem, budget=3000).upper == inf


def test_a_function_is_only_sampled():
    proof = certify("x", problem=define_problem(math.sin, {"x": (0, 1)}))
    assert (proof.status, proof.lower, proof.upper) == ("sampled", 0, inf)
    assert proof.sampled == pytest.approx(1 / math.sin(1) - 1)


def test_the_time_limit_is_kept_within_a_batch(monkeypatch):
    """A clock that ticks when it is read: it must be read far more often than once a batch."""
    problem, ticks = define_problem("y = besselk0(x)", {"x": (1, 300)}), iter(range(10**6))
    monkeypatch.setattr("time.monotonic", lambda: next(ticks))
    proof = certify("exp(-x)", problem=problem, seconds=25)
    assert (proof.status, "time ran out" in proof.reason) == ("unproved", True)
    assert proof.work <= 32


def test_a_target_that_cannot_be_enclosed_gets_the_blame():
    problem = define_problem("y = 1 + sqrt(x^4 - 4*x^2 + 4)", {"x": (1, 2)})
    assert "The target cannot be enclosed" in certify("1", problem=problem, budget=3000).reason


def is_enclosed(tree, end, outward, piece, log_n):
    """Whether any method gives a range on the piece. Each that does must hold the value."""
    origin, endless = parse("0" if end.endswith("inf") else end), end.endswith("inf")
    tail = Tail("x", Compiler(whole=())(origin), outward, Fraction(1), endless, 2)
    truth, found = oracle.value(tree, {"x": beside(end, outward, log_n)}), False
    cover, step = Cover(tail, METHODS, Meter(inf, inf)), Compiler(whole=())(tree)
    for method in (method for method in METHODS if not method.collapsed):
        with precision(128), suppress(Inconclusive):
            low, high = map(as_mpf, cover.evaluator(piece, method)(step).range)
            slack = (abs(truth) + 1) * mp.sqrt(mp.eps)
            assert low - slack <= truth <= high + slack, (str(tree), end, piece, method)
            found = True
    return found


def beside(end, outward, log_n):
    if end.endswith("inf"):
        return outward * mp.exp(log_n)
    return oracle.value(parse(end), {}) - outward * mp.exp(-log_n)


def as_mpf(exact):
    return mp.ldexp(*map(int, exact.man_exp())) if exact.is_finite() else mp.mpf(float(exact))


@pytest.mark.parametrize(
    ("function", "rule"),
    [(name, rule) for name in oracle.FUNCTIONS for rule in rules.rules_for(name)],
    ids=lambda each: getattr(each, "centre", each),
)
def test_every_rule_holds_its_function_closely(function, rule):
    """Just where the rule starts, and so where its remainder is largest."""
    endless = rule.centre.endswith("inf")
    log_n, tried = abs(math.log(rule.reach)) + 0.01, 0
    for outward in [-1 if rule.centre == "-inf" else 1] if endless else [-1, 1]:
        with mp.workdps(90), suppress(ValueError):
            x = beside(rule.centre, outward, log_n)
            truth = oracle.value(parse(f"{function}(x)"), {"x": x})
            ends = [oracle.value(parse(rule.text), {"x": x, "u": mp.mpf(u)}) for u in (0, 1)]
            if ends[0] == ends[1]:  # an identity
                ends = [ends[0] * (1 + sign * mp.mpf(10) ** -50) for sign in (-1, 1)]
            assert min(ends) <= truth <= max(ends)
            assert abs(ends[1] / ends[0] - 1) < 1e-7
            tried += 1
    assert tried


def test_the_rule_for_polylog():
    for order in (Fraction(1, 2), Fraction(3, 2), Fraction(4)):
        [rule] = rules.rules_for(f"polylog@{order}")
        x = -mp.mpf(rule.reach)
        ends = [oracle.value(parse(rule.text), {"x": x, "u": mp.mpf(u)}) for u in (1, 0)]
        assert ends[0] < mp.re(mp.polylog(mp.mpf(float(order)), x)) < ends[1]


def test_an_expansion_holds_a_random_formula_all_along_its_piece():
    rng, enclosed = random.Random(ROUNDS), 0
    for _ in range(60 * ROUNDS):
        tree = parse(oracle.random_formula(rng, ["x"], rng.randint(2, 7)))
        end = rng.choice([("inf", 1), ("-inf", -1), ("0", -1), ("1", 1), ("pi", 1)])
        low = rng.choice([2, 5, 12, 40, 200])
        piece = Piece(low, low * rng.choice([1, 1.05, 1.5, 8, inf]), {})
        with mp.workdps(1500 if low > 40 else 500), suppress(ValueError, ArithmeticError):
            log_n = mp.mpf(rng.choice([low, rng.uniform(low, min(piece.high, 2 * low))]))
            enclosed += is_enclosed(tree, *end, piece, log_n)
    assert enclosed >= 25 * ROUNDS


@pytest.mark.parametrize(
    ("equation", "bracket"), [("y = lambertw(x)", None), ("y*exp(y) = x", (0, inf))]
)
def test_no_error_by_an_end_exceeds_a_random_formulas_bound(equation, bracket):
    problem, rng = define_problem(equation, {"x": (0, inf)}, bracket=bracket), random.Random(ROUNDS)
    bounded = 0
    for _ in range(2 * ROUNDS):
        term = oracle.random_formula(rng, ["x", "log(1 + x)", "(1/x)"], rng.randint(1, 4))
        formula = f"log(1 + x)*(1.5 + atan(0.001*{term})/2)"
        proof = certify(formula, problem=problem, budget=12_000, tolerance=0.05)
        bounded += proof.is_bounded
        for log_x in (rng.choice([-1, 1]) * 1.5**k for k in range(16 * proof.is_bounded)):
            with mp.workdps(40 + int(abs(log_x))), suppress(ArithmeticError):
                x = mp.exp(log_x)
                error = oracle.value(parse(formula), {"x": x}) / mp.lambertw(x) - 1
                assert abs(error) <= proof.upper, (formula, log_x)
    assert bounded
