"""Other ways to write a formula, which no few edits lead to."""

import math
from collections.abc import Iterator

from outletfit.formulas import tree as trees
from outletfit.formulas.simplify.rewriter import factored
from outletfit.formulas.tree import Binary, Call, Negate, Node, Number
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import missing_operators, to_program, to_tree
from outletfit.search.kernels.layout import MAX_CONSTANTS, OVERSHOOT
from outletfit.search.problem.task import NO_TEMPLATE, SearchTask

_NEAR_A_QUARTER = 0.1  # in quarter turns
_NEARLY_EQUAL = 0.04  # as a share of the earlier number
_NODES_TO_SPARE = 2  # a longer form may still be the likelier


def restatements(program: Program, task: SearchTask) -> Iterator[Program]:
    """The formula with its factors gathered, and again with near coincidences made exact."""
    if task.template != NO_TEMPLATE or program.roots:
        return
    tree = factored(to_tree(program, task.variables))
    plainer = factored(trees.rewrite(_with_equal_numbers(tree), _without_phase))
    cap = min(program.size + _NODES_TO_SPARE, task.settings.max_size)
    for each in dict.fromkeys([tree, plainer]):
        other = allowed_program(each, task)
        if other and other.ops != program.ops and other.size <= cap:
            yield other


def allowed_program(proposal: Node | Program, task: SearchTask) -> Program | None:
    """The program, or a tree's with its numbers free, unless it is beyond the task's limits."""
    size = proposal.size if isinstance(proposal, Program) else trees.size(proposal)
    if size > task.settings.max_size + OVERSHOOT:
        return None
    if not isinstance(proposal, Program):
        proposal = to_program(proposal, task.variables, tune_numbers=True)
    sound = len(proposal.tuned) <= MAX_CONSTANTS and all(map(math.isfinite, proposal.numbers))
    foreign = missing_operators(proposal.content, task.settings.operators)
    return proposal if sound and not foreign else None


def _with_equal_numbers(tree: Node) -> Node:
    """4.81 - 4.79*x is nearly 4.81*(1 - x), which has a constant less."""
    sizes = [1.0]

    def alike(node: Node) -> Node:
        if not isinstance(node, Number):
            return node
        sizes.append(abs(node.value))
        size = next(s for s in sizes if not abs(s - sizes[-1]) > _NEARLY_EQUAL * s)
        return trees.number(math.copysign(size, node.value))

    return trees.rewrite(tree, alike)


def _without_phase(node: Node) -> Node:
    """sin(x + 1.58) is nearly cos(x)."""
    match node:
        case Call("sin" | "cos" as name, Binary("+" | "-" as op, angle, Number() as phase)):
            turns = (phase.value if op == "+" else -phase.value) / (math.pi / 2)
        case Call("sin" | "cos" as name, Binary("-", Number() as phase, opposite)):
            angle, turns = Negate(opposite), phase.value / (math.pi / 2)
        case _:
            return node
    if not min(turns % 1, -turns % 1) < _NEAR_A_QUARTER:
        return node
    quarter = (round(turns) + (name == "cos")) % 4
    wave = Call(("sin", "cos")[quarter % 2], angle)
    return wave if quarter < 2 else Negate(wave)
