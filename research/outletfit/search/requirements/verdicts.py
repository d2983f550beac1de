"""What a search's result says of its requirements."""

import math
from dataclasses import replace

from outletfit.errors import InputError
from outletfit.formulas.parser import parse
from outletfit.formulas.tree import Name, Node, Number, rewrite
from outletfit.requirements.contradictions import contradictions
from outletfit.requirements.extrapolation import beyond_the_rows
from outletfit.requirements.prover import THOROUGH
from outletfit.requirements.verdicts import Verdict, all_met, sampled_note
from outletfit.search.problem.task import SearchTask
from outletfit.search.requirements.printing import in_each_group, without_idle_terms
from outletfit.search.results import Find, SearchResult
from outletfit.search.selection.finalists import Shortlist
from outletfit.tables.table import Table


def confirmed(shortlist: Shortlist, task: SearchTask, table: Table) -> Shortlist:
    """The shortlist once its recommended formula has had a longer proof, which may refute it."""
    if not task.required:
        return shortlist
    specification = task.required.specification
    while shortlist.finalists:
        find = task.criterion.recommend([each.find for each in shortlist.finalists])[0]
        verdicts = find.requirements
        if any(each.status == "sampled" for each in verdicts):
            cases = in_each_group(parse(find.expression), find.grouped, table)
            verdicts = specification.verdicts(cases, THOROUGH)
        shortlist = _with_verdicts(shortlist, find.expression, verdicts)
        if all_met(verdicts):
            return shortlist
    causes = "".join(f" {text}" for text in contradictions(specification, table, None))
    raise InputError(
        f"No formula was found that meets the requirements: {specification.listed}.{causes} "
        "Check that they can all hold at once. If they can, raise the budget or the size cap, "
        "allow more operators, or give a template or a start that meets them."
    )


def _with_verdicts(
    shortlist: Shortlist, expression: str, verdicts: tuple[Verdict, ...]
) -> Shortlist:
    """The odds are then against the likeliest of the formulas that are left."""
    dropped = None if all_met(verdicts) else expression
    kept = [each for each in shortlist.finalists if each.find.expression != dropped]
    least = min((each.find.description_length or 0.0 for each in kept), default=0.0)
    plausible = [find for find in shortlist.plausible if find.expression != dropped]
    lost = sum(f.probability or 0.0 for f in shortlist.plausible if f.expression == dropped)

    def updated(find: Find) -> Find:
        return replace(
            find,
            requirements=verdicts if find.expression == expression else find.requirements,
            description_length=find.description_length and find.description_length - least,
            probability=find.probability and find.probability / max(1 - lost, find.probability),
        )

    leading = {dropped, *(each.find.expression for each in kept[:1])}
    rivals = (rival for rival in shortlist.rivals if rival.expression not in leading)
    return replace(
        shortlist,
        finalists=[replace(each, find=updated(each.find)) for each in kept],
        plausible=tuple(map(updated, plausible)),
        rivals=tuple(
            replace(r, nats=r.nats - least, odds=r.odds * math.exp(-least)) for r in rivals
        ),
    )


def with_verdicts(result: SearchResult, task: SearchTask, table: Table) -> SearchResult:
    """With the recommended formula's verdicts, or if nothing was required, any surprise in it."""
    find, rivals = result.recommended, result.rivals
    if task.required:
        # A law that has lost a term to a requirement may have become another formula of the list.
        forms = [_form(find.expression), *(_form(each.expression) for each in rivals)]
        rivals = tuple(r for k, r in enumerate(rivals, 1) if forms[k] not in forms[:k])
        notes = contradictions(task.required.specification, table, find.rmse)
        notes += sampled_note(find.requirements)
    else:
        is_measured = result.noise and not table.is_exact
        notes = beyond_the_rows(result.formula(), table) if is_measured else []
    return replace(
        result, requirements=find.requirements, rivals=rivals, notes=(*result.notes, *notes)
    )


def _form(expression: str) -> Node:
    tree = without_idle_terms(parse(expression))
    return rewrite(tree, lambda node: Name("c") if isinstance(node, Number) else node)
