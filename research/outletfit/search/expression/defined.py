"""Users' own functions in a search. Those in force have the codes from `DEFINED` on."""

from outletfit.formulas.defined import Function
from outletfit.formulas.operators import IN_FORCE


def searched() -> tuple[Function, ...]:
    """The functions in force that the kernels can compute: of one argument, and none special."""
    own = (each for each in IN_FORCE.get() if isinstance(each, Function))
    return tuple(each for each in own if each.operator.arity == 1 and not each.operator.special)


def unsearched_notes() -> list[str]:
    others = [each for each in IN_FORCE.get() if each not in searched()]
    note = (
        f"The search does not try {', '.join(others)}: it tries only functions of one argument "
        "that call no special function. One of two arguments may stand in --template or --from."
    )
    return [note] * bool(others)
