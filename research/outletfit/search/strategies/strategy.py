"""`Strategy`: the seam between the search and whatever proposes formulas."""

from collections.abc import Iterable

from outletfit.fitting.likelihood.noise import Noise
from outletfit.formulas import tree as trees
from outletfit.search.evolution.hall_of_fame import Outcome
from outletfit.search.evolution.island import Island
from outletfit.search.expression.program import Program
from outletfit.search.expression.translation import to_program
from outletfit.search.problem.task import NO_TEMPLATE, SearchTask
from outletfit.search.problem.templates import read_formula
from outletfit.search.simplify.restating import allowed_program


class Strategy:
    """Proposes formulas for an island. The criterion then fits their constants and scores them.

    A strategy holds no state, and is sent to every worker. Users' subclasses override `propose`
    and perhaps `weight`; `run` is internal.
    """

    def weight(self, island: Island) -> float:
        """Its odds of being given this island, where evolution has 1. `inf` takes the island."""
        return 0.1

    def propose(self, island: Island) -> Iterable[str | Program]:
        """Formulas in the columns' names. Their numbers are start values."""
        return ()

    def run(self, island: Island) -> Outcome | None:
        """None if it has nothing to propose."""
        task = island.task
        optimizer = island.scorer.optimizer(Noise())
        proposed = (_as_program(each, task) for each in self.propose(island))
        programs = filter(None, (allowed_program(each, task) for each in proposed))
        distinct = sorted(dict.fromkeys(map(optimizer.simplified, programs)), key=lambda p: p.size)
        return Outcome(island.steps, island.scored(distinct)) if distinct else None


def _as_program(proposal: str | Program, task: SearchTask) -> Program:
    """Text fills the template's hole, if there is one."""
    if isinstance(proposal, Program):
        return proposal
    tree = read_formula(proposal, task.variables).tree
    if task.template == NO_TEMPLATE:
        return to_program(tree, task.variables, tune_numbers=True)
    return task.template.filled(to_program(trees.inlined(tree), task.variables, tune_numbers=True))
