"""A search's state as a JSON file, from which the same command carries on."""

import json
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

from outletfit.errors import InputError, OutletfitError
from outletfit.files import StrPath, check_format, naming, read_bytes, write_atomically
from outletfit.records import to_plain
from outletfit.search.evolution.hall_of_fame import History
from outletfit.search.evolution.state import State
from outletfit.search.expression.operators import CODES
from outletfit.search.problem.defaults import CURRENT, FIRST, HELD_OUT, Defaults
from outletfit.search.problem.settings import SearchSettings
from outletfit.search.runtime.fingerprint import (
    bitwise_digest,
    errors_recur,
    fingerprint,
    is_computed,
    same_table,
)
from outletfit.search.runtime.first_reader import rows_left_out, without_rows
from outletfit.search.runtime.stored import Restorer, count, postfix, require, stored_history
from outletfit.search.scoring.criterion import Stage
from outletfit.tables.sheet import list_rows
from outletfit.tables.table import Table
from outletfit.version import full_version

FORMAT = 3
KIND = "outletfit search checkpoint"
MAX_BYTES = 100_000_000

_log = logging.getLogger("outletfit.search")


class Checkpoint:
    """`defaults` are those under which the file was begun, or today's if there is none yet."""

    def __init__(self, path: StrPath) -> None:
        self._path, self._request = Path(path), dict[str, Any]()
        self.failure: str | None = None  # if the last write failed
        self.defaults = CURRENT
        self._left_out: list[int] | None = None  # the table's rows that the search never had
        with _opened(self._path) as document:
            self._document = document
            if document is not None:
                self.defaults = _defaults(document)

    def table_as_begun(self, table: Table) -> tuple[Table, list[str]]:
        """The table without any rows that an earlier release took for totals, and a note."""
        if (document := self._document) is None or table.is_exact:
            return table, []
        with naming(self._path), _as_damage():
            if document["format"] <= 2:
                self._left_out = rows_left_out(table, document["request"]["table"])
            elif all(count(row) < table.rows for row in document.get("left_out", [])):
                self._left_out = document.get("left_out")
        if not self._left_out:
            return table, []
        rows = list_rows([table.row_number(row) for row in self._left_out])
        note = f"Left out {rows}, as when the checkpoint was begun. A new search uses every row."
        return without_rows(table, self._left_out), [note]

    def resume(self, state: State) -> tuple[float, list[str]]:
        """Put any saved work into a new state. Returns the seconds that it took, and notes."""
        self._request, document = _describe_request(state), self._document
        if document is None:
            self._write(state, 0.0)  # a path that cannot be written fails now
            return 0.0, []
        with naming(self._path), _as_damage():
            self._check_request(document["request"])
            is_matched = document["format"] <= 2 and self._left_out is not None
            if not (is_matched or _is_of_table(document, state)):
                raise _different("table")
            require(0 <= document["seconds"] < math.inf)
            self._restore(document, state)
        notes = [
            f"Resumed after {state.hall.steps:,} steps and {document['seconds']:.1f} s, "
            "which count towards the budget."
        ]
        if (writer := document.get("outletfit", "0.1.0")) != full_version():
            notes.append(
                f"The checkpoint was written by outletfit {writer!s:.40}, and this is "
                f"{full_version()}. Its formulas are kept, but the seed alone will not repeat them."
            )
        return float(document["seconds"]), notes

    def save(self, state: State, seconds: float) -> None:
        """A failure, as on a full disk, leaves the last good file and lets the search go on."""
        try:
            self._write(state, seconds)
            self.failure = None
        except (OutletfitError, OSError) as error:
            if self.failure is None:
                _log.warning("Note: %s The search goes on, and will try again.", error)
            self.failure = f"The checkpoint is not up to date: {error}"

    def _write(self, state: State, seconds: float) -> None:
        document = {
            "format": FORMAT,
            "kind": KIND,
            "outletfit": full_version(),
            "request": self._request,
            "conventions": to_plain(self.defaults),
            "seconds": seconds,
            "stage": asdict(state.stage),
            **stored_history(state.history),
            **({"left_out": self._left_out} if self._left_out else {}),
        }
        write_atomically(self._path, json.dumps(document, allow_nan=False))

    def _check_request(self, saved: dict[str, Any]) -> None:
        # What format 1 does not state was not there to be asked for.
        unstated: dict[str, Any] = {
            "beat": None,
            "criterion": None,
            **{f.name: f.default for f in fields(SearchSettings)},
            **{key: [] for key in ("units", "require", "domain", "define")},
        }
        for key, value in self._request.items():
            before = saved[key] if key in saved else unstated[key]
            if key == "table" or (key == "holdout" and before is None and self._by_default(value)):
                continue
            if before != value:
                raise _different(f"{key} ({before}, not {value})")

    def _by_default(self, holdout: float | None) -> bool:
        """Format 1 stores the default share of held-out rows as null."""
        return self.defaults.always_holds_out and holdout == HELD_OUT

    def _restore(self, document: dict[str, Any], state: State) -> None:
        state.history = _history(document, state)
        if any(
            bool(candidate.evidence) != bool(state.task.error_model.noises)
            for candidate in state.hall.candidates
        ):
            state.history = History(state.history.width, state.rescored())  # format 1's squares


def _history(document: dict[str, Any], state: State) -> History:
    """The stored work, once the state has entered the stored stage."""
    stored = document.get("stage", asdict(Stage()))
    added = tuple(map(count, stored["added"]))
    require(all(row < state.split.table.rows for row in added))
    words = (str(stored.get(key, ""))[:200] for key in ("reason", "differenced"))
    state.enter(Stage(bool(stored["exact"]), added, count(stored["reviewed"]), *words))
    return Restorer(state.task).history(document)


def _is_of_table(document: dict[str, Any], state: State) -> bool:
    saved, table = document["request"]["table"], state.split.table
    if document["format"] > 2:
        return same_table(saved, fingerprint(table))
    if (same_bits := saved == bitwise_digest(table)) or not is_computed(table):
        return same_bits
    try:
        history = _history(document, state)
    except ValueError:  # it names rows or variables that this table lacks
        return False
    later = (each for outcome in history.outcomes for each in outcome.candidates)
    candidates = [*history.halls[0].candidates, *later]
    return errors_recur(candidates, state.task)


def _different(what: str) -> InputError:
    return InputError(
        f"This checkpoint is of a search with a different {what}. "
        "Repeat that search's options, or name another file."
    )


def _defaults(document: dict[str, Any]) -> Defaults:
    stored = document.get("conventions", to_plain(FIRST))
    require(all(name in CODES for group in stored["groups"].values() for name in group))
    return Defaults(**stored | {"groups": {**CURRENT.groups, **stored["groups"]}})


@contextmanager
def _opened(path: Path) -> Iterator[dict[str, Any] | None]:
    """The document, if there is one."""
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        yield None
        return
    data = read_bytes(path, MAX_BYTES)
    with naming(path), _as_damage():
        document = json.loads(data)
        check_format(document, FORMAT)
        require(document["kind"] == KIND)
        yield document


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError, OverflowError):
        raise InputError(
            "This is not a search checkpoint, or it is damaged. It was left as it is: "
            "name another file, or delete it to start afresh."
        ) from None


def _describe_request(state: State) -> dict[str, Any]:
    task, table, rival = state.task, state.split.table, state.request.rival
    return {
        "table": fingerprint(table),
        **to_plain(asdict(task.settings)),
        "template": postfix(task.template),
        "start": task.start and postfix(task.start),
        "criterion": state.request.criterion_name,
        "beat": rival and rival.expression,
    }
