"""Each export is run in its own language, against values that mpmath works out from the text."""

import shutil
import subprocess

import ironcalc
import mpmath
import numpy as np
import pytest

from outletfit import Formula, InputError, catalogue
from outletfit.formulas.exports import export
from outletfit.formulas.exports.excel import references
from outletfit.formulas.parser import parse

TRAPS = [
    "1/2*x + 3/4",
    "-x^2 + 2^-y - (-x)^2",
    "-2^2*x + (-2)^2 - -y",
    "x^y^2 / (x^y)^2",
    "x - (y - 1) - -(-x) + x/(y/3)/(2*y)",
    "abs(x - y) + ln(x) + log10(y) + exp(-x^2) + pi",
    "sin(x)^2*cos(y) - tan(x)*tanh(y) + asin(1/y)*atan(x)",
    "1e-7*x + 2.5E+3/y + .5 - 5. + sqrt(10^30)/1e15 + 100000*100000*100000*100000/1e20",
    "Q1 + 2*R + 3*c + 4*N0 + 5*R2C3 + 6*TRUE + 7*T + 8*t",
    "double + 2*pow + 3*NAN + 4*M_PI + 5*y0^2 + 6*gamma + 7*linux + 8*abs(fabs)",
    "function + 2*NA + 3*_x + 4*Inf + 5*np + 6*float + 7*lambda + 8*pi_",
    "pérdida + 2*perdida + 3*Δh + 4*流量",
    "2*pi",
]
AWKWARD_TEXT = 'ends */ here /* "quoted""" ??/\nstop("run")\r# coding: utf-7 \\N{x} \x00 \\'
FORMULAS = [
    *catalogue(),
    *(Formula(f"trap {number}", parse(text)) for number, text in enumerate(TRAPS)),
    *(
        Formula(name, parse("sqrt(x)"), description=AWKWARD_TEXT, source=AWKWARD_TEXT)
        for name in ("sqrt", "main", "gamma", "if", "2nd año", 'a*/"b"')
    ),
]


def arguments(formula):
    """Values of the variables, in the alphabetical order of the exported functions."""
    ordered = sorted(formula.variables, key=lambda name: (name.casefold(), name))
    return {name: 1.75 + 0.625 * position for position, name in enumerate(ordered)}


def expected(formula):
    values = {name: mpmath.mpf(value) for name, value in arguments(formula).items()}
    with mpmath.workdps(40):
        value = eval(formula.expression, {**vars(mpmath), "abs": abs}, values)
        return pytest.approx(float(value), rel=1e-13)


def run(*command):
    if shutil.which(command[0]) is None:
        pytest.skip(f"{command[0]} is not installed")
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return [float(word) for word in result.stdout.split()]


def python_function(formula):
    namespace = {}
    exec(export(formula, "python").encode(), namespace)
    return list(namespace.values())[-1]


@pytest.mark.parametrize("formula", FORMULAS, ids=lambda formula: formula.name)
def test_python(formula):
    assert python_function(formula)(*arguments(formula).values()) == expected(formula)


def test_python_takes_lists_and_integer_arrays():
    values = python_function("n0^4 + n0^-m")(m=[1, 2], n0=np.array([2, 10**6]))
    assert list(values) == [16.5, 1e24]


def test_c(tmp_path):
    declarations, calls = [], []
    for number, formula in enumerate(FORMULAS):
        source = export(formula, "c")
        (tmp_path / f"{number}.c").write_text(source, encoding="utf-8")
        signature = next(line for line in source.splitlines() if line.startswith("double "))
        name = signature.split()[1].partition("(")[0]
        values = ", ".join(map(str, arguments(formula).values()))
        declarations.append(f'#include "{number}.c"')
        calls.append(f'printf("%.17g\\n", {name}({values}));')
    program = ["#include <stdio.h>", *declarations, "int main(void) {", *calls, "return 0; }"]
    (tmp_path / "main.c").write_text("\n".join(program))
    for standard in ("-std=c99", "-std=gnu17"):
        flags = [standard, "-Wall", "-Wextra", "-Werror", "-pedantic"]
        run("gcc", *flags, tmp_path / "main.c", "-o", tmp_path / "main", "-lm")
        assert run(tmp_path / "main") == [expected(formula) for formula in FORMULAS]


def test_r(tmp_path):
    calls = [(formula, ", ".join(map(str, arguments(formula).values()))) for formula in FORMULAS]
    script = [
        f'cat(sprintf("%.17g\\n", local({{\n{export(formula, "r")}\n}})({values})))'
        for formula, values in [*calls, ("m*n0", "100000L, 100000L")]
    ]
    (tmp_path / "all.R").write_text("\n".join(script), encoding="utf-8")
    assert run("Rscript", "--vanilla", tmp_path / "all.R") == [*map(expected, FORMULAS), 1e10]


@pytest.mark.parametrize("by_name", [True, False], ids=["names", "cells"])
@pytest.mark.parametrize("formula", FORMULAS, ids=lambda formula: formula.name)
def test_excel(formula, by_name):
    workbook = ironcalc.create("book", "en", "UTC")
    cells = {}
    for row, (variable, value) in enumerate(arguments(formula).items(), start=1):
        workbook.update_cell_with_number(0, row, 1, value)
        cells[variable] = f"$A${row}"
        if by_name:
            workbook.new_defined_name(references(formula)[variable], None, f"Sheet1!$A${row}")
    workbook.set_user_input(0, 1, 2, export(formula, "excel", cells=None if by_name else cells))
    workbook.evaluate()
    assert workbook.get_cell_value(0, 1, 2) == expected(formula)


@pytest.mark.parametrize(
    ("formula", "to", "cells", "message"),
    [
        ("m+1", "fortran", None, "The formats are latex"),
        ("m+1", "c", {"m": "A1"}, "excel only"),
        ("m+1", "excel", {"M": "A1"}, "Did you mean 'm'"),
        ("m+1", "excel", {"m": "A1)+SUM("}, "is not a cell"),
        ("sin(" * 65 + "m" + ")" * 65, "excel", None, "64 nested"),
    ],
)
def test_refusals_name_the_cause(formula, to, cells, message):
    with pytest.raises(InputError, match=message):
        export(formula, to, cells=cells)
