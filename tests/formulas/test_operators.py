"""Every row of the table of operators through every site, against mpmath.

A new row needs no edit here: its reference is mpmath's function of the same name, or SymPy's.
"""

import math
import operator
from functools import partial

import mpmath as mp
import numpy as np
import pytest
import sympy
from flint import arb, ctx

from outletfit import Formula, InputError, certify, export, fit
from outletfit.formulas.evaluation import differentiate, evaluate
from outletfit.formulas.operators import FUNCTIONS, OPERATORS, Monotone
from outletfit.formulas.parser import parse
from outletfit.formulas.printer import to_text
from outletfit.formulas.tree import Binary, Call, Name, operators_in, size

NUMBERS = [-3.5, -1.25, -0.6, -1e-9, 0.3, 0.85, 1.75, 5.5]
NOT_IN_MPMATH = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
    "abs": abs,
    "min": min,
    "max": max,
    "log2": lambda x: mp.log(x, 2),
    "lgamma": mp.loggamma,
    "dawson": lambda x: x * mp.hyp1f1(1, 1.5, -x * x),
    "expint": mp.e1,
    "erfinv": lambda x: mp.erfinv(x) if abs(x) <= 1 else mp.nan,
    "polylog": lambda s, x: mp.re(mp.polylog(s, x)) if x < 1 else mp.nan,
    **{
        f"bessel{kind}{order}": partial(getattr(mp, f"bessel{kind}"), order)
        for kind in "jik"
        for order in (0, 1)
    },
}

every_row = pytest.mark.parametrize("row", OPERATORS.values(), ids=OPERATORS)


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(40):
        yield


def reference(name):
    name = name.replace("arc", "a")
    found = NOT_IN_MPMATH.get(name) or getattr(mp, name, None)
    return found or (lambda *operands: mp.mpmathify(getattr(sympy, name)(*operands).evalf(40)))


def truth(row, point):
    """The value, or None if it is not real."""
    value = reference(row.name)(*map(mp.mpf, point))
    return value if isinstance(value, mp.mpf) and mp.isfinite(value) else None


def points(row, defined=True):
    turned = NUMBERS[3:] + NUMBERS[:3]
    pairs = [*zip(NUMBERS, turned, strict=True), *zip(turned, NUMBERS, strict=True)]
    every = pairs if row.arity == 2 else [(x,) for x in NUMBERS]
    if row.name == "polylog":  # elsewhere mpmath takes seconds: see test_polylog_beyond_its_series
        every = [(s, x) for s, x in every if abs(x) < 0.7 or x > 1]
    return [point for point in every if (truth(row, point) is not None) == defined]


def written(row, operands=("x", "y"), name=None):
    operands = operands[: row.arity]
    if row.is_function:
        return f"{name or row.name}({', '.join(operands)})"
    return row.name.join(f"({operand})" for operand in operands)


def named(point):
    return dict(zip("xy", point, strict=False))


def close(value, rel=1e-13):
    return pytest.approx(float(value), rel=rel, abs=0)


def test_the_released_rows_come_first_and_no_name_is_used_twice():
    assert " ".join(OPERATORS).startswith(
        "+ - * / ** sqrt exp log log10 sin cos tan tanh asin atan abs"
    )
    names = [name for row in OPERATORS.values() for name in (row.name, *row.aliases)]
    assert len(names) == len(set(names))


@pytest.mark.parametrize(
    "build",
    [
        lambda x: Call("frobnicate", x),
        lambda x: Binary("%", x, x),
        lambda x: Call("min", x),
        lambda x: Binary("sin", x, x),
    ],
)
def test_no_site_can_be_given_an_operator_that_the_table_lacks(build):
    with pytest.raises(InputError, match=r"Unknown operator|operand"):
        build(Name("x"))


@every_row
def test_parsing_and_printing(row):
    tree = parse(written(row))
    assert (operators_in(tree), size(tree)) == ((row.name,), row.arity + 1)
    assert parse(to_text(tree)) == tree
    for alias in row.aliases:
        assert parse(written(row, name=alias)) == tree
        assert all(reference(alias)(*point) == truth(row, point) for point in points(row))


@every_row
def test_values(row):
    tree = parse(written(row))
    assert len(points(row)) >= 2
    for point in points(row):
        assert evaluate(tree, named(point)) == close(truth(row, point))
    for point in [*points(row, defined=False), (math.nan, 2), (2, math.nan)[-row.arity :]]:
        assert np.isnan(evaluate(tree, named(point)))


@every_row
def test_derivatives(row):
    for point in points(row):
        slopes = differentiate(parse(written(row)), named(point), list(named(point)))[1]
        for slope, orders in zip(slopes, np.eye(row.arity, dtype=int).tolist(), strict=True):
            assert slope == close(mp.diff(reference(row.name), point, orders), rel=1e-12)


@every_row
def test_a_fit_recovers_a_constant_inside_it(row):
    columns = dict(zip("xy", np.array(points(row)).T, strict=False))
    target = [float(truth(row, point)) for point in points(row)]
    fitted = fit(written(row, ("a*x", "y")), columns, target, start={"a": 0.97})
    assert fitted.parameters["a"].value == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize("language", ["python", "c", "r", "excel"])
def test_exported_code(languages, language):
    """Functions are also tried on variables that bear their own names."""
    cases, expected = [], {}
    for number, row in enumerate(OPERATORS.values()):
        if not getattr(row.spellings, language):
            with pytest.raises(InputError, match=f"has no function for {row.name}"):
                export(written(row), language)
            continue
        for names in [("x", "y"), (row.name, "zz")][: 1 + row.is_function]:
            formula = Formula(f"row {number} {names[1]}", parse(written(row, names)))
            for point in points(row):
                cases.append((formula, dict(zip(names, point, strict=False))))
                rel = 1e-13
                if language == "excel":  # IronCalc's own ERF and Bessel functions are no better
                    rel = {"ERF": 1e-10, "BES": 1e-6}.get(row.spellings.excel[:3], rel)
                expected[formula.expression, point] = close(truth(row, point), rel)
    assert dict(zip(expected, getattr(languages, language)(cases), strict=True)) == expected


def test_latex(languages):
    texts = languages.read_latex(export(written(row), "latex") for row in OPERATORS.values())
    functions = {name: reference(name) for name in FUNCTIONS}
    for row, text in zip(OPERATORS.values(), texts, strict=True):
        for point in points(row):
            assert eval(text, functions, named(map(mp.mpf, point))) == truth(row, point), text


@every_row
def test_sympy(row):
    expression = Formula("row", parse(written(row))).to_sympy()
    for point in points(row):
        value = expression.subs(named(map(sympy.Rational, point)))
        assert float(value.evalf(30)) == close(truth(row, point))


def test_polylog_beyond_its_series():
    values = evaluate(parse("polylog(s, x)"), {"s": [1, 1.5, 2, 2], "x": [-1e9, -1, -1, 1]})
    known = [-mp.log(1 + 1e9), -mp.altzeta(1.5), -(mp.pi**2) / 12, mp.pi**2 / 6]
    assert values.tolist() == [close(value) for value in known]


@pytest.mark.parametrize("row", [r for r in OPERATORS.values() if r.ball], ids=lambda r: r.name)
@ctx.workprec(80)
def test_values_on_a_ball(row):
    for point in points(row):
        assert float(row.ball(*map(arb, point))) == close(truth(row, point), rel=1e-11)
    assert not any(row.ball(*map(arb, point)).is_finite() for point in points(row, defined=False))


@pytest.mark.parametrize(
    "row",
    [r for r in OPERATORS.values() if not r.special or isinstance(r.proof, str)],
    ids=lambda r: r.name,
)
def test_proofs(row):
    """F is 1 for one outlet, so the error is the formula less 1."""

    def prove(point):
        text = written(row, [f"{number}*m" for number in point])
        return certify(text, m="1:1.1", n0=1, tolerance=1e-7)

    def error(point, m):
        return abs(truth(row, [mp.mpf(str(number)) * mp.mpf(str(m)) for number in point]) - 1)

    for point in points(row):
        proof = prove(point)
        assert proof.status == "proved", (point, proof.reason)
        assert proof.lower <= error(point, proof.worst["m"]) + 1e-30
        assert max(error(point, m / 100) for m in range(100, 111)) <= proof.upper + 1e-30
    for point in points(row, defined=False):
        assert prove(point).status == "undefined"


@pytest.mark.parametrize(
    "row", [r for r in OPERATORS.values() if isinstance(r.proof, Monotone)], ids=lambda r: r.name
)
def test_what_proofs_take_on_trust(row):
    (first, last), (low, high) = row.proof.domain, row.proof.bounds
    ends = [end for end in (first, last) if math.isfinite(end)]
    grid = {*np.linspace(-8, 8, 321), -1e9, 1e9, *ends}
    grid -= {end for end in ends if mp.isinf(reference(row.name)(mp.mpf(end)))}
    assert all((truth(row, [x]) is not None) == (first <= x <= last) for x in grid)
    values = [truth(row, [x]) for x in sorted(grid) if first <= x <= last]
    assert values == sorted(values, reverse=not row.proof.rises)
    assert low <= min(values) <= max(values) <= high
