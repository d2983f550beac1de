import io
import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from rich.console import Console

from outletfit import load_formula
from outletfit.cli.search_output import render_progress
from outletfit.search import Progress


def test_json_has_the_contracts_keys(cli):
    document = cli.json("search", "--steps", 100, "--max-size", 12, "--seed", 3)
    assert {"size", "expression", "max_relative_error", "rmse"} <= set(document["front"][0])
    assert document["recommended"] in document["front"]
    assert (document["objective"], document["seed"], document["rows"]) == ("minimax", 3, 3100)


def test_a_saved_find_is_compared_and_exported_like_any_other(cli, tmp_path):
    path, out = tmp_path / "mine.toml", tmp_path / "front"
    front = cli.json("search", "--steps", 200, "--save", path, "--pick", 12, "--out", out)["front"]
    picked = [find for find in front if find["size"] <= 12][-1]
    compared = cli.json("compare", path)["formulas"][0]
    for key in ("size", "expression", "max_relative_error", "rmse"):
        assert compared[key] == picked[key]
    assert "def " in cli.text("export", path, "--to", "python")
    assert len(list(out.glob("*.toml"))) == len(front)
    assert json.loads((out / "results.json").read_text(encoding="utf-8"))["front"] == front


def test_a_users_table_gets_a_recommendation_and_its_rule(cli, tmp_path):
    path = tmp_path / "drops.csv"
    path.write_text(
        "h (m);q\n" + "".join(f"{h};{3 * h**0.5:.15g}\n" for h in range(1, 41)), encoding="utf-8"
    )
    text = cli.text("search", "--data", path, "--target", "q", "--steps", 300)
    assert "q = 3*sqrt(h)" in text
    text = cli.text("search", "--data", path, "--target", "q", "--steps", 300, "--holdout", 0.2)
    assert "8 held out" in text
    assert "one standard error" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--save", "find.txt"], ".toml"),
        (["--pick", 10], "needs --save"),
        (["--out", f"{__file__}/front"], "not a writable folder"),
        (["--from", "christiansn"], "Did you mean 'christiansen'"),
        (["--seconds", 0], "above 0"),
    ],
)
def test_mistakes_are_refused_before_searching(cli, arguments, message):
    assert message in cli.error("search", *arguments)


def test_progress_fits_the_terminal_and_keeps_the_best():
    front = tuple((size, 0.5 / size, f"x**{size}") for size in range(1, 41))
    console = Console(file=io.StringIO(), width=80)
    console.print(render_progress(Progress(0.5, 1200, 3.0, True, front), lines=10))
    lines = console.file.getvalue().splitlines()
    assert len(lines) <= 12
    assert lines[-1].split() == ["40", "1.25", "%", "x**40"]


# `python -m outletfit`, but with a checkpoint after each island, and not every two seconds.
SAVING_OFTEN = (
    "import runpy; from outletfit.search.runtime import coordinator;"
    "coordinator._SAVE_EVERY *= 0; runpy.run_module('outletfit', run_name='__main__')"
)


def has_work(path):
    state = json.loads(path.read_text(encoding="utf-8"))
    return state["outcomes"] and steps_of(state) >= 300


def steps_of(state):
    return state["hall"]["steps"] + sum(outcome["steps"] for outcome in state["outcomes"])


def search_until_checkpointed(folder, *arguments):
    """A search in another process, once its checkpoint holds some work."""
    path = folder / "state.json"
    command = [sys.executable, "-c", SAVING_OFTEN, "search", "--json", "--checkpoint", path]
    process = subprocess.Popen(
        [*command, "--seconds", "600", *arguments],
        stdout=subprocess.PIPE,
        preexec_fn=lambda: [
            signal.signal(n, signal.SIG_DFL) for n in (signal.SIGINT, signal.SIGHUP)
        ],
    )
    while not (path.exists() and has_work(path)):
        assert process.poll() is None
        time.sleep(0.1)
    return process, path


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_ctrl_c_prints_and_saves_the_best_so_far(tmp_path):
    process, _ = search_until_checkpointed(tmp_path, "--jobs", "2", "--out", tmp_path / "front")
    process.send_signal(signal.SIGINT)
    document = json.loads(process.communicate()[0])
    assert (process.returncode, document["stopped"]) == (130, "interrupted")
    assert len(list((tmp_path / "front").glob("*.toml"))) == len(document["front"]) > 3


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_a_killed_search_resumes_as_if_nothing_had_happened(cli, tmp_path):
    process, path = search_until_checkpointed(tmp_path)
    process.kill()
    process.communicate()
    steps = steps_of(json.loads(path.read_text(encoding="utf-8"))) + 300
    resumed = cli.json("search", "--checkpoint", path, "--steps", steps)
    assert resumed["notes"][0].startswith("Resumed")
    assert resumed["front"] == cli.json("search", "--steps", steps, "--jobs", 2)["front"]


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
def test_a_dropped_connection_saves_the_best_so_far(tmp_path):
    process, _ = search_until_checkpointed(tmp_path, "--save", tmp_path / "best.toml")
    process.stdout.close()  # the terminal goes with the connection
    process.send_signal(signal.SIGHUP)
    assert process.wait() == 130
    assert load_formula(tmp_path / "best.toml").size > 3


def test_measurements_are_printed_with_their_evidence_and_get_a_report(cli, tmp_path):
    path = Path(__file__).parents[1] / "search/cases/decay.csv"
    text = cli.text("search", "--data", path, "--target", "y", "--steps", 600, "--out", tmp_path)
    assert all(word in text for word in ("odds against", "±", "noise", "rivals"))
    assert (tmp_path / "report.html").exists()
