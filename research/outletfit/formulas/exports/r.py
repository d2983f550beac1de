"""A formula as an R function of numbers or vectors."""

import re

from outletfit.formulas.exports.source import comment_lines, function_name, legal_names, rewrite
from outletfit.formulas.printer import to_text
from outletfit.formulas.record import Formula
from outletfit.formulas.tree import FUNCTIONS, Name, Node

_KEYWORDS = (
    "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA "
    "NA_(integer|real|complex|character)_ pi"
)
_RESERVED = re.compile("|".join([*_KEYWORDS.split(), *FUNCTIONS]))


def to_r(formula: Formula) -> str:
    names = legal_names(formula.variables, _RESERVED)

    def translate(node: Node) -> Node:
        return Name(names.get(node.name, node.name)) if isinstance(node, Name) else node

    lines = [
        *(f"# {line}" for line in comment_lines(formula, names)),
        f"{function_name(formula, _RESERVED)} <- function({', '.join(names.values())}) {{",
        # A product of integers, such as those of 1:n, is NA once it passes 2^31.
        *(f'  storage.mode({name}) <- "double"' for name in names.values()),
        "  " + to_text(rewrite(formula.tree, translate)).replace("**", "^"),
        "}",
    ]
    return "\n".join(lines)
