"""The command as a process, with the streams that a shell gives it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest


def run(*arguments, stdout=subprocess.PIPE, **environment):
    command = [sys.executable, "-m", "outletfit", *arguments]
    return subprocess.run(
        command, stdout=stdout, stderr=subprocess.PIPE, env=os.environ | environment
    )


def test_a_legacy_locale_gets_an_escape_for_a_letter_that_it_lacks():
    result = run("factor", "--m", "2", "--n0", "2", "--formula", "π/m", PYTHONIOENCODING="latin-1")
    assert (result.returncode, result.stderr) == (0, b"")
    assert b"\\u03c0/m" in result.stdout


def test_a_closed_pipe_is_met_with_silence():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "wb") as stream:
        assert run("table", stdout=stream).stderr == b""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_a_message():
    with Path("/dev/full").open("wb") as stream:
        result = run("formulas", stdout=stream)
    assert result.returncode
    assert result.stderr.startswith(b"Error: ")
    assert b"Traceback" not in result.stderr
