"""A pipe that gives up `outflow` evenly along its length, and `end_flow` at its far end."""

import math

from outletfit.exact.outflow import outflow_factor
from outletfit.hydraulics.checks import require_not_negative, require_positive
from outletfit.hydraulics.friction import PowerLaw
from outletfit.hydraulics.lateral import require_diameter


def equivalent_flow(outflow: float, end_flow: float = 0.0, m: float = 2.0) -> float:
    """Return the steady flow with the same friction. For m = 2 this is eq. 17."""
    require_positive("outflow", outflow)
    require_not_negative("end flow", end_flow)
    require_positive("flow exponent", m)
    return (outflow + end_flow) * outflow_factor(m, math.inf, end_flow / outflow) ** (1 / m)


def design_flow(outflow: float, end_flow: float = 0.0) -> float:
    """Return the usual stand-in for `equivalent_flow`: eq. 18, or eq. 20 for a closed end."""
    require_positive("outflow", outflow)
    require_not_negative("end flow", end_flow)
    return end_flow + 0.55 * outflow if end_flow else 0.577 * outflow


def uniform_loss(
    law: PowerLaw, diameter: float, length: float, outflow: float, end_flow: float = 0.0
) -> float:
    """Return the head lost along the pipe. For m = 2 this is eq. 14."""
    require_diameter(diameter)
    require_positive("length", length)
    return length * law.gradient(equivalent_flow(outflow, end_flow, law.flow_exponent), diameter)
