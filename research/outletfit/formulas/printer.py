"""A tree as Python text that parses back to the same tree."""

from outletfit.formulas.tree import Binary, Call, Name, Negate, Node, Number

_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)
_PRECEDENCE = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "**": _POWER}


def to_text(node: Node, *, spaced: bool = True) -> str:
    """Print `node`, with spaces around + and - except in a short inner sum such as `(m+1)`."""
    match node:
        case Number(text) | Name(text):
            return text
        case Call(function, argument):
            return f"{function}({to_text(argument, spaced=_is_long(argument))})"
        case Negate(operand):
            return "-" + _operand(operand, _POWER)
        case Binary("**", left, right):
            return f"{_operand(left, _ATOM)}**{_operand(right, _ATOM)}"
        case Binary("+" | "-" as op, left, right):
            gap = " " if spaced else ""
            return f"{to_text(left, spaced=spaced)}{gap}{op}{gap}{_right(right, _PRODUCT)}"
        case Binary(op, left, right):
            return f"{_operand(left, _PRODUCT)}{op}{_right(right, _POWER)}"
    raise TypeError(node)


def _precedence(node: Node) -> int:
    match node:
        case Binary(op, _, _):
            return _PRECEDENCE[op]
        case Negate():
            return _SIGNED
        case Number(text) if text.startswith("-"):
            return _SIGNED
    return _ATOM


def _operand(node: Node, needed: int) -> str:
    text = to_text(node, spaced=_is_long(node))
    return text if _precedence(node) >= needed else f"({text})"


def _right(node: Node, needed: int) -> str:
    text = _operand(node, needed)
    return f"({text})" if text.startswith("-") else text


def _is_long(node: Node) -> bool:
    """Whether a bracketed sum is more than a compact `m+1`."""
    return isinstance(node, Binary) and not all(
        isinstance(side, Name | Number) for side in (node.left, node.right)
    )
