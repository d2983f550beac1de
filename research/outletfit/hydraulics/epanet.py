"""A solved lateral as an EPANET input file, in litres per second and metres."""

from collections.abc import Iterable

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.hydraulics.darcy import DarcyWeisbach
from outletfit.hydraulics.profiles import Profile
from outletfit.hydraulics.water import GRAVITY

# EPANET computes 4.727·(Q/C)^1.852/D^4.871 in feet, at 28.317 l/s to the ft³/s. In SI that is
# 10.6667, which its manual rounds to 10.667.
_HAZEN_WILLIAMS = 4.727 * 0.3048**4.871 / 0.028317**1.852
_VISCOSITY = 1.1e-5 * 0.3048**2  # m²/s: its VISCOSITY option is relative to this
_SHORTEST_PIPE = 1e-6  # m; it refuses a length of zero


def to_inp(solved: Profile) -> str:
    """Return the file's text. The inlet is a reservoir at the inlet head, with elevation 0.

    EPANET has its own Darcy-Weisbach, whose friction factor differs a little from ours. Every
    power law is written as Hazen-Williams, with the C that loses the same head in each pipe.
    """
    lateral, emitter = solved.lateral, solved.lateral.emitter
    nodes = [f"O{number}" for number in range(1, solved.outlets + 1)]
    demands = np.full(solved.outlets, 0.0 if emitter.exponent else 1e3 * emitter.flow)
    demands[-1] += 1e3 * lateral.outflow
    elevations = lateral.slope * solved.distances
    emitters = [(node, 1e3 * emitter.coefficient) for node in nodes if emitter.exponent]
    places = zip(["INLET", *nodes], [0.0, *solved.distances], strict=True)
    blocks = [
        f"[TITLE]\nLateral of {solved.outlets} outlets, written by outletfit\n",
        _block("JUNCTIONS", "ID Elevation Demand", zip(nodes, elevations, demands, strict=True)),
        _block("RESERVOIRS", "ID Head", [("INLET", solved.inlet_head)]),
        _pipes(solved, nodes),
        _block("EMITTERS", "Junction Coefficient", emitters),
        _block("OPTIONS", "Option Value", _options(solved)),
        _block("COORDINATES", "Node X Y", ((node, x, 0.0) for node, x in places)),
        "[END]\n",
    ]
    return "\n".join(blocks)


def caveat(solved: Profile) -> str | None:
    """What a user should know before running or changing the file, if anything."""
    law = solved.lateral.law
    if isinstance(law, DarcyWeisbach):
        return (
            "EPANET has its own Darcy-Weisbach friction factor, so its losses will differ "
            "a little, most of all at Reynolds numbers from 2,000 to 4,000."
        )
    if getattr(law, "flow_exponent", None) != 1.852:
        return (
            "The EPANET file uses Hazen-Williams, with the C that gives each pipe the same loss. "
            "It matches at these flows only."
        )
    return None


def _pipes(solved: Profile, nodes: list[str]) -> str:
    lengths = np.maximum(np.diff(solved.distances, prepend=0.0), _SHORTEST_PIPE)
    roughness, minor_losses = _resistances(solved, lengths)
    rows = zip(
        (f"P{number}" for number in range(1, solved.outlets + 1)),
        ["INLET", *nodes[:-1]],
        nodes,
        lengths,
        1e3 * solved.diameters,
        roughness,
        minor_losses,
        ["Open"] * solved.outlets,
        strict=True,
    )
    law = solved.lateral.law
    remark = f";Friction: {' '.join(law.name.split())}\n"
    if not isinstance(law, DarcyWeisbach):
        remark += ";Roughness is the C that makes EPANET lose the same, local losses included.\n"
    return _block("PIPES", "ID From To Length Diameter Roughness MinorLoss Status", rows) + remark


def _resistances(solved: Profile, lengths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each pipe's roughness and minor-loss coefficient."""
    law, local = solved.lateral.law, solved.lateral.local_losses
    gradients = law.gradient(solved.pipe_flows, solved.diameters)
    if isinstance(law, DarcyWeisbach):
        millimetres = 1e3 * law.roughness if law.method == "colebrook" else 0.0
        coefficients = local * gradients * lengths * 2 * GRAVITY / solved.velocities**2
        return np.full(solved.outlets, max(millimetres, 1e-9)), coefficients
    per_flow = _HAZEN_WILLIAMS / ((1 + local) * gradients * solved.diameters**4.871)
    return solved.pipe_flows * per_flow ** (1 / 1.852), np.zeros(solved.outlets)


def _options(solved: Profile) -> list[tuple[str, str | float]]:
    law, exponent = solved.lateral.law, solved.lateral.emitter.exponent
    options: list[tuple[str, str | float]] = [("UNITS", "LPS")]
    if isinstance(law, DarcyWeisbach):
        options += [("HEADLOSS", "D-W"), ("VISCOSITY", law.viscosity / _VISCOSITY)]
    else:
        options += [("HEADLOSS", "H-W")]
    if exponent:
        options += [("EMITTER EXPONENT", exponent)]
    return [*options, ("ACCURACY", "0.00001"), ("TRIALS", "1000")]


def _block(name: str, columns: str, rows: Iterable[Iterable[str | float]]) -> str:
    lines = ["\t".join(c if isinstance(c, str) else f"{c:z.10g}" for c in row) for row in rows]
    return "\n".join([f"[{name}]", ";" + columns.replace(" ", "\t"), *lines]) + "\n"
