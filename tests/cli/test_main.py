"""The command as a process, with the streams that a shell gives it."""

import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import click
import pytest

from outletfit.cli import main as entry
from outletfit.cli.arguments import HintedOption, refuse_repeats, with_files_expanded


def run(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "outletfit", *arguments]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment
    )


def test_a_legacy_locale_gets_an_escape_for_a_letter_that_it_lacks():
    result = run("factor", "--m", "2", "--n0", "2", "--formula", "π/m", PYTHONIOENCODING="latin-1")
    assert (result.returncode, result.stderr) == (0, b"")
    assert b"\\u03c0/m" in result.stdout


def test_a_closed_pipe_is_met_with_silence_and_costs_no_file(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as stream:
        saved = tmp_path / "saved.toml"
        result = run("fit", "a + b/n0", "--n0", "1:3", "--json", "--save", saved, stdout=stream)
    assert (result.returncode, result.stderr) == (0, b"")
    assert saved.exists()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_a_message():
    with Path("/dev/full").open("wb") as stream:
        result = run("formulas", stdout=stream)
    assert result.returncode
    assert result.stderr.startswith(b"Error: ")
    assert b"Traceback" not in result.stderr


def test_redirected_output_is_utf8_whatever_the_code_page(monkeypatch):
    file = io.BytesIO()
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(file, encoding="cp1252"))
    entry.main(["export", "pérdida*Δ", "--to", "python"], standalone_mode=False)
    assert "pérdida * Δ".replace(" ", "").encode() in file.getvalue().replace(b" ", b"")


def test_on_windows_a_formula_is_not_a_pattern_of_file_names(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("m+m", "b.toml", "a.toml"):
        Path(name).touch()
    monkeypatch.setattr(entry, "_WINDOWS", True)
    monkeypatch.setattr("click.core.os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    command = ["outletfit", "factor", "--m", "3", "--n0", "1", "--json", "--formula", "m*m"]
    monkeypatch.setattr(sys, "argv", command)
    entry.main(standalone_mode=False)
    assert ": 9.0" in capsys.readouterr().out
    words = ["*.toml", "*.csv", "*", "m*m"]
    assert with_files_expanded(words) == ["a.toml", "b.toml", "*.csv", "*", "m*m"]


def options_of(command, path=()):
    """Each option of each command that takes one value, with the words that reach it."""
    if isinstance(command, click.Group):
        context = click.Context(command)
        for name in command.list_commands(context):
            yield from options_of(command.get_command(context, name), (*path, name))
    for option in command.params:
        if isinstance(option, click.Option) and not (option.is_flag or option.multiple):
            yield path, option


def test_every_command_refuses_a_second_value_for_any_option(cli):
    options = list(options_of(entry.main))
    assert {("factor",), ("lateral", "profile")} <= {path for path, _ in options}
    for path, option in options:
        first, second = ([value] * option.nargs for value in "12")
        error = cli.error(*path, option.opts[0], *first, option.opts[-1], *second)
        assert f"{max(option.opts, key=len)} is given more than once" in error


def test_a_repeat_that_drops_nothing_is_allowed(cli):
    assert cli.json("factor", "--m", 2, "--n0", 2, "--m=2", "--json")["F"] == 0.625


@pytest.mark.parametrize("starts", [["a=1", "--start", "a = 2"], ["a=1,b=3,a=2"]])
def test_one_name_cannot_be_given_two_values(cli, starts):
    error = cli.error("fit", "a + b/n0", "--start", *starts)
    assert "--start a is given more than once, as '1' and '2'." in error


def test_an_option_may_say_what_to_do_instead():
    command = click.Command("pipe", params=[HintedOption(["--slope"], if_repeated="Use a table.")])
    with pytest.raises(click.UsageError, match=r"as '2%' and '-3%'\. Use a table\.$"):
        refuse_repeats(command, ["--slope", "2%", "--slope=-3%"], click.Context(entry.main))
