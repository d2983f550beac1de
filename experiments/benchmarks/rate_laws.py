"""Rate laws from small experiments and from a long record, by the command with no options.

Usage: python experiments/benchmarks/rate_laws.py small|long|bands [--seeds 3] [--lynx-hare FILE]

small: Two runs of 30 points with 2 % noise. A result passes if it has the law's terms and no other.
long: 100,000 times with 2 % noise, in a process of its own, whose time and memory are measured.
bands: How often the 95 % intervals of a typed fit hold the true constants and a new trajectory.
"""

import argparse
import json
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

from outletfit.rates import System, fit_rates


@dataclass(frozen=True)
class Experiment:
    system: System
    starts: list[list[float]]
    span: float


SMALL = {
    "draining tank": Experiment(System({"h": "-k*sqrt(h)"}, {"k": 0.11}), [[2.4], [1.2]], 17),
    "Monod growth": Experiment(
        System({"X": "a*X*S/(S + K)", "S": "-b*X*S/(S + K)"}, {"a": 0.6, "K": 2, "b": 1.3}),
        [[0.2, 10], [0.6, 6]],
        9,
    ),
    "chain of reactions": Experiment(
        System({"A": "-k*A", "B": "k*A - m*B", "C": "m*B"}, {"k": 0.7, "m": 0.25}),
        [[3, 0, 0], [1, 2, 0.5]],
        12,
    ),
}
LONG = {
    "logistic growth": Experiment(System({"N": "0.8*N - 0.1*N**2"}), [[0.2]], 12),
    "300 cycles": Experiment(System({"x": "v", "v": "1.5*v - 2.2*x - 0.8*x**2*v"}), [[1, 0]], 1400),
    "chaos": Experiment(
        System({"x": "6.7*y - 2*x - y*z", "y": "x", "z": "y**2 - z"}), [[1, 0.5, 4.5]], 1000
    ),
}
LOTKA_VOLTERRA = {"lynx": "lynx*hare - lynx", "hare": "hare - lynx*hare"}


def solved(system: System, start: list[float], times: np.ndarray) -> np.ndarray:
    exported: dict[str, Any] = {}
    exec(system.export("python"), exported)
    options = {"t_eval": times, "rtol": 1e-9, "atol": 1e-11, "method": "LSODA"}
    return solve_ivp(exported["rates"], times[[0, -1]], start, **options).y.T


def table(experiment: Experiment, points: int, seed: int) -> pd.DataFrame:
    times, random, runs = np.linspace(0, experiment.span, points), np.random.default_rng(seed), []
    for run, start in enumerate(experiment.starts, 1):
        path = solved(experiment.system, start, times)
        path *= 1 + 0.02 * random.normal(size=path.shape)
        runs.append(pd.DataFrame(path, columns=experiment.system.states).assign(t=times, run=run))
    return pd.concat(runs)


def terms(equations: dict[str, str]) -> dict[str, set[tuple[str, ...]]]:
    """Each equation's terms as sorted factors, without their signs and coefficients."""
    number = r"(?<![\w.])(?<!\*\*)\d[\d.]*(e[-+]?\d+)?"
    bare = {s: re.sub(number, "c", text).replace("c*", "") for s, text in equations.items()}
    split = {s: re.split(r" [-+] (?![^(]*\))", text.lstrip("-")) for s, text in bare.items()}
    return {
        s: {tuple(sorted(re.findall(r"\w+|\*\*|/", t))) for t in each} for s, each in split.items()
    }


def run(file: Path, *options: str) -> tuple[dict[str, Any], float, float]:
    """The command's JSON, its seconds from start to end, and its peak memory in MB."""
    command = [sys.executable, "-m", "outletfit", "rates", "--data", str(file), "--json", *options]
    began = time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return json.loads(output), time.monotonic() - began, megabytes


def search_each(experiments: dict[str, Experiment], points: int, seeds: int) -> None:
    for name, experiment in experiments.items():
        for seed in range(seeds):
            with TemporaryDirectory() as folder:
                file = Path(folder, "readings.csv")
                table(experiment, points, seed).to_csv(file, index=False, float_format="%.7g")
                result, seconds, megabytes = run(file)
            passed = terms(result["equations"]) == terms(experiment.system.equations)
            figures = f"{'pass' if passed else 'MISS'} {seconds:4.1f} s {megabytes:4.0f} MB"
            print(
                f"{name:18} {seed} {figures}  {'; '.join(result['equations'].values())}", flush=True
            )


def lynx_and_hare(file: Path) -> None:
    result = run(file, "--time", "year")[0]
    for place, each in enumerate([result, *result["rivals"]]):
        is_it = terms(each["equations"]) == terms(LOTKA_VOLTERRA)
        title = f"rival {place}, {each['odds']:.2g} to 1" if place else "recommended"
        print(f"{title:22} {'; '.join(each['equations'].values())}{'  Lotka-Volterra' * is_it}")


def bands(seeds: int) -> None:
    for name, experiment in SMALL.items():
        system, times = experiment.system, np.linspace(0, experiment.span / 2, 6)
        start = np.mean(experiment.starts, axis=0).tolist()
        truth, constants, paths = solved(system, start, times)[1:].T, [], []
        for seed in range(seeds):
            fitted = fit_rates(system.laws, table(experiment, 30, seed), group="run")
            for constant, value in system.constants.items():
                low, high = fitted.parameters[constant].interval or (np.nan, np.nan)
                constants.append(low <= value <= high)
            band = fitted.predict(dict(zip(system.states, start, strict=True)), times).confidence
            low, high = np.array(list((band or {}).values()))[:, 1:].transpose(2, 0, 1)
            paths.append((low <= truth) & (truth <= high))
        print(f"{name:18} constants {np.mean(constants):.0%}, trajectory {np.mean(paths):.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=("small", "long", "bands"))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--lynx-hare", type=Path, help="a table of year, lynx and hare")
    options = parser.parse_args()
    if options.part == "bands":
        bands(options.seeds)
    else:
        search_each(*((SMALL, 30) if options.part == "small" else (LONG, 100_000)), options.seeds)
    if options.lynx_hare:
        lynx_and_hare(options.lynx_hare)


if __name__ == "__main__":
    main()
