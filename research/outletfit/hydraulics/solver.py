"""Heads along a lateral, by whole-array sweeps. Arrays here run from the far end to the inlet.

A sweep takes heads to flows, flows to friction and friction back to heads, with two running
sums. A sound design settles in a handful of sweeps, whatever its number of outlets.
"""

import math
from typing import NamedTuple

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.hydraulics.checks import DesignError
from outletfit.hydraulics.lateral import Head, Lateral
from outletfit.hydraulics.roots import edge

DRY_HEAD = 1e-3  # m; an outlet with less has no pressure to speak of
TOLERANCE = 1e-11  # of the known head
_RELAXED_SWEEPS = 100
_LARGEST_HEAD = 1e9  # m


class State(NamedTuple):
    heads: FloatArray  # one more than there are outlets: the last is the inlet's
    flows: FloatArray
    pipe_flows: FloatArray
    losses: FloatArray


class Pipe:
    """A lateral with a diameter for each segment."""

    def __init__(self, lateral: Lateral, diameters: FloatArray) -> None:
        self.lateral = lateral
        self.outlets = len(diameters)
        uniform = diameters.min() == diameters.max()
        self._diameters = float(diameters[0]) if uniform else diameters
        lengths = np.full(self.outlets, float(lateral.spacing))
        lengths[-1] = lateral.lead
        self._rises = lateral.slope * lengths
        self._friction_lengths = (1 + lateral.local_losses) * lengths

    def sweep(self, heads: FloatArray, known: Head | float) -> State:
        """The state that the flows at `heads` lead to. A bare number is the end head."""
        emitter = self.lateral.emitter
        flows = emitter.coefficient * np.maximum(heads[:-1], 0.0) ** emitter.exponent
        pipe_flows = flows.cumsum() + self.lateral.outflow
        losses = self.lateral.law.gradient(pipe_flows, self._diameters) * self._friction_lengths
        above_end = np.zeros(self.outlets + 1)
        (losses + self._rises).cumsum(out=above_end[1:])
        end = known.value - _head_at(above_end, known) if isinstance(known, Head) else known
        return State(above_end + end, flows, pipe_flows, losses)


def solve_heads(pipe: Pipe, known: Head) -> State:
    """Return the heads at which the outlets' flows and the pipe's friction agree."""
    with np.errstate(over="ignore", invalid="ignore"):
        state = _solve(pipe, known)
    if not np.abs(state.heads).max() < _LARGEST_HEAD:
        raise DesignError(
            "No pressure could drive this flow. Use a larger diameter or check units."
        )
    return state


def _solve(pipe: Pipe, known: Head) -> State:
    start = np.full(pipe.outlets + 1, float(known.value))
    if not pipe.lateral.emitter.exponent:
        return pipe.sweep(start, known)
    if known.at == "end":
        return _march(pipe, known.value, known, ceiling=math.inf)
    return _relax(pipe, start, known) or _shoot(pipe, known)


def _relax(pipe: Pipe, heads: FloatArray, known: Head) -> State | None:
    """Sweep with Aitken's relaxation: more head gives more flow, so plain sweeps overshoot."""
    weight, previous = 1.0, None
    for _ in range(_RELAXED_SWEEPS):
        state = pipe.sweep(heads, known)
        residual = state.heads - heads
        if np.abs(residual).max() <= TOLERANCE * known.value:
            return state
        if previous is not None:
            change = residual - previous
            weight *= -float(previous @ change / (change @ change))
            if not math.isfinite(weight):
                break
        heads, previous = heads + weight * residual, residual
    return None


def _shoot(pipe: Pipe, known: Head) -> State:
    """Bisect on the end head, on which every other head rises. Slow, but sure."""

    def march(end: float) -> State:
        return _march(pipe, end, known, ceiling=known.value)

    def too_low(end: float) -> bool:
        return _head_at(march(end).heads, known) <= known.value

    high = known.value + abs(pipe.lateral.slope) * pipe.lateral.length(pipe.outlets)
    low = -high
    while not too_low(low) and low > -_LARGEST_HEAD:
        low *= 2
    state = march(edge(too_low, low, high, 1e-3 * TOLERANCE * known.value))
    # Where outlets run dry, the least change in the end head moves the inlet's by metres.
    if not math.isclose(_head_at(state.heads, known), known.value, rel_tol=1e-7):
        raise DesignError(
            "Friction leaves zero or negative pressure along the line. "
            "Use a larger diameter or fewer outlets."
        )
    return state


def _march(pipe: Pipe, end: float, known: Head, ceiling: float) -> State:
    """Solve from an end head, or stop once the known head is sure to pass `ceiling`.

    From closed outlets the heads only rise, and each sweep settles at least one more outlet.
    """
    heads = np.full(pipe.outlets + 1, -math.inf)
    for _ in range(pipe.outlets + 2):
        state = pipe.sweep(heads, end)
        moving = (state.heads - heads > 1e-2 * TOLERANCE * np.abs(state.heads)).any()
        if not (moving and _head_at(state.heads, known) <= ceiling and state.heads[-1] < math.inf):
            break
        heads = state.heads
    return state


def _head_at(heads: FloatArray, known: Head) -> float:
    if known.at == "mean":
        return float(heads[:-1].sum()) / (len(heads) - 1)
    return float(heads[-1] if known.at == "inlet" else heads[0])
