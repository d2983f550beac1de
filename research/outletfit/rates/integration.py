"""Trajectories of a model with their sensitivities, at a bounded cost."""

from __future__ import annotations

import math
import warnings
from functools import lru_cache

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.formulas.tree import PI, Binary, Call, Name, Negate, Number
from outletfit.rates import kernel
from outletfit.rates.model import Model, Shape, postfix
from outletfit.rates.series import Drive
from outletfit.search.expression.operators import CODES
from outletfit.search.kernels import layout

_LSODA_CALLS = 30  # for each step that the quick integrator is allowed

# A node's operation, how far back its left operand is or which of its term's values it is, and
# its number.
Instruction = tuple[int, int, float]


class _TooCostly(Exception):
    pass


class Integrator:
    """One model, compiled. `steps` counts its work."""

    def __init__(self, model: Model) -> None:
        self.states, self.constants, self.steps = model.states, len(model.leaders), 0
        nodes: list[Instruction] = []
        ends, first_slot = [], 0
        for state in range(model.states):
            first = len(nodes)
            for term in model.equation(state):
                before = len(nodes)
                for op, link, number in _instructions(term.shape):
                    if op == layout.TUNED:
                        _, _, link, number = model.slots[first_slot + link]
                        nodes.append((op if link >= 0 else layout.FIXED, link, number))
                    else:
                        nodes.append((op, len(nodes) - link, number))
                nodes += [(layout.ADD, before - 1, 0.0)] * (before > first)
                first_slot += len(term.values)
            nodes += [(layout.FIXED, 0, 0.0)] * (len(nodes) == first)
            ends.append(len(nodes))
        columns = np.array(nodes).T
        self._code, self._ends = np.array(columns[:2], dtype=np.int64, order="C"), np.array(ends)
        self._tape = np.zeros((len(kernel.TAPE_ROWS), len(nodes)))
        self._tape[kernel.VALUE] = self._tape[kernel.RATIO] = columns[2]
        self._tuned = np.flatnonzero(self._code[kernel.OP] == layout.TUNED)
        self.set_constants(model.constants)

    def set_constants(self, constants: FloatArray) -> None:
        links, ratios = self._code[kernel.LINK, self._tuned], self._tape[kernel.RATIO, self._tuned]
        self._tape[kernel.VALUE, self._tuned] = ratios * constants[links]

    def path(
        self,
        start: FloatArray,
        times: FloatArray,
        drive: Drive,
        small: FloatArray,
        tolerance: float,
        most: int,
        *,
        lsoda: bool = False,
        slopes: bool = True,
    ) -> FloatArray | None:
        """The states by time, block and state, or None if `most` steps do not reach the end.

        Block 0 has the values. With `slopes`, their derivatives by each constant and start follow.
        `lsoda` takes SciPy's solver, which is slower but can take stiff systems.
        """
        path = np.zeros((len(times), 1 + slopes * (self.constants + self.states), self.states))
        path[0, 0] = start
        if slopes:
            path[0, 1 + self.constants :] = np.eye(self.states)
        flat = path.reshape(len(times), -1)
        system = self._code, self._ends, self._tape, drive.knots, drive.cubics
        if lsoda:
            reached = self._by_lsoda(system, times, flat, small, tolerance, most)
        else:
            work = np.empty((kernel.WORK_ROWS, flat.shape[1]))
            steps = kernel.integrate(*system, times, flat, work, small, tolerance, most)
            self.steps, reached = self.steps + abs(steps), steps > 0
        return path if reached and np.abs(flat).max() < 1e100 else None

    def _by_lsoda(
        self,
        system: tuple[np.ndarray, np.ndarray, FloatArray, FloatArray, FloatArray],
        times: FloatArray,
        flat: FloatArray,
        small: FloatArray,
        tolerance: float,
        most: int,
    ) -> bool:
        out, limit = np.empty(flat.shape[1]), self.steps + _LSODA_CALLS * most
        knots = system[3]

        def derivative(z: FloatArray, t: float) -> FloatArray:
            self.steps += 1
            kernel.rates(*system, t, z, out)
            if self.steps > limit or not math.isfinite(out[: self.states].sum()):
                raise _TooCostly
            return out

        absolute = np.full(len(out), 1e100)  # the states alone set the step
        absolute[: self.states] = tolerance * small
        band = self.states - 1  # each block has the states' own Jacobian
        options = {"rtol": tolerance, "atol": absolute, "ml": band, "mu": band, "mxstep": 10**9}
        options["hmax"] = min(np.median(np.diff(knots)), (times[-1] - times[0]) / 8)
        with warnings.catch_warnings(action="error", category=ODEintWarning):
            try:
                flat[:] = odeint(derivative, flat[0], times, **options)
            except (_TooCostly, ODEintWarning):
                return False
        return True


@lru_cache(maxsize=4096)
def _instructions(shape: Shape) -> tuple[Instruction, ...]:
    """A coefficient times the shape, in postfix order."""
    nodes: list[Instruction] = [(layout.TUNED, 0, 0.0)]
    roots = [0]
    for node in postfix(shape.tree):
        match node:
            case Number() | Name("pi"):
                nodes.append((layout.FIXED, 0, math.pi if node == PI else float(str(node))))
            case Name(name) if name in shape.constants:
                nodes.append((layout.TUNED, 1 + shape.constants.index(name), 0.0))
            case Name(name):
                nodes.append((layout.VARIABLE + int(name[1:]), 0, 0.0))
            case Negate() | Call():
                op = _code(node.function) if isinstance(node, Call) else layout.NEG
                nodes.append((op, len(nodes) - roots.pop(), 0.0))
            case Binary(name, _, right):
                whole = name == "**" and isinstance(right, Number) and right.value in range(1, 10)
                roots.pop()
                op = kernel.WHOLE_POWER if whole else _code(name)
                nodes.append((op, len(nodes) - roots.pop(), 0.0))
        roots.append(len(nodes) - 1)
    return (*nodes, (layout.MUL, len(nodes), 0.0))


def _code(name: str) -> int:
    if name not in CODES:
        raise InputError(f"A rate law cannot use {name}. It can use {' '.join(CODES)}.")
    return CODES[name]
