"""The folder of `search --out`, which holds the formulas of one search at a time.

A list of what the last search wrote, with checksums, says which files may be replaced.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from outletfit.errors import InputError
from outletfit.files import MAX_TOML_BYTES, read_bytes, write_atomically
from outletfit.formulas.storage import read_formula

_LIST, _LOCK, _EARLIER = ".outletfit-search.json", ".outletfit-search.lock", "earlier"
_FORMAT = 1
_FORMULA_FILE = re.compile(r"seed\d+-size\d+\.toml")
_ABANDONED = 600  # seconds, after which a lock is that of a search which was killed


class SearchFolder:
    """Made when a search begins, so that it can tell if another saves there in the meantime."""

    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        self._listed = _stored_list(path)

    @contextmanager
    def saving(self, names: Collection[str], inputs: Collection[Path]) -> Iterator[Path]:
        """A folder in which to write the formula files `names`, which are then its only ones.

        It is `path`, or a new one beside it if another search has taken that.
        """
        asked = self.path
        others = (Path(f"{os.path.abspath(asked)}-{number}") for number in count(2))  # noqa: PTH100
        while not self._take():
            self.path, self._listed = next(path for path in others if not path.exists()), {}
        if self.path != asked:
            self.notes.append(f"Another search has saved in {asked}, so this one uses {self.path}.")
        try:
            stale = self._make_room(names, {path.resolve() for path in inputs})
            before = self._optional_files()
            yield self.path
            fresh = [
                name for name, stamp in self._optional_files().items() if stamp != before.get(name)
            ]
            stale += [
                self.path / name for name in before if name not in fresh and self._is_ours(name)
            ]
            for path in stale:  # last, so that a failure loses nothing
                path.unlink(missing_ok=True)
            files = {name: _checksum(self.path / name) for name in (*names, *fresh)}
            document = {"format": _FORMAT, "saved": time.time_ns(), "files": files}
            write_atomically(self.path / _LIST, json.dumps(document, indent=1))
        finally:
            (self.path / _LOCK).unlink(missing_ok=True)

    def _take(self) -> bool:
        lock = self.path / _LOCK
        self.path.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            if time.time() - lock.stat().st_mtime > _ABANDONED:
                lock.unlink()
        try:
            lock.touch(exist_ok=False)
        except FileExistsError:
            return False
        if _stored_list(self.path) != self._listed:
            lock.unlink()
            return False
        return True

    def _optional_files(self) -> dict[str, tuple[int, int]]:
        """The figures and tables that only some reports have, each with a stamp of its version."""
        paths = (*self.path.glob("figures/*.*"), *self.path.glob("constants.*"))
        found = {path.relative_to(self.path).as_posix(): path.lstat() for path in paths}
        return {name: (each.st_ino, each.st_mtime_ns) for name, each in found.items()}

    def _is_ours(self, name: str) -> bool:
        """Whether the last search wrote this file, and it has not changed since."""
        written = self._listed.get("files")
        return isinstance(written, dict) and written.get(name, "") == _checksum(self.path / name)

    def _make_room(self, names: Collection[str], inputs: Collection[Path]) -> list[Path]:
        """Set aside what must not be lost, and give the last search's files that can go."""
        stale, moved = [], []
        for path in sorted(self.path.glob("seed*.toml")):
            if not _FORMULA_FILE.fullmatch(path.name):
                continue
            if self._is_ours(path.name) and path.resolve() not in inputs:
                stale += [path] * (path.name not in names)
            elif path.name in names or _is_a_find(path):
                moved.append(path)
        if moved:
            places = (self.path / (_EARLIER if n == 1 else f"{_EARLIER}-{n}") for n in count(1))
            aside = next(place for place in places if not place.exists())
            aside.mkdir()
            for path in moved:
                path.rename(aside / path.name)
            self.notes.append(f"Formula files of an earlier search were moved to {aside}.")
        return stale


def _stored_list(folder: Path) -> dict[str, object]:
    with suppress(InputError, ValueError, RecursionError):
        document = json.loads(read_bytes(folder / _LIST, MAX_TOML_BYTES))
        return document if isinstance(document, dict) else {}
    return {}


def _checksum(path: Path) -> str | None:
    with suppress(InputError):
        return hashlib.sha256(read_bytes(path, MAX_TOML_BYTES)).hexdigest()
    return None


def _is_a_find(path: Path) -> bool:
    with suppress(InputError):
        return "seed" in read_formula(path).origin
    return False
