"""LaTeX is read back through pandoc's MathML, and worked out as a reader would."""

import re
import unicodedata
from xml.etree import ElementTree

import numpy as np
import pypandoc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from outletfit import catalogue
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.exports.latex import latex_name, to_latex
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import FUNCTIONS, Binary, Call, Name, Number, negate

VALUES = {"m": 1.75, "n0": 3.0, "λ": 0.625, "lambda_": 0.625, "flow": 1.25}
PRINTED_FUNCTIONS = {name: name for name in ("exp", "sin", "cos", "tan", "tanh")} | {
    "ln": "log",
    "log10": "log10",
    "arcsin": "asin",
    "arctan": "atan",
}
SIGNS = {"−": "-", "⋅": "*", "×": "*", "+": "+", "/": "/", "(": "(", ")": ")", "\u2061": ""}


def pandoc(formulas, to):
    text = "\n\n".join(f"$${formula}$$" for formula in formulas)
    flags = ["--mathml", "--fail-if-warnings"]
    return pypandoc.convert_text(text, to, "markdown", extra_args=flags, verify_format=False)


def mathml(formulas):
    maths = re.findall("<math.*?</math>", pandoc(formulas, "html"), re.DOTALL)
    return [ElementTree.fromstring(re.sub(' xmlns="[^"]*"', "", m))[0][0] for m in maths]


def letters(element):
    return unicodedata.normalize("NFKC", "".join(element.itertext()))


def tokens(element):
    """What a reader sees, in order. Only what the layout groups is put in brackets."""
    parts = list(element)
    match element.tag:
        case "mfrac":
            return ["(", "(", *tokens(parts[0]), ")", "/", "(", *tokens(parts[1]), ")", ")"]
        case "msqrt":
            return ["sqrt", "(", *(token for part in parts for token in tokens(part)), ")"]
        case "msup":
            return [*tokens(parts[0]), "**", "(", *tokens(parts[1]), ")"]
        case "msubsup":
            return [letters(parts[0]) + letters(parts[1]), "**", "(", *tokens(parts[2]), ")"]
        case "mrow" if letters(element) != "flow":
            return [token for part in parts for token in tokens(part) if token]
        case "mo" if element.text == "|":
            return ["abs", "("] if element.get("form") == "prefix" else [")"]
    text = letters(element).replace("\u2061", "")
    return [SIGNS.get(element.text) or PRINTED_FUNCTIONS.get(text, text.replace("π", "pi"))]


def read_back(element):
    """The text of the formula, with a product wherever two things stand side by side."""
    text, previous = "", "("
    for token in tokens(element):
        ends_a_factor = previous == ")" or (previous[0].isalnum() and previous not in FUNCTIONS)
        if ends_a_factor and (token == "(" or token[0].isalnum()):
            assert not token[0].isdigit(), "a number that follows a factor needs a dot"
            text += "*"
        text, previous = text + token, token
    return text


def assert_read_back(trees):
    for tree, element in zip(trees, mathml(map(to_latex, trees)), strict=True):
        names = {**VALUES, **vars(np), "asin": np.arcsin, "atan": np.arctan, "m": VALUES["m"]}
        text = re.sub(r"(?<![\w.])[\d.]+", r"float64(\g<0>)", read_back(element))
        with np.errstate(all="ignore"):
            value = eval(text, names | {k: np.float64(v) for k, v in VALUES.items()})
        np.testing.assert_allclose(value, evaluate(tree, VALUES), rtol=1e-9, err_msg=text)


def test_the_catalogue_and_the_traps_read_back():
    traps = [
        "-m^2 + (-m)^2 - (-2)^2 - -m",
        "m^n0^2/(m^n0)^2 + (m/n0)^2 + 1e-3^2 + sqrt(m)^3 + sin(m)^2",
        "2*3*m*2*(1/2) + m*(n0+1)*flow*lambda",
        "m - (n0 - 1) - (m + 1)*(-n0)",
        "m^(1/2*n0) + m^(1/(2*n0)) + m^(1/2e-1) + m^(1/(m/n0)) + m^((m+1)/2)",
        "abs(m - abs(-n0))^2 + ln(m)*log10(n0) + asin(1/m)*atan(m) + pi",
        "-1e-7*m + 2.5E+3/n0 + .5 - 5.",
    ]
    assert_read_back([*(formula.tree for formula in catalogue()), *map(parse, traps)])


TREES = st.recursive(
    st.sampled_from([Name("m"), Name("n0"), Name("flow"), *map(Number, ["2", "-0.5", "3e-1"])]),
    lambda trees: (
        st.builds(Binary, st.sampled_from(["+", "-", "*", "/", "**"]), trees, trees)
        | st.builds(Call, st.sampled_from(["sqrt", "abs", "atan", "tanh"]), trees)
        | trees.map(negate)
    ),
    max_leaves=8,
)


@settings(max_examples=5)
@given(st.lists(TREES, min_size=40, max_size=40))
def test_any_tree_reads_back(trees):
    assert_read_back(trees)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("0.5/n0 + 1/2", r"\frac{0.5}{n_{0}} + \frac{1}{2}"),
        ("1e-7*lambda*Δh", r"10^{-7} \lambda \Delta h"),
        ("0.87*ln(m)", r"0.87 \cdot \ln\left(m\right)"),
        ("h_in - n0 - n_0", r"h_{\mathrm{in}} - n_{0} - n_{0,2}"),
    ],
)
def test_constants_and_order_are_kept(text, latex):
    assert to_latex(parse(text)) == latex


def test_any_name_is_plain_ascii_that_pandoc_and_markdown_accept():
    names = ["pérdida", "ñ", "Δh", "Δé", "αβγ", "Ω_x_1", "_", "__x", "x_", "pi_", "流量", "ß", "ά"]
    names += ["Q_l_s", "log_", "end", "x1y2", "Α", "x_é", "x_λ", "_1", "расход"]
    formulas = [latex_name(name) + "^{2}" for name in names]
    assert all(formula.isascii() and not re.search(r"\\\W", formula) for formula in formulas)
    assert len(mathml(formulas)) == len(names)
    assert pandoc(formulas, "typst").count("$") == 2 * len(names)
