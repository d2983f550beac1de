"""Values and exact derivatives of a tree over NumPy arrays."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from outletfit.arrays import FloatArray
from outletfit.errors import InputError
from outletfit.formulas.tree import Binary, Call, Name, Negate, Node, Number

Elementwise = Callable[[FloatArray], FloatArray]
Partials = dict[str, FloatArray]

_FUNCTIONS: dict[str, tuple[Elementwise, Elementwise]] = {  # value, derivative
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "exp": (np.exp, np.exp),
    "log": (np.log, lambda x: 1 / x),
    "log10": (np.log10, lambda x: 1 / (x * np.log(10))),
    "sin": (np.sin, np.cos),
    "cos": (np.cos, lambda x: -np.sin(x)),
    "tan": (np.tan, lambda x: 1 / np.cos(x) ** 2),
    "tanh": (np.tanh, lambda x: 1 / np.cosh(x) ** 2),
    "asin": (np.arcsin, lambda x: 1 / np.sqrt(1 - x * x)),
    "atan": (np.arctan, lambda x: 1 / (1 + x * x)),
    "abs": (np.abs, np.sign),
}
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power}


def evaluate(tree: Node, values: Mapping[str, ArrayLike]) -> FloatArray:
    """Evaluate in double precision, to the broadcast shape of `values`. Undefined is NaN."""
    return differentiate(tree, values, ())[0]


def differentiate(
    tree: Node, values: Mapping[str, ArrayLike], by: Sequence[str]
) -> tuple[FloatArray, FloatArray]:
    """Return the values, and their derivatives by the names in `by` along a last axis."""
    arrays = {name: np.asarray(value, dtype=np.float64) for name, value in values.items()}
    shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    with np.errstate(all="ignore"):
        value, partials = _forward(tree, {**arrays, "pi": np.asarray(np.pi)}, by)
    jacobian = np.empty((*shape, len(by)))
    for column, name in enumerate(by):
        jacobian[..., column] = partials.get(name, 0.0)
    return np.array(np.broadcast_to(value, shape)), jacobian


def _forward(
    node: Node, values: Mapping[str, FloatArray], by: Sequence[str]
) -> tuple[FloatArray, Partials]:
    match node:
        case Number():
            return np.asarray(node.value), {}
        case Name(name):
            if name not in values:
                raise InputError(f"The formula needs a value for {name!r}.")
            return values[name], {name: np.asarray(1.0)} if name in by else {}
        case Negate(operand):
            x, dx = _forward(operand, values, by)
            return -x, {name: -slope for name, slope in dx.items()}
        case Call(function, argument):
            x, dx = _forward(argument, values, by)
            value, derivative = _FUNCTIONS[function]
            return value(x), _chain(derivative(x), dx) if dx else {}
        case Binary(op, left, right):
            (a, da), (b, db) = _forward(left, values, by), _forward(right, values, by)
            result = _OPERATORS[op](a, b)
            if not da and not db:
                return result, {}
            by_left, by_right = _slopes(op, a, b, result)
            da, db = _chain(by_left, da), _chain(by_right, db)
            return result, {name: np.add(da.get(name, 0), db.get(name, 0)) for name in da | db}
    raise TypeError(node)


def _slopes(
    op: str, a: FloatArray, b: FloatArray, result: FloatArray
) -> tuple[ArrayLike, ArrayLike]:
    match op:
        case "+":
            return 1.0, 1.0
        case "-":
            return 1.0, -1.0
        case "*":
            return b, a
        case "/":
            return 1 / b, -result / b
    return b * a ** (b - 1), np.where(result == 0, 0.0, result * np.log(a))


def _chain(outer: ArrayLike, inner: Partials) -> Partials:
    # Where the inner slope is zero, as for sqrt(c*x) at x = 0, an infinite outer one is harmless.
    return {name: np.where(d == 0, 0.0, np.multiply(outer, d)) for name, d in inner.items()}
