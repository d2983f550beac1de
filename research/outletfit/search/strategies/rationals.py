"""Minimax rational functions as starts, for the largest error in one variable.

Evolution seldom builds a deep continued fraction, and more seldom inside a change of variable.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

from outletfit.fitting.likelihood.noise import Noise
from outletfit.fitting.rationals.best import Rational, minimax_rationals
from outletfit.fitting.rationals.forms import RATIO
from outletfit.formulas import tree as trees
from outletfit.formulas.tree import Name, Node, Number, Part
from outletfit.search.evolution.hall_of_fame import Outcome
from outletfit.search.evolution.island import Island
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import missing_operators, to_program, to_tree
from outletfit.search.kernels.layout import FIXED, PART, TUNED, VARIABLE
from outletfit.search.problem.task import NO_TEMPLATE, SearchTask
from outletfit.search.strategies.strategy import Strategy


class MinimaxRationals(Strategy):
    """It takes one island, after the first few have had their chance to find an exact law."""

    def weight(self, island: Island) -> float:
        task = island.task
        applies = task.minimax and len(task.usable) == 1
        applies = applies and not (task.settings.dimensions or task.template.tuned)
        is_due = island.number == task.island_tuning.rationals_at and not island.hall.exact_size
        return math.inf if applies and is_due else 0.0

    def run(self, island: Island) -> Outcome | None:
        """Each is scored as it stands too: a fit from least squares may not find its way back."""
        programs, optimizer = list(self._programs(island)), island.scorer.optimizer(Noise())
        unfitted = (each for each in map(optimizer.score, programs) if each.error < math.inf)
        return Outcome(island.steps, (*unfitted, *island.scored(programs))) if programs else None

    def _programs(self, island: Island) -> Iterator[Program]:
        task, ((name, x),) = island.task, island.columns.items()
        problem, template, settings = task.criterion.problem, _template(task), task.settings
        most_calls = math.inf if settings.max_calls is None else settings.max_calls
        if template and set(trees.names(template)) - {name, RATIO.name}:
            return

        def allows(tree: Node) -> bool:
            known = set(trees.operators_in(tree)) <= set(settings.operators)
            return known and trees.calls(tree) <= most_calls

        rows = x, island.target, task.rows.weight
        for rational in minimax_rationals(name, *rows, island.cap, problem, template, allows):
            program = _program(rational, task)
            if problem and problem.has_open_end:
                program = _with_its_form_fixed(program, rational)
            foreign = missing_operators(program.content, settings.operators)
            if program.size <= island.cap and not foreign:
                yield program


def _template(task: SearchTask) -> Node | None:
    if task.template == NO_TEMPLATE:
        return None
    hole = Program.leaf(VARIABLE + len(task.variables))
    return to_tree(task.template.filled(hole), (*task.variables, RATIO.name))


def _program(rational: Rational, task: SearchTask) -> Program:
    if task.template == NO_TEMPLATE:
        tree = rational.tree if task.settings.parts else trees.inlined(rational.tree)
        return to_program(tree, task.variables, tune_numbers=True)
    # The template's parts pass for further variables, which no name of the user's can be.
    places = [str(place) for place in range(len(task.template.roots))]
    flat = trees.rewrite(rational.filling, lambda n: Name(str(n.place)) if type(n) is Part else n)
    content = to_program(flat, (*task.variables, *places), tune_numbers=True)
    first = VARIABLE + len(task.variables)
    ops = tuple(op if op < first else PART + op - first for op in content.ops)
    return task.template.filled(replace(content, ops=ops))


def _with_its_form_fixed(program: Program, rational: Rational) -> Program:
    """A fit would move the 1 of log(1 + x) a little, and so spoil the limit at an open end."""
    around = rational.change, rational.outer, rational.frame
    nodes = (node for tree in around for node in trees.walk(tree))
    exact = {math.pi, *(abs(node.value) for node in nodes if isinstance(node, Number))}
    pairs = zip(program.ops, program.numbers, strict=True)
    return replace(
        program, ops=tuple(FIXED if op == TUNED and abs(n) in exact else op for op, n in pairs)
    )
