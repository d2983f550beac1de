import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from outletfit import InputError
from outletfit.formulas.evaluation import differentiate, evaluate
from outletfit.formulas.operators import OPERATORS
from outletfit.formulas.parser import parse
from outletfit.formulas.printer import to_text
from outletfit.formulas.tree import (
    Binary,
    Call,
    Name,
    absorb_signs,
    negate,
    number,
    size,
    with_children,
)

# Every branch holds a variable, since the parser refuses a constant part that is not finite.
numbers = st.sampled_from([2, -3, 0.5, -1.25, 1e-7]).map(number)
operators = st.sampled_from([name for name, row in OPERATORS.items() if row.arity == 2])
functions = st.sampled_from([name for name, row in OPERATORS.items() if row.arity == 1])
trees = st.recursive(
    st.sampled_from([Name("x"), Name("y")]),
    lambda inner: (
        st.builds(Binary, operators, inner, inner | numbers)
        | st.builds(Binary, operators, numbers, inner)
        | st.builds(Call, functions, inner)
        | st.builds(negate, inner)
    ),
    max_leaves=8,
)


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("1/(m+1) + 0.5/n0 + sqrt(m-1)/(6*n0**2)", 20),
        ("(0.5114 + 0.485/n0)**log(2.604*m)", 10),
        ("x**-2", 3),
        ("-x", 2),
        ("-2**x", 4),
        ("pi*x", 3),
        ("max(x, 2)", 3),
    ],
)
def test_size_counts_the_printed_nodes(text, nodes):
    assert size(parse(text)) == nodes


@pytest.mark.parametrize(
    ("typed", "printed"),
    [
        ("2*x^2 + ln(x)", "2*x**2 + log(x)"),
        ("lambda*N + gamma/E - S", "lambda_*N + gamma/E - S"),
        ("pérdida × x² − 1", "pérdida*x**2 - 1"),
        ("a/(b*c) - (d - e)", "a/(b*c) - (d-e)"),
        ("-max(max,a+1)^2/min(a,b)", "-max(max, a+1)**2/min(a, b)"),
        (" (-2)^x\n", "(-2)**x"),
    ],
)
def test_prints_what_was_typed_as_python(typed, printed):
    assert to_text(parse(typed)) == printed


@given(trees)
def test_printed_text_parses_back_to_the_same_tree(tree):
    assert parse(to_text(tree)) == tree


@given(trees)
def test_python_reads_the_printed_text_the_same_way(tree):
    point = {"x": np.float64(0.7), "y": np.float64(1.3)}
    functions = {name: row.value for name, row in OPERATORS.items()}
    with np.errstate(all="ignore"):
        expected = eval(to_text(tree), functions, point)
    np.testing.assert_allclose(evaluate(tree, point), expected, rtol=1e-9)


@given(trees)
def test_absorbing_signs_changes_neither_value_nor_size(tree):
    point = {"x": 0.7, "y": 1.3}
    np.testing.assert_array_equal(evaluate(absorb_signs(tree), point), evaluate(tree, point))
    assert size(absorb_signs(tree)) == size(tree)


@pytest.mark.parametrize("text", ["x**a/a - a**x", "-a*a + x", "max(a*a, x)*min(a, 2*a)"])
def test_derivatives_match_finite_differences(text):
    def python(a):
        return eval(text, {}, {"a": a, "x": 0.6})

    value, slopes = differentiate(parse(text), {"a": 0.8, "x": 0.6}, ["a"])
    assert value == pytest.approx(python(0.8), rel=1e-14)
    assert slopes[0] == pytest.approx((python(0.800001) - python(0.799999)) / 2e-6, rel=1e-7)


def test_the_branch_that_is_left_out_has_no_say_in_a_derivative():
    slopes = differentiate(parse("max(a*log(x), a)"), {"a": 0.5, "x": 0.0}, ["a"])[1]
    assert slopes.tolist() == [1]


def test_a_node_takes_as_many_children_as_it_had():
    assert with_children(parse("min(x, y)"), [Name("a"), Name("b")]) == parse("min(a, b)")
    assert with_children(parse("-x"), [number(2)]) == parse("-2")
    with pytest.raises(TypeError):
        with_children(parse("min(x, y)"), [Name("a")])


def test_derivatives_are_finite_where_a_base_is_zero():
    slopes = differentiate(parse("x**a + sqrt(a*x)"), {"a": 0.5, "x": 0.0}, ["a"])[1]
    assert slopes.tolist() == [0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').getcwd()", "not allowed"),
        ("open('file')", "Unknown function 'open'"),
        ("m.real", "not allowed"),
        ("[m]", "not allowed"),
        ("m % 2", "not allowed"),
        ("'text'", "not allowed"),
        ("0x10 + 1j", "not allowed"),
        ("lambda: 1", "Cannot read"),
        ("m # + 1", "Cannot read"),
        ("2 m", r"\* in every product"),
        ("0,5*m", "decimals with a point"),
        ("Sqrt(m)", "Did you mean 'sqrt'"),
        ("LN(m)", "Did you mean 'ln'"),
        ("LOG(m)", "Did you mean 'log', the natural logarithm"),
        ("log(m, 2)", "one argument"),
        ("max(m)", "two arguments"),
        ("min(m, 0,5)", "two arguments"),
        ("m + 9**9**9**9", "not a finite number"),
        ("1e999*m", "beyond the range"),
        ("", "empty"),
        ("m+" * 2000 + "m", "the limit is 2000"),
        ("(" * 400 + "m" + ")" * 400, "nested"),
        ("-" * 1500 + "m", "nested"),
        ("m**" * 500 + "m", "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_refuses_all_but_arithmetic(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


@pytest.mark.parametrize(
    ("value", "text"),
    [(590000, "590000"), (1e5, "1e+05"), (-80600000, "-8.06e+07"), (3000001, "3000001"), (0, "0")],
)
def test_a_long_run_of_zeros_is_written_as_an_exponent(value, text):
    assert number(value).text == text


@pytest.mark.parametrize(
    "name", ["acoth", "erfcx", "log1m", "sec", "sqr", "exp2", "sinc", "minmod"]
)
def test_an_unknown_function_is_offered_no_look_alike(name):
    if name in OPERATORS:
        pytest.skip(f"{name} is in the table")
    with pytest.raises(InputError, match=f"Unknown function '{name}'") as refusal:
        parse(f"{name}(x)")
    assert "Did you mean" not in str(refusal.value)
