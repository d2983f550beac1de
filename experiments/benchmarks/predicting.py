"""Time and memory of predicting a million rows with both bands, beside lmfit and pandas.

    python experiments/benchmarks/predicting.py [--rows 1000000]

Each case is a new process, imports included. The peer is given the fitted model, and computes the
same bands with `eval_uncertainty`: a fit's must agree with it. It has no average over formulas.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import lmfit
import numpy as np
import pandas as pd
from loading import REPORT

from outletfit import fit, write_formula
from outletfit.arrays import FloatArray
from outletfit.search import search

FRAME = "import numpy as np, pandas as pd\nframe = pd.DataFrame({'x': np.load('x.npy')})\n"
PYTHON = "import outletfit\nfound = outletfit.predict({!r}, frame)"
COMMAND = """
import contextlib
from outletfit.cli.main import main
with open("printed.txt", "w") as printed, contextlib.redirect_stdout(printed):
    main(["predict", *{!r}.split()], standalone_mode=False)
"""
PEER = """
import numpy as np, pandas as pd
from lmfit.model import load_modelresult
saturation = lambda x, V, K: V * x / (K + x)
result, x = load_modelresult("peer.json", {"saturation": saturation}), frame["x"].to_numpy()
value, reach = result.eval(x=x), result.eval_uncertainty(x=x, sigma=0.95)
wide = result.dely_predicted
ends = {"a": value - reach, "b": value + reach, "c": value - wide, "d": value + wide}
found = pd.DataFrame({"x": x, "value": value, **ends})
"""
READ = "import pandas as pd\nframe = pd.read_csv('new.csv')\n"
WRITE = "found.to_csv('peer.csv', index=False, float_format='%.14g')"


def saturation(x: FloatArray, V: float, K: float) -> FloatArray:
    return V * x / (K + x)


def prepare(folder: Path, rows: int) -> int:
    """Write the fits and the new rows, and give the number of formulas that the search averages."""
    random = np.random.default_rng(0)
    x = np.linspace(0.5, 6, 20)
    y = saturation(x, 10, 3) + random.normal(0, 0.8, len(x))  # so that many formulas are plausible
    write_formula(fit("V*x/(K + x)", {"x": x}, y).formula, folder / "fit.toml")
    found = search({"x": x}, y, steps=1000).formula()
    write_formula(found, folder / "search.toml")
    peer = lmfit.Model(saturation).fit(y, x=x, V=10, K=3)
    lmfit.model.save_modelresult(peer, str(folder / "peer.json"))
    new = random.uniform(0.5, 8, rows).round(6)
    np.save(folder / "x.npy", new)
    pd.DataFrame({"x": new}).to_csv(folder / "new.csv", index=False)
    states = np.array(["treated", "untreated"])
    both = {"x": np.tile(x, 2), "state": states.repeat(len(x))}
    write_formula(
        fit("V[state]*x/(K + x)", both, np.r_[y, 0.8 * y]).formula, folder / "groups.toml"
    )
    labelled = pd.DataFrame({"x": new, "state": random.choice(states, rows)})
    labelled.to_csv(folder / "labelled.csv", index=False)
    counts = fit(
        "a*exp(-k*x)", {"x": x}, random.poisson(40 * np.exp(-0.6 * x)), objective="poisson"
    )
    write_formula(counts.formula, folder / "counts.toml")
    return len((found.uncertainty or {})["formulas"])


def measure(code: str, folder: Path) -> str:
    command = [sys.executable, "-W", "ignore", "-c", f"{code}\ncolumns = []\n{REPORT}"]
    began = time.monotonic()
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", check=False)
    if done.returncode:
        sys.exit(done.stderr)
    _, peak, seconds = done.stdout.split()
    return (
        f"{time.monotonic() - began:.1f} s | {float(seconds):.1f} s | {float(peak) / 1024:.0f} MB"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        averaged = f"a search of {prepare(folder, rows)} formulas"
        cases = {
            "A DataFrame, a fit": FRAME + PYTHON.format("fit.toml"),
            f"A DataFrame, {averaged}": FRAME + PYTHON.format("search.toml"),
            "A DataFrame, lmfit": FRAME + PEER,
            "CSV to CSV, a fit": COMMAND.format("fit.toml --data new.csv -o ours.csv"),
            f"CSV to CSV, {averaged}": COMMAND.format("search.toml --data new.csv -o out.csv"),
            f"CSV to JSON, {averaged}": COMMAND.format("search.toml --data new.csv --json"),
            "CSV to CSV, two groups": COMMAND.format("groups.toml --data labelled.csv -o out.csv"),
            "CSV to CSV, counts": COMMAND.format("counts.toml --data new.csv -o out.csv"),
            "CSV to CSV, lmfit and pandas": READ + PEER + WRITE,
        }
        print(f"| {rows:,} rows | Time | Processor time | Memory |\n|---|--:|--:|--:|")
        for case, code in cases.items():
            print(f"| {case} | {measure(code, folder)} |", flush=True)
        ours, theirs = (pd.read_csv(folder / file, nrows=1000) for file in ("ours.csv", "peer.csv"))
        if not np.allclose(ours.iloc[:, 1:7], theirs, rtol=1e-3):
            sys.exit("The bands differ from lmfit's.")


if __name__ == "__main__":
    main()
