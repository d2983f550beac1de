"""Every row of the table of operators through every kernel, against mpmath."""

from functools import cache

import mpmath
import numpy as np
import pytest
import sympy

from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.parser import parse
from outletfit.formulas.record import Formula
from outletfit.search.expression.program import Program, to_records
from outletfit.search.expression.translation import HOLE_NAME, to_program, to_tree
from outletfit.search.kernels import entry, layout
from outletfit.search.problem.rows import Rows

OTHER = 0.7  # the operand that does not vary
SITES = [
    (name, side) for name, row in OPERATORS.items() if not row.special for side in range(row.arity)
]
each_site = pytest.mark.parametrize(("name", "side"), SITES)


def operands(name, side, varying, other):
    return [varying if place == side else other for place in range(OPERATORS[name].arity)]


def text(name, side, varying):
    parts = operands(name, side, f"({varying})", str(OTHER))
    return f"{name}({', '.join(parts)})" if OPERATORS[name].is_function else name.join(parts)


@cache
def truth(name, side):
    symbols = sympy.symbols("a b")[: OPERATORS[name].arity]
    typed = f"{name}({', '.join(map(str, symbols))})" if name.isidentifier() else f"a {name} b"
    meaning = Formula(name, parse(typed)).to_sympy()
    function = getattr(mpmath, name, None) or sympy.lambdify(symbols, meaning, "mpmath")
    return lambda x: function(*operands(name, side, mpmath.mpf(x), mpmath.mpf(OTHER)))


@cache
def points(name, side):
    """A block of points, of both signs if the operator is real there."""
    wide = np.linspace(-4.1, 5.3, 1000)
    real = [x for x in wide if isinstance(truth(name, side)(x), mpmath.mpf)]
    return np.array(real)[np.linspace(1, len(real) - 2, layout.LANES).astype(int)]


def program_of(source):
    return to_program(parse(source), ["x"], tune_numbers=False)


def through_hole(name, side, hole, target):
    """The kernels' values, slopes and inverses with these values in the operand."""
    tape, guide = np.zeros(1, layout.TAPE), np.zeros(1, layout.GUIDE)
    tape["hole"], guide["column"] = hole, target
    program = program_of(text(name, side, HOLE_NAME))
    blocks = Rows(hole[None], target, np.ones(layout.LANES)).blocks()
    entry.trace(tape, guide, to_records([program]), blocks, program.head)
    return tape["value"][0, program.size - 1], tape["adjoint"][0, program.head], guide["column"][0]


@each_site
def test_values_and_slopes(name, side):
    x, function = points(name, side), truth(name, side)
    values, slopes, _ = through_hole(name, side, x, x)
    np.testing.assert_allclose(values, [float(function(v)) for v in x], rtol=1e-12, atol=1e-15)
    expected = [float(mpmath.diff(function, v)) for v in x]
    np.testing.assert_allclose(slopes, expected, rtol=1e-8, atol=1e-12)


@each_site
def test_inversion_finds_the_nearest_operand_that_gives_the_value(name, side):
    x, function = points(name, side), truth(name, side)
    steep = np.array([abs(mpmath.diff(function, v)) > 0.01 for v in x])
    target = np.array([float(function(v)) for v in x])
    found = through_hole(name, side, x * (1 - 1e-4), target)[2]
    assert steep.sum() > 20
    np.testing.assert_allclose(found[steep], x[steep], rtol=1e-9)


@each_site
def test_ranges_are_tight(name, side):
    x, function = points(name, side), truth(name, side)
    for low, high in zip(x[:-9:5], x[9::5], strict=False):
        boxes, region = np.zeros(1, layout.BOXES), np.zeros(1, layout.REGION)
        region["low"][0, 0], region["high"][0, 0] = low, high
        program = program_of(text(name, side, "x"))
        values = np.array([float(function(v)) for v in np.linspace(low, high, 300)])
        has_pole = np.abs(np.diff(values)).max() > 0.3 * np.ptp(values) > 0
        assert (entry.poles(boxes, region, to_records([program])) != layout.NO_POLE) == has_pole
        if not has_pole:
            least, most = boxes["range"][0, program.size - 1]
            assert least - 1e-12 <= values.min() and values.max() <= most + 1e-12
            assert most - least <= 1.01 * np.ptp(values) + 1e-12


@each_site
def test_constants_fold_and_programs_translate_back(name, side):
    source, record = text(name, side, "x"), to_records([program_of(text(name, side, "0.4"))])
    assert to_tree(program_of(source), ["x"]) == parse(source)
    entry.simplify(np.zeros(1, layout.ALGEBRA), record, 0)
    assert Program.from_record(record[0]).numbers == pytest.approx([float(truth(name, side)(0.4))])


def test_an_unknown_code_is_an_error():
    with pytest.raises(ValueError, match="Unknown operation code"):
        to_records([Program((layout.VARIABLE, layout.DEFINED - 1), (0.0, 0.0))])
