"""The contest: rivals and finds ranked, and set against each other, by what is proved of them."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

from outletfit.formulas import tree as trees
from outletfit.formulas.printer import to_text
from outletfit.formulas.record import Formula
from outletfit.formulas.simplify.rewriter import shortest
from outletfit.pareto import pareto_front
from outletfit.problems import Problem
from outletfit.problems.beyond import far_error_in_doubles
from outletfit.problems.worst import dense_table
from outletfit.proofs import certify
from outletfit.search.scoring.keystrokes import BALANCED, POCKET, keystrokes
from outletfit.studies.contest.baseline import Baseline, rational_baseline
from outletfit.studies.contest.behaviour import error_curves, outside
from outletfit.studies.contest.folder import ANCESTOR, Field
from outletfit.studies.contest.keeping import error_on
from outletfit.studies.contest.ranking import Bound, prove_nested, ranks

_ROUNDING_MARGIN = 1.1  # times the bound: a larger error in doubles is worth a warning
_RIVALS_DRAWN = 3
_BASELINE_SIZES = 40, 60  # the baseline goes as far as the largest formula, within these
_BASELINE_GAIN = 2  # a rational is listed if it divides the error of all as cheap by this
_NEGLIGIBLE = 1e-14  # an error this small is none, in double precision


class Verdict(StrEnum):
    """Which of a find and a rival is proved to have the smaller largest error."""

    FIND = "find"
    RIVAL = "rival"
    OPEN = "open"


@dataclass(frozen=True)
class Entry:
    """A rival or a find.

    Attributes:
        least_size, shortest, shortest_calls: The shortest spelling that the rewriter finds, with
            its size and calls. Duels and fronts go by these.
        overall, regions: Its bounds on the whole domain, and in each named region.
        in_doubles: Its largest error as measured in double precision, if that passes the bound.
        on_grid: If it has no bound, its largest error on a dense grid.
        descends_from: The rival whose form a find's search started from.
    """

    name: str
    title: str
    expression: str
    size: int
    calls: int
    digits: int
    least_size: int
    shortest: str
    shortest_calls: int
    is_find: bool
    overall: Bound
    regions: Mapping[str, Bound]
    in_doubles: float | None
    on_grid: float | None
    descends_from: str | None
    description: str
    source: str


@dataclass(frozen=True)
class Match:
    """A rival against the best proved find within some caps.

    Attributes:
        find: Its place among the field's `formulas`, or None if there is none within the caps.
        gain: The rival's error is at least this many times the find's.
        lost_regions: Where the rival is proved better, though the find wins overall.
    """

    find: int | None
    verdict: Verdict
    gain: float | None = None
    lost_regions: Sequence[str] = ()


def study(fields: Sequence[Field]) -> dict[str, Any]:
    """The first field is the problem's own, and any others are its variants."""
    results = [_field(field) for field in fields]
    duels = [duel for field in results for duel in field["duels"]]
    won = {
        caps: sum(duel[caps].verdict == Verdict.FIND for duel in duels)
        for caps in ("size", "size_and_calls")
    }
    budgets = {"pocket": POCKET, "balanced": BALANCED}
    return {"fields": results, "keystrokes": budgets, "score": {"rivals": len(duels), **won}}


def _field(field: Field) -> dict[str, Any]:
    formulas = [*field.rivals, *field.finds]
    entries = [
        _entry(field.problem, f, is_find=n >= len(field.rivals)) for n, f in enumerate(formulas)
    ]
    ranked = sorted(zip(entries, formulas, strict=True), key=lambda pair: _order(pair[0]))
    entries, formulas = [entry for entry, _ in ranked], [formula for _, formula in ranked]
    places = range(len(entries))
    proved = [place for place in places if entries[place].overall.upper < math.inf]
    finds = [place for place in proved if entries[place].is_find]
    rivals = [place for place in places if not entries[place].is_find]
    featured = _featured(entries, finds)
    drawn = [*featured.values(), *[place for place in rivals if place in proved][:_RIVALS_DRAWN]]
    return {
        "problem": field.problem.summary(),
        "stale": field.stale,
        "formulas": entries,
        "ranks": _ranks([entry.overall for entry in entries]),
        "region_ranks": {
            name: _ranks([e.regions[name] for e in entries]) for name in field.problem.regions
        },
        # The entries are best first, so a place stands for an error.
        "by_size": pareto_front(proved, cost=lambda place: entries[place].least_size, error=float),
        "by_calls": pareto_front(
            proved, cost=lambda place: _fewest_calls(entries[place]), error=float
        ),
        "duels": [
            {
                "rival": place,
                "size": _match(entries, entries[place], finds, math.inf),
                "size_and_calls": _match(
                    entries, entries[place], finds, _fewest_calls(entries[place])
                ),
            }
            for place in sorted(rivals, key=lambda place: entries[place].least_size)
        ],
        "featured": featured,
        "rationals": _rationals(field.problem, entries, finds),
        "curves": list(error_curves(field.problem, {p: formulas[p] for p in drawn}))
        if drawn
        else [],
        "outside": list(outside(field.problem, formulas)),
        "searches": field.searches,
    }


def _rationals(
    problem: Problem, entries: Sequence[Entry], finds: Sequence[int]
) -> list[dict[str, Any]]:
    """Each rational, with the best find of no more nodes and calls, and of no more nodes."""

    def best(rational: Baseline, calls: float) -> int | None:
        return next(_within(entries, finds, rational.least_size, calls), None)

    least, most = _BASELINE_SIZES
    largest = min(max([least, *(entry.least_size for entry in entries)]), most)
    return [
        {"rational": each, "size": best(each, math.inf), "size_and_calls": best(each, each.calls)}
        for each in rational_baseline(problem, largest, _BASELINE_GAIN)
    ]


def _within(
    entries: Sequence[Entry], places: Iterable[int], size: int, calls: float
) -> Iterator[int]:
    """Those that are within both caps, as written or in their shortest spelling."""
    for place in places:
        entry = entries[place]
        spellings = (entry.size, entry.calls), (entry.least_size, entry.shortest_calls)
        if any(nodes <= size and made <= calls for nodes, made in spellings):
            yield place


def _order(entry: Entry) -> tuple[float, int, int, bool, str]:
    return _level(entry.overall.upper), entry.least_size, entry.calls, entry.is_find, entry.name


def _fewest_calls(entry: Entry) -> int:
    return min(entry.calls, entry.shortest_calls)


def _featured(entries: Sequence[Entry], finds: Sequence[int]) -> dict[str, int]:
    """The most accurate find within each budget of keystrokes, unless a smaller budget has it."""
    keys = {p: keystrokes(entries[p].size, entries[p].digits, entries[p].calls) for p in finds}
    featured: dict[str, int] = {}
    for use, budget in {"pocket": POCKET, "balanced": BALANCED, "accurate": math.inf}.items():
        place = next((place for place in finds if keys[place] <= budget), None)
        if place is not None and place not in featured.values():
            featured[use] = place
    return featured


def _entry(problem: Problem, formula: Formula, *, is_find: bool) -> Entry:
    parts, spelling = problem.region_problems(), shortest(formula.tree)
    boxes = {
        name: {v.name: (v.low, v.high) for v in part.variables} for name, part in parts.items()
    }
    proofs = prove_nested(boxes, lambda name: certify(formula, problem=parts[name]))
    proof, *inner = proofs.values()
    on_grid = error_on(dense_table(problem), formula)
    measured = max(on_grid, far_error_in_doubles(problem, formula.tree))
    # A region's own bound may pass the whole domain's by the proof's tolerance.
    capped = (replace(each, upper=min(each.upper, proof.upper)) for each in inner)
    return Entry(
        *(formula.name, formula.label, formula.expression),
        size=formula.size,
        calls=formula.calls,
        digits=formula.digits,
        least_size=trees.size(spelling),
        shortest=to_text(spelling),
        shortest_calls=trees.calls(spelling),
        is_find=is_find,
        overall=Bound.of(proof),
        regions=dict(zip(problem.regions, map(Bound.of, capped), strict=True)),
        in_doubles=measured if measured > _ROUNDING_MARGIN * _level(proof.upper) else None,
        on_grid=None if proof.is_bounded else on_grid,
        descends_from=formula.origin.get(ANCESTOR),
        description="" if is_find else formula.description,
        source=formula.source,
    )


def _level(error: float) -> float:
    return max(error, _NEGLIGIBLE)


def _beats(one: Bound, other: Bound) -> bool:
    return _level(one.upper) < other.lower


def _ranks(bounds: Sequence[Bound]) -> list[int | None]:
    return ranks([(bound.lower, _level(bound.upper)) for bound in bounds])


def _match(entries: Sequence[Entry], rival: Entry, finds: Iterable[int], calls: float) -> Match:
    place = next(_within(entries, finds, rival.least_size, calls), None)
    if place is None:
        return Match(None, Verdict.RIVAL if rival.overall.upper < math.inf else Verdict.OPEN)
    find, bar = entries[place], rival.overall
    if rival.on_grid is not None:  # a 0/0 along one curve should not hand a find the win
        bar = replace(bar, lower=min(bar.lower, rival.on_grid))
    if not _beats(find.overall, bar):
        return Match(place, Verdict.RIVAL if _beats(bar, find.overall) else Verdict.OPEN)
    lost = [name for name, bound in rival.regions.items() if _beats(bound, find.regions[name])]
    return Match(place, Verdict.FIND, bar.lower / _level(find.overall.upper), lost)
