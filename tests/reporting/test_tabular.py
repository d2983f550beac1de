import csv
import json
import math

import numpy as np
import pypandoc
import pytest

from outletfit import InputError
from outletfit.formulas.parser import parse
from outletfit.reporting.tabular import Percent, save, to_csv, to_latex_table


def csv_rows(rows, delimiter=","):
    return list(csv.reader(to_csv(["cell"], rows).splitlines(), delimiter=delimiter))[1:]


def test_csv_keeps_every_digit_and_the_value_of_a_formula():
    row = [1 / 3, np.float64(-2e-9), np.int64(7), Percent(0.25), None, math.nan, parse("-x^2+1")]
    *numbers, none, nan, formula = csv_rows([row])[0]
    assert list(map(float, numbers)) == [1 / 3, -2e-9, 7, 0.25]
    assert (none, nan, formula[0], eval(formula, {"x": 3})) == ("", "", "(", -8)


@pytest.mark.parametrize("text", ["=1+1", "+1", "-A1", "@SUM(1)", "\t=1", "a;=1", "a\n=1", 'a;"=1'])
@pytest.mark.parametrize("delimiter", [",", ";"])
def test_a_spreadsheet_finds_nothing_to_run(text, delimiter):
    (cells,) = csv_rows([[text]], delimiter)
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)


def latex_cells(headings, rows):
    """Each cell as pandoc reads it, with mathematics between dollar signs."""

    def text(node):
        if isinstance(node, list):
            return "".join(map(text, node))
        if not isinstance(node, dict):
            return ""
        if node["t"] in ("Math", "Code"):
            return f"${node['c'][1]}$" if node["t"] == "Math" else node["c"][1]
        return {"Str": node.get("c"), "Space": " "}.get(node["t"]) or text(node.get("c"))

    latex = to_latex_table(headings, rows).replace(r"\noalign{\smallskip}", "")
    (table,) = json.loads(pypandoc.convert_text(latex, "json", "latex"))["blocks"]
    lines = table["c"][3][1] + table["c"][4][0][3]
    return [[text(cell[4]) for cell in line[1]] for line in lines]


def test_text_comes_out_of_latex_as_it_went_in():
    texts = [r"\input{x} & 50% #1 $a_b$ ^~", "[2cm] <a> -- *", "pérdida año"]
    assert latex_cells(["a & b"], [[text] for text in texts]) == [["a & b"], *([t] for t in texts)]


def test_latex_numbers_and_formulas():
    row = [20, 4.1e-7, Percent(0.017851), None, math.inf, parse("1/n0")]
    assert latex_cells(list("abcdef"), [row])[1] == [
        "$20$",
        r"$4.10 \times 10^{-7}$",
        r"$1.79\,\%$",
        "n/a",
        r"$\infty$",
        r"$\displaystyle \frac{1}{n_{0}}$",
    ]


def test_save_goes_by_the_ending(tmp_path):
    for name in ("t.CSV", "t.tex"):
        save(tmp_path / name, ["año"], [[1]])
    assert (tmp_path / "t.CSV").read_bytes() == "año\n1\n".encode("utf-8-sig")
    assert (tmp_path / "t.tex").read_text(encoding="utf-8").startswith(r"\begin{tabular}{r}")
    with pytest.raises(InputError, match=r"\.csv or \.tex"):
        save(tmp_path / "t.docx", ["a"], [])
