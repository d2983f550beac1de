"""A formula as a Python function of numbers or NumPy arrays."""

import keyword
import re

from outletfit.formulas import tree
from outletfit.formulas.exports.source import comment_lines, function_name, legal_names, rewrite
from outletfit.formulas.printer import to_text
from outletfit.formulas.record import Formula
from outletfit.formulas.tree import Call, Name, Node, Number

_RESERVED = re.compile("|".join([*keyword.kwlist, "np", "float", "__debug__"]))
_FUNCTIONS = {"asin": "arcsin", "atan": "arctan"}


def to_python(formula: Formula) -> str:
    names = legal_names(formula.variables, _RESERVED, spell=str)

    def translate(node: Node) -> Node:
        match node:
            case Name(name):
                return Name("np.pi" if node == tree.PI else names[name])
            case Call(function, argument):
                if not tree.names(argument):  # NumPy refuses integers such as 10**30
                    argument = rewrite(argument, _as_float)
                return Call("np." + _FUNCTIONS.get(function, function), argument)
        return node

    comment = "\n    ".join(re.sub(r'["\\]', r"\\\g<0>", c) for c in comment_lines(formula, names))
    lines = [
        "import numpy as np",
        "",
        "",
        f"def {function_name(formula, _RESERVED)}({', '.join(names.values())}):",
        f'    """{comment}' + ('\n    """' if "\n" in comment else '"""'),
        # Arrays of integers overflow silently, and refuse negative powers.
        *(f"    {name} = np.asarray({name}, dtype=float)" for name in names.values()),
        f"    return {to_text(rewrite(formula.tree, translate))}",
    ]
    return "\n".join(lines)


def _as_float(node: Node) -> Node:
    return Number(repr(node.value)) if isinstance(node, Number) else node
