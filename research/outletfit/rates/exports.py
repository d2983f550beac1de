"""A system as LaTeX, or as Python for SciPy's solvers."""

import keyword
from collections.abc import Mapping

from outletfit.errors import InputError, shorten
from outletfit.formulas import tree as trees
from outletfit.formulas.exports.latex import latex_name, to_latex
from outletfit.formulas.exports.source import any_of, legal_names
from outletfit.formulas.parser import parse
from outletfit.formulas.printer import to_text
from outletfit.formulas.tree import PI, Binary, Call, Name, Node, Number
from outletfit.rates.system import System

_RESERVED = any_of(*keyword.kwlist, "np", "scipy", "states", "rates", "__debug__")


def export(system: System, to: str) -> str:
    exporters = {"latex": _latex, "python": _python}
    if to.lower() not in exporters:
        raise InputError(f"A system is exported to latex or python, not to {shorten(to)!r}.")
    return exporters[to.lower()](system)


def aligned(equations: Mapping[str, str], time: str) -> str:
    lines = (
        rf"\frac{{\mathrm{{d}}{latex_name(state)}}}{{\mathrm{{d}}{latex_name(time)}}} &= "
        + to_latex(parse(text))
        for state, text in equations.items()
    )
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _latex(system: System) -> str:
    return aligned(system.equations, system.time)


def _python(system: System) -> str:
    inputs = [name for name in system.inputs if name != system.time]
    names = legal_names((system.time, *system.states, *inputs), _RESERVED, spell=str)
    time = names[system.time]

    def translate(node: Node) -> Node:
        match node:
            case Name(name):
                return Name("np.pi" if node == PI else names[name])
            case Call("sqrt", base):
                return Call("sqrt", Binary("max", base, Number("0")))
            case Binary("**", base, power) if not (
                isinstance(power, Number) and power.value % 1 == 0
            ):
                return Binary("**", Binary("max", base, Number("0")), power)
        return node

    rates = [
        to_text(trees.rewrite(parse(text), translate), spell=lambda row: row.spellings.python)
        for text in system.equations.values()
    ]
    states = ", ".join(names[state] for state in system.states)
    given = " Each input is a function of the time." * bool(inputs)
    lines = [
        "import numpy as np",
        *["import scipy.special"] * any("scipy." in rate for rate in rates),
        "",
        "",
        f"def rates({', '.join([time, 'states', *(names[name] for name in inputs)])}):",
        f'    """The derivatives of {states}, for scipy.integrate.solve_ivp.{given}"""',
        f"    [{states}] = states",
        *(f"    {names[name]} = {names[name]}({time})" for name in inputs),
        "    return np.array([",
        *(f"        {rate}," for rate in rates),
        "    ])",
    ]
    return "\n".join(lines)
