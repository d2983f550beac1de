import runpy

import pytest


def test_an_exported_file_runs(cli, tmp_path):
    assert cli.text("export", "christiansen", "--to", "Python", "-o", tmp_path / "f.py") == ""
    exported = runpy.run_path(str(tmp_path / "f.py"))["christiansen"]
    assert exported(m=2, n0=3) == pytest.approx(14 / 27, rel=1e-15)


def test_excel_says_which_names_to_define(cli):
    result = cli.run("export", "Q1*m", "--to", "excel", "--cell", "m=a2")
    assert result.stdout == "=Q1_*A2\n"
    assert "define Q1_ (for Q1) by name" in result.stderr


def test_refusals_name_the_cause(cli):
    assert "Did you mean 'christiansen'" in cli.error("export", "cristiansen", "--to", "c")
    assert "as m=A2" in cli.error("export", "m+1", "--to", "excel", "--cell", "A2")


def test_a_minus_starts_a_formula_or_names_stdout(cli):
    assert cli.text("export", "-m+2", "-o", "-", "--to", "latex") == "-m + 2\n"


def test_size_calls_and_digits_are_noted_beside_the_export(cli):
    result = cli.run("export", "B = log(x) - 0.78; B*B", "--to", "excel", "--cell", "x=A1")
    assert result.stdout == "=LET(B,LN(A1)-0.78,B*B)\n"
    assert result.stderr == "Note: Size 7, calls of costly functions 1, digits in constants 2.\n"


def test_a_typed_power_of_e_is_the_exponential_unless_e_has_a_cell(cli):
    assert cli.run("export", "e^x", "--to", "excel").stdout == "=EXP(x)\n"
    assert cli.run("export", "e^x", "--to", "excel", "--cell", "e=A1").stdout == "=A1^x\n"
