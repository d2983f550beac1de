"""Halls of fame and programs as JSON values.

Programs are postfix text: `x0` is a variable, `p0` a named part, `f0` a user's function,
and `~1.5` a tuned constant.
"""

import math
from dataclasses import replace
from typing import Any

from outletfit.fitting.likelihood.noise import Noise
from outletfit.records import to_plain
from outletfit.search.evolution.hall_of_fame import HallOfFame, History, Outcome
from outletfit.search.expression.defined import searched
from outletfit.search.expression.operators import CODES, NAMES, arity
from outletfit.search.expression.program import Effect, Program
from outletfit.search.groups.programs import MAX_GROUPED
from outletfit.search.kernels.layout import (
    DEFINED,
    FIXED,
    HOLE,
    MAX_PARTS,
    MAX_SIZE,
    NEG,
    PART,
    TUNED,
    VARIABLE,
)
from outletfit.search.problem.task import SearchTask
from outletfit.search.scoring.candidates import Candidate, Evidence

_COUNTS = ("islands", "steps", "exact_since")
_WORDS = {**NAMES, NEG: "neg", HOLE: "?", **{PART + k: f"p{k}" for k in range(MAX_PARTS)}}
_CODES = {**CODES, "neg": NEG, **{f"p{k}": PART + k for k in range(MAX_PARTS)}}


def postfix(program: Program) -> str:
    def word(op: int, number: float) -> str:
        if op in (TUNED, FIXED):
            return "~" * (op == TUNED) + repr(number)
        if DEFINED <= op < TUNED:
            return f"f{op - DEFINED}"
        return f"x{op - VARIABLE}" if op >= VARIABLE else _WORDS[op]

    return " ".join(map(word, program.ops, program.numbers))


def stored_history(history: History) -> dict[str, Any]:
    oldest = history.halls[0]
    counts = {key: getattr(oldest, key) for key in _COUNTS}
    return {
        "hall": {
            **counts,
            "finds": [_stored_candidate(candidate) for candidate in oldest.candidates],
            "laws": [_stored_candidate(candidate) for candidate in oldest.laws],
        },
        "outcomes": [_stored_outcome(outcome) for outcome in history.outcomes],
    }


def _stored_program(program: Program) -> dict[str, Any]:
    effects = {"effects": to_plain(program.effects)} if program.effects else {}
    return {"postfix": postfix(program), "head": program.head, "tail": program.tail} | effects


def _stored_candidate(candidate: Candidate) -> dict[str, Any]:
    evidence = {"evidence": to_plain(candidate.evidence)} if candidate.evidence else {}
    return {
        **_stored_program(candidate.program),
        "error": candidate.error,
        "hard_rows": candidate.hard_rows,
    } | evidence


def _stored_outcome(outcome: Outcome) -> dict[str, Any]:
    return {
        "steps": outcome.steps,
        "age": outcome.age,
        "finds": [_stored_candidate(candidate) for candidate in outcome.candidates],
        "survivors": [_stored_program(program) for program in outcome.survivors],
    }


class Restorer:
    """The kernels trust their input, so every property that they rely on is checked."""

    def __init__(self, task: SearchTask) -> None:
        self._task = task

    def history(self, document: dict[str, Any]) -> History:
        stored, width = document["hall"], self._task.settings.islands
        islands, steps, exact_since = (count(stored[key]) for key in _COUNTS)
        finds, laws = (map(self._candidate, e) for e in (stored["finds"], stored.get("laws", ())))
        oldest = HallOfFame(tuple(finds), islands, steps, exact_since, tuple(laws))
        outcomes = [self._outcome(outcome) for outcome in document["outcomes"]]
        require(len(outcomes) <= width)
        return History(width, oldest, outcomes)

    def _outcome(self, stored: dict[str, Any]) -> Outcome:
        candidates = tuple(map(self._candidate, stored["finds"]))
        survivors = tuple(map(self._program, stored["survivors"]))
        return Outcome(count(stored["steps"]), candidates, survivors, count(stored["age"]))

    def _candidate(self, stored: dict[str, Any]) -> Candidate:
        error, evidence = _positive(stored["error"]), None
        if kept := stored.get("evidence"):
            noise = Noise(float(kept["noise"]["floor"]), self._rows(kept["noise"]["outliers"]))
            require(noise.floor >= 0)
            traits = str(kept.get("law", "")), bool(kept.get("determined", True))
            evidence = Evidence(
                noise, _positive(kept["scatter"]), _positive(kept["score"]), *traits
            )
        return Candidate(self._program(stored), error, self._rows(stored["hard_rows"]), evidence)

    def _rows(self, stored: list[int]) -> tuple[int, ...]:
        require(all(count(row) < len(self._task.rows) for row in stored))
        return tuple(stored)

    def _program(self, stored: dict[str, Any]) -> Program:
        ops, numbers = zip(*map(self._node, stored["postfix"].split()), strict=True)
        depth = 0
        for op in ops:
            depth += 1 - arity(op)
            require(depth > 0)
        require(depth <= MAX_PARTS + 1 and len(ops) <= min(MAX_SIZE, self._task.settings.max_size))
        program = Program(ops, numbers, count(stored["head"]), count(stored["tail"]))
        require(program.first[program.editable[-1]] == program.head)
        uses = ((node, op - PART) for node, op in enumerate(ops) if PART <= op < VARIABLE)
        require(all(program.roots[number] < node for node, number in uses))
        effects = tuple(map(self._effect, stored.get("effects", ())))
        nodes = [effect.node for effect in effects]
        require(nodes == sorted(set(nodes) & set(program.tuned)) and len(nodes) <= MAX_GROUPED)
        return replace(program, effects=effects)

    def _effect(self, stored: dict[str, Any]) -> Effect:
        label, values = count(stored["label"]), tuple(map(float, stored["values"]))
        require(len(values) == len(self._task.labels[label].levels))
        require(all(map(math.isfinite, values)))
        name = stored["name"]
        require(name in ("", *(effect.name for effect in self._task.template.effects)))
        return Effect(count(stored["node"]), label, values, _positive(stored["precision"]), name)

    def _node(self, word: str) -> tuple[int, float]:
        if word in _CODES:
            return _CODES[word], 0.0
        if word.startswith("f"):
            require(0 <= int(word[1:]) < len(searched()))
            return DEFINED + int(word[1:]), 0.0
        if word.startswith("x"):
            require(0 <= int(word[1:]) < len(self._task.variables))
            return VARIABLE + int(word[1:]), 0.0
        number = float(word.removeprefix("~"))
        require(math.isfinite(number))
        return TUNED if word.startswith("~") else FIXED, number


def require(condition: bool) -> None:
    if not condition:
        raise ValueError


def count(value: Any) -> int:
    require(type(value) is int and 0 <= value < 2**62)
    return int(value)


def _positive(value: Any) -> float:
    require(0 < value < math.inf)
    return float(value)
