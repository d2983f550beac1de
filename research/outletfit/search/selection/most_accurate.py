"""The shortlist for an exact table: the most accurate formulas, pruned, rounded and tidied."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from outletfit.formulas import tree as trees
from outletfit.formulas.evaluation import evaluate
from outletfit.formulas.printer import to_text
from outletfit.formulas.simplify.tidying import tidy, with_closed_forms, with_coefficients_outside
from outletfit.formulas.tree import Name, Node, Part
from outletfit.pareto import pareto_front
from outletfit.search.evolution.hall_of_fame import HallOfFame, pareto
from outletfit.search.expression.parts import without_spare_parts
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import to_program, to_tree
from outletfit.search.kernels.layout import PART, VARIABLE
from outletfit.search.problem.rows import Rows
from outletfit.search.problem.task import NO_TEMPLATE, SearchTask, Split
from outletfit.search.results import Find
from outletfit.search.scoring.candidates import EXACT_ERROR, Candidate
from outletfit.search.scoring.constant_optimization import ConstantOptimizer
from outletfit.search.scoring.reweighted_optimization import optimizer_for
from outletfit.search.scoring.rounding import ALLOWANCE, prune, snap
from outletfit.search.selection.finalists import Finalist, Shortlist, measured, with_held_out
from outletfit.search.simplify.rewriting import NODES_TO_SPARE, familiar_form, usual_form

_FINAL_POWER = 1024
_STEPS_A_DIGIT, _STEPS_A_ROW = 0.15, 2e-5  # measured, for each node
_TAIL_ROWS = 2048  # of a large table, the worst rows that join the representative ones

Optimizers = Callable[[Rows, int], ConstantOptimizer]  # for some rows and a last power


def shortlist(
    hall: HallOfFame, task: SearchTask, split: Split, optimizers: Optimizers | None = None
) -> Shortlist:
    finisher = _Finisher(task, split, optimizers or partial(optimizer_for, task))
    finished = filter(None, map(finisher.finish, pareto(hall.candidates, 1 + ALLOWANCE / 2)))
    return Shortlist(worth_their_size(finished, EXACT_ERROR * task.loss.unit))


def worth_their_size(finalists: Iterable[Finalist], floor: float) -> list[Finalist]:
    """Each cuts the error of the one before by over the allowance. None gains below `floor`."""
    ordered = sorted(finalists, key=lambda each: each.find.error)
    return pareto_front(
        ordered,
        lambda each: each.find.size,
        lambda each: max(each.find.error, floor),
        1 + ALLOWANCE,
    )


def finishing_steps(hall: HallOfFame, rows: int) -> float:
    return sum(rounding_steps(each, rows) for each in pareto(hall.front, 1 + ALLOWANCE))


def rounding_steps(candidate: Candidate, rows: int) -> float:
    digits = max(4.0, -math.log10(candidate.scatter))  # each digit of each constant is a trial fit
    return candidate.size * (_STEPS_A_DIGIT * digits + _STEPS_A_ROW * rows)


class _Finisher:
    def __init__(self, task: SearchTask, split: Split, optimizers: Optimizers) -> None:
        self._task, self._split, self._optimizers = task, split, optimizers
        self._rows = task.rows
        if split.held_out.size:
            random = np.random.default_rng(task.settings.seed)
            self._rows = split.rows(split.representative(np.arange(split.table.rows), random))
        self._optimizer = optimizers(self._rows, _FINAL_POWER)

    def finish(self, found: Candidate) -> Finalist | None:
        optimizer = self._optimizer_for(found.program)
        options = optimizer.refit(found.program), optimizer.score(found.program)
        fitted = min(options, key=lambda option: option.error)
        if fitted.error == math.inf:
            return None
        final = snap(optimizer, self._conventional(optimizer, prune(optimizer, fitted)))
        find = self._measured(self._printable(final))
        return with_held_out(find, found.program, self._task, self._split) if find else None

    def _conventional(self, optimizer: ConstantOptimizer, pruned: Candidate) -> Candidate:
        """A user's table may hold a law, which is then worth a node more to write as usual."""
        task, program = self._task, pruned.program
        if task.template == NO_TEMPLATE:
            program = without_spare_parts(program)
        if "*" in task.settings.operators and not any(PART <= op < VARIABLE for op in program.ops):
            tree = with_coefficients_outside(to_tree(program.content, task.variables))
            program = program.filled(to_program(tree, task.variables, tune_numbers=True))
        options = [program]
        if not self._split.table.is_exact:
            usual = usual_form(program, task)
            most = program.size + NODES_TO_SPARE * pruned.exact
            options = [p for p in (familiar_form(usual, task), usual, program) if p.size <= most]
        moved = (optimizer.score(option) for option in options)
        return next((each for each in moved if each.error <= pruned.error * (1 + 1e-6)), pruned)

    def _optimizer_for(self, program: Program) -> ConstantOptimizer:
        """Of a large table, a minimax fit needs the rows where this formula does worst too."""
        table, task = self._split.table, self._task
        if table.rows <= len(self._rows) or not task.minimax:
            return self._optimizer
        tree = to_tree(self._optimizer.refit(program).program, task.variables)
        misses = self._split.loss.residuals(evaluate(tree, table.variables), table.target)
        worst = np.argpartition(-np.abs(np.nan_to_num(misses, nan=1e70)), _TAIL_ROWS)[:_TAIL_ROWS]
        return self._optimizers(self._rows.joined(self._split.rows(worst)), _FINAL_POWER)

    def _printable(self, final: Candidate) -> Node:
        """The tidy tree. An exact formula may spend a few nodes on writing 2/3 or 4*pi."""
        settings, variables, program = self._task.settings, self._task.variables, final.program
        if self._task.template == NO_TEMPLATE:
            program = without_spare_parts(program)
        plain = to_tree(program, variables, self._tidied)
        if not final.exact or not {"*", "/"} <= set(settings.operators):
            return plain
        closed = to_tree(program, variables, partial(self._tidied, first=with_closed_forms))
        find = self._measured(closed)
        exact = find and find.error <= EXACT_ERROR * self._task.loss.unit
        return closed if find and exact and find.size <= settings.max_size else plain

    def _tidied(self, tree: Node, first: Callable[[Node], Node] = lambda tree: tree) -> Node:
        """A template's parts stay as they are, since the template uses them too."""
        own = () if self._task.template == NO_TEMPLATE else trees.parts(tree)
        named = trees.rewrite(tree, lambda n: Name(n.name) if own and type(n) is Part else n)
        tidied = tidy(first(named), self._task.settings.operators)
        return trees.substitute(tidied, {part.name: part for part in own})

    def _measured(self, tree: Node) -> Find | None:
        return measured(to_text(tree), self._task, self._split, self._split.loss)
