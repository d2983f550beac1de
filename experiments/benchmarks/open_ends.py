"""Approximation problems on their published domains: rivals proved, then a search and its proofs.

Each line has a formula's size and calls, the status and bounds of its proof, and the proof's CPU
time. The rivals are named as they are usually credited. Those of the contests in
experiments/problems have their sources there, and the others were not checked against a paper.
"""

import time
from dataclasses import dataclass, field
from functools import partial
from math import inf
from typing import Any

from search_trials import budget, each, is_wanted, parser_for

from outletfit import Problem, certify, define_problem, load_formula
from outletfit.search import search

MOST_SECONDS = 30
TURN = "(sqrt(6) - 1)*pi/2"


@dataclass(frozen=True)
class Case:
    equation: str
    x: Any
    rivals: dict[str, str]
    options: dict[str, Any] = field(default_factory=dict)
    others: dict[str, Any] = field(default_factory=dict)


CASES = {
    "lambert": Case(
        "y = lambertw(x)",
        (0, inf),
        {
            "Winitzki": "L = log(1+x); L*(1 - log(1+L)/(2+L))",
            "Barry": "1.4586887*log(1.2*x/log(2.4*x/log(1+2.4*x))) - 0.4586887*log(2*x/log(1+2*x))",
        },
    ),
    "langevin": Case(
        "coth(y) - 1/y = x",
        (0, 1),
        {"Cohen": "x*(3-x^2)/(1-x^2)", "Kröger": "(3*x - x/5*(6*x^2+x^4-2*x^6))/(1-x^2)"},
        {"bracket": (0, inf)},
    ),
    "quantile": Case(
        "erfc(y/sqrt(2))/2 = x",
        (0, 0.5),
        {
            "A&S 26.2.23": "t = sqrt(-2*log(x)); t - (2.515517 + 0.802853*t + 0.010328*t^2)"
            "/(1 + 1.432788*t + 0.189269*t^2 + 0.001308*t^3)"
        },
        {"bracket": (0, inf), "error": "absolute"},
    ),
    "erf": Case(
        "y = erf(x)",
        (0, inf),
        {"A&S 7.1.27": "1 - (1 + 0.278393*x + 0.230389*x^2 + 0.000972*x^3 + 0.078108*x^4)^-4"},
        {"error": "absolute"},
    ),
    "prandtl-meyer": Case(
        "sqrt(6)*atan(sqrt((y^2-1)/6)) - atan(sqrt(y^2-1)) = x",
        (0, TURN),
        {
            "Hall": f"u = (x/({TURN}))^(2/3); "
            "(1 + 1.3604*u + 0.0962*u^2 - 0.5127*u^3)/(1 - 0.6722*u - 0.3278*u^2)"
        },
        {"bracket": (1, inf)},
    ),
    "critical-depth": Case(
        "t = 2*acos(1-2*y); ((t - sin(t))/8)^3/sin(t/2) = x",
        {"range": (1.1805e-8, 3), "scale": "log"},  # from a depth of 0.01 diameters
        {
            "Swamee": "(0.77*x^-3 + 1)^-0.085",
            "Vatankhah and Easa": "(1 + 13.6*x^-2.1135 - 13*x^-2.1)^-0.1156",
        },
        {"bracket": (0, 1)},
    ),
    "fermi-dirac": Case(
        "y = 2/sqrt(pi)*integral(sqrt(t)/(1 + exp(t - x)), t, 0, inf)",
        (-10, 30),
        {
            "Bednarczyk": "1/(exp(-x) + 3*sqrt(pi)/4"
            "*(x^4 + 50 + 33.6*x*(1 - 0.68*exp(-0.17*(x+1)^2)))^(-3/8))"
        },
    ),
    "scaled-erfc": Case("y = exp(x^2)*erfc(x)", (0, inf), {}),
    "bessel-ratio": Case("y = besseli1(x)/besseli0(x)", (0, inf), {}),
    "dawson": Case("y = dawson(x)", (0, inf), {}),
    "debye": Case("y = 3/x^3*integral(t^3/(exp(t) - 1), t, 0, x)", (0, inf), {}),
    "normal": Case(
        "y = integral(exp(-t^2/2), t, -inf, x)/sqrt(2*pi)", (-inf, inf), {}, {"error": "absolute"}
    ),
    "von-mises": Case("besseli1(y)/besseli0(y) = x", (0, 1), {}, {"bracket": (0, inf)}),
    "kepler": Case(
        "y - e*sin(y) = x", (0, "pi"), {}, {"bracket": (0, "pi")}, others={"e": (0, 0.9)}
    ),
}


def proved(name: str, expression: str, problem: Problem) -> str:
    formula, began = load_formula(expression, problem.names), time.process_time()
    proof = certify(formula, problem=problem, seconds=MOST_SECONDS)
    return (
        f"  {name:20} {formula.size:2}/{formula.calls}  {proof.status:9} {proof.lower:.4e} to "
        f"{proof.upper:.4e}  {time.process_time() - began:5.1f} s  {proof.reason}"
    )


def run(name: str, amount: dict[str, Any]) -> str:
    case = CASES[name]
    problem = define_problem(case.equation, {"x": case.x, **case.others}, **case.options)
    lines = [name, *(proved(*rival, problem) for rival in case.rivals.items())]
    found = search(problem=problem, jobs=1, **amount)
    lines.append(f"  The search took {found.seconds:.1f} s.")
    for title, find in {"recommended": found.recommended, "most accurate": found.best()}.items():
        lines += [proved(title, find.expression, problem), f"    {find.expression}"]
    return "\n".join(lines)


def main() -> None:
    options = parser_for(__doc__, seconds=10).parse_args()
    names = [name for name in CASES if is_wanted(name, options)]
    for text in each(partial(run, amount=budget(options)), names, options.processes):
        print(text, flush=True)


if __name__ == "__main__":
    main()
