"""What a command leaves unsaid. A checkpoint keeps this, so that its command keeps its meaning."""

from dataclasses import dataclass

from outletfit.fitting.likelihood.losses import AUTO, objective_named
from outletfit.search.expression.operators import GROUPS, Groups
from outletfit.tables.table import Table

HELD_OUT, _FEWEST_TO_HOLD_OUT = 0.2, 15


@dataclass(frozen=True)
class Defaults:
    """`numbers_only`: every column of numbers is a variable, and no other. `always_holds_out`: rows
    of a user's table are held out under every objective, and not only under minimax.
    `finds_labels`: text is a label and not indicators, and whole numbers may be one too.
    `laws`: the standard laws are tried.
    """

    objective: str
    groups: Groups
    numbers_only: bool = False
    always_holds_out: bool = False
    finds_labels: bool = False
    cleans: bool = False  # whether copied rows count once, and floating-point residues as 0
    laws: bool = False
    templates_in_roots: bool = False  # whether a problem's own template may be in a root of x
    labels_as_indicators: bool = False  # whether they become such where no constant can differ

    def holdout(self, table: Table, objective: str) -> float | None:
        """The share of rows that are held out if the command does not say."""
        guarded = self.always_holds_out or (
            objective != AUTO and objective_named(objective).minimax
        )
        enough = not table.is_exact and table.rows >= _FEWEST_TO_HOLD_OUT
        return HELD_OUT if guarded and enough else None


CURRENT = Defaults(
    AUTO,
    GROUPS,
    finds_labels=True,
    cleans=True,
    laws=True,
    templates_in_roots=True,
    labels_as_indicators=True,
)

_ARITHMETIC = ("+", "-", "*", "/")
_DEFAULT = (*_ARITHMETIC, "**", "sqrt", "exp", "log")
_TRIG = ("sin", "cos", "tan", "tanh", "asin", "atan")

# Those of format 1, whose checkpoints do not state any.
FIRST = Defaults(
    "minimax",
    {
        "arithmetic": _ARITHMETIC,
        "default": _DEFAULT,
        "trig": _TRIG,
        "all": (*_DEFAULT, *_TRIG, "log10", "abs"),
    },
    numbers_only=True,
    always_holds_out=True,
)
