"""Whether the rate laws found from one trajectory hold from a second start, beside PySINDy's.

Usage: python experiments/benchmarks/odebench.py ODEBENCH.json [--noise 0.02] [--systems 1:16]

The file is ODEBench (d'Ascoli et al., ICLR 2024): 63 systems, with two starts each. Give
tuning_systems.csv in its place for the systems on which the method was tuned.

As in ODEBench, a trajectory has 150 even times, is solved by LSODA to a relative 1e-5, and each
value is multiplied by 1 + noise*N(0, 1). A method sees the first trajectory. Its system passes if,
integrated from the second start, it has a variance-weighted R² over 0.9.

PySINDy tries plain, smoothed and weak forms, polynomials of degree 1 to 4 with or without sines and
cosines, and seven thresholds. It keeps the system whose trajectory has the least BIC, and for that
it is told the true first start and the kind of noise. It has no time limit.
"""

import argparse
import csv
import json
import math
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import odeint

from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.parser import parse
from outletfit.rates import rates

POINTS, PASS = 150, 0.9
THRESHOLDS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0)

Rates = Callable[[float, np.ndarray], Any]


@dataclass(frozen=True)
class Problem:
    number: int
    name: str
    laws: list[str]
    starts: list[list[float]]
    span: float


def problems(path: Path) -> Iterator[Problem]:
    if path.suffix == ".csv":
        with path.open(encoding="utf-8") as stream:
            for number, row in enumerate(csv.DictReader(stream), 1):
                starts = [[*map(float, row[f"{n} start"].split())] for n in ("first", "second")]
                yield Problem(
                    number, row["name"], row["rates"].split(";"), starts, float(row["span"])
                )
        return
    document = json.loads(path.read_text(encoding="utf-8"))
    for each in document["systems"]:
        spelled = (law.replace("x_", "x").replace("Abs", "abs") for law in each["substituted"])
        laws = [law.replace("cot(", "1/tan(") for law in spelled]
        span = document["time_span"][1]
        yield Problem(each["id"], each["name"], laws, each["initial_conditions"], span)


class _TooCostly(Exception):
    pass


def solved(f: Rates, start: Any, times: np.ndarray, tolerance: float, most: int) -> np.ndarray:
    """By time and state. It is NaN if the solver fails, or needs over `most` evaluations."""
    calls = iter(range(most))

    def counted(t: float, x: np.ndarray) -> Any:
        if next(calls, None) is None or not np.abs(x).max() < 1e12:
            raise _TooCostly
        return f(t, x)

    with warnings.catch_warnings(action="error"), np.errstate(all="ignore"):
        try:
            settings = {"rtol": tolerance, "atol": tolerance / 100, "mxstep": most, "tfirst": True}
            return odeint(counted, start, times, **settings)
        except (_TooCostly, Warning):
            return np.full((len(times), len(start)), np.nan)


def by_outletfit(
    times: np.ndarray, readings: np.ndarray, _: Any, options: Any
) -> tuple[Rates, str]:
    table = {"t": times} | {f"x{index}": column for index, column in enumerate(readings.T)}
    budget = {"steps": options.steps} if options.steps else {"seconds": options.seconds}
    result = rates(table, "t", seed=options.seed, **budget)
    exported: dict[str, Any] = {}
    exec(result.system.export("python"), exported)  # the printed system is what is judged
    doubt = "" if result.determined else "[not determined] "
    return exported["rates"], doubt + "; ".join(result.equations.values())


def by_pysindy(
    times: np.ndarray, readings: np.ndarray, start: Any, options: Any
) -> tuple[Rates, str]:
    import pysindy

    np.random.seed(options.seed)  # for its test functions
    states, best = readings.shape[1], (math.inf, lambda t, x: 0 * x, "nothing could be integrated")
    scale = (
        np.hypot(readings, 0.03 * readings.std(axis=0)) if options.noise else readings.std(axis=0)
    )
    for degree, waves in product(range(1, 5), (False, True)):
        plain = pysindy.PolynomialLibrary(degree).fit(readings)
        library = plain + pysindy.FourierLibrary() if waves else plain
        weak = pysindy.WeakPDELibrary(function_library=library, spatiotemporal_grid=times, K=200)
        forms = {"weak": (weak.fit_transform(readings), weak.convert_u_dot_integral(readings))}
        smoother = pysindy.SmoothedFiniteDifference()
        slopes = smoother(readings, times)
        forms["smoothed"] = library.fit_transform(smoother.smoothed_x_), slopes
        forms["plain"] = library.transform(readings), pysindy.FiniteDifference(4)(readings, times)
        for form, (columns, targets) in forms.items():
            fits = (
                pysindy.STLSQ(threshold=threshold, alpha=alpha)
                .fit(np.asarray(columns), np.asarray(targets))
                .coef_
                for threshold, alpha in product(THRESHOLDS, (0.05, 1e-9))
            )
            for weights in {(each != 0).tobytes(): each for each in fits}.values():
                f = partial(_sum_of_terms, weights, plain.powers_, waves)
                errors = (solved(f, start, times, 1e-6, 4000) - readings) / scale
                bic = POINTS * np.log(np.square(errors).mean(axis=0) + 1e-12).sum()
                bic += np.count_nonzero(weights) * math.log(POINTS * states)
                if bic < best[0]:
                    best = bic, f, f"{form}, degree {degree}, {np.count_nonzero(weights)} terms"
    return best[1:]


def _sum_of_terms(weights: Any, powers: Any, waves: bool, t: float, x: np.ndarray) -> np.ndarray:
    """PySINDy's own `predict` is a hundred times slower."""
    terms = (x**powers).prod(axis=1)
    return weights @ (np.append(terms, np.array([np.sin(x), np.cos(x)]).T) if waves else terms)


METHODS = {"outletfit": by_outletfit, "pysindy": by_pysindy}


def trial(options: Any, problem: Problem) -> tuple[float, float, str]:
    """The R² from the second start, the seconds taken, and the system."""
    trees, times = list(map(parse, problem.laws)), np.linspace(0, problem.span, POINTS)

    def law(t: float, x: np.ndarray) -> list[float]:
        values = {f"x{index}": value for index, value in enumerate(x)}
        return [float(evaluate(tree, values)) for tree in trees]

    first, second = (solved(law, start, times, 1e-5, 10**6) for start in problem.starts)
    random = np.random.default_rng([options.seed, problem.number])
    readings = first * (1 + options.noise * random.normal(size=first.shape))
    began = time.monotonic()
    with warnings.catch_warnings(action="ignore"):
        found, text = METHODS[options.method](times, readings, problem.starts[0], options)
    seconds = time.monotonic() - began
    errors = solved(found, problem.starts[1], times, 1e-8, 200_000) - second
    return (
        1 - np.square(errors).sum() / np.square(second - second.mean(axis=0)).sum(),
        seconds,
        text,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--method", choices=METHODS, default="outletfit")
    parser.add_argument("--noise", type=float, default=0.0)
    parser.add_argument("--systems", default="1:999", help="their numbers, as in 1:16 or 3,7")
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--steps", type=int, help="a budget that repeats, in place of the seconds")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    ranges = [[*map(int, part.split(":"))] for part in options.systems.split(",")]
    chosen = [p for p in problems(options.file) if any(r[0] <= p.number <= r[-1] for r in ranges)]
    passed = 0
    with ProcessPoolExecutor(options.processes) as pool:
        outcomes = (pool.map if options.processes > 1 else map)(partial(trial, options), chosen)
        for problem, (r_squared, seconds, text) in zip(chosen, outcomes, strict=True):
            passed += bool(r_squared > PASS)
            verdict = "pass" if r_squared > PASS else "MISS"
            figures = f"{verdict} {max(r_squared, -9.999):6.3f} {seconds:4.1f} s"
            print(f"{problem.number:2} {figures}  {problem.name[:28]:28}  {text}", flush=True)
    print(f"{options.method}, noise {options.noise:g}: {passed} of {len(chosen)} pass")


if __name__ == "__main__":
    main()
