"""Case files, and how the options typed beside one override it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from outletfit.cli.lateral.options import KEYS, REPEATABLE
from outletfit.errors import InputError
from outletfit.files import check_format, check_keys, naming, read_toml
from outletfit.hydraulics.lateral import Place

FORMAT = 1
HEADS: dict[str, Place] = {"inlet-head": "inlet", "end-head": "end", "mean-head": "mean"}


@dataclass(frozen=True)
class Entry:
    """The texts given for one key, and the case file that they came from, if any."""

    key: str
    texts: tuple[str, ...]
    case: Path | None = None

    @property
    def place(self) -> str:
        return f"{self.case}: {self.key}" if self.case else f"--{self.key}"


def gather(options: Mapping[str, Any], case: Path | None) -> dict[str, Entry]:
    """Merge click's values over those of the case file."""
    typed = {}
    for key in KEYS:
        value = options.get(key.replace("-", "_"))
        if value is not None and value != ():
            typed[key] = Entry(key, value if isinstance(value, tuple) else (value,))
    stored = read_case(case) if case else {}
    if typed.keys() & HEADS.keys():
        stored = {key: entry for key, entry in stored.items() if key not in HEADS}
    return stored | typed


def read_case(path: Path) -> dict[str, Entry]:
    document = read_toml(path)
    with naming(path):
        check_format(document, FORMAT)
        values = {key.lower().replace("_", "-"): value for key, value in document.items()}
        if len(values) < len(document):
            raise InputError("A key is given twice, in two spellings. Keep one.")
        values.pop("format", None)
        for key, value in values.items():
            if isinstance(value, dict):
                raise InputError(f"Remove the [{key}] heading: a case file is a flat list of keys.")
        check_keys(values, (*KEYS, "format"))
        return {key: Entry(key, _texts(key, value), path) for key, value in values.items()}


def _texts(key: str, value: object) -> tuple[str, ...]:
    items = value if isinstance(value, list) and key in REPEATABLE else [value]
    if not items or any(type(item) not in (str, int, float) for item in items):
        many = ", or a list of them" if key in REPEATABLE else ""
        raise InputError(f"{key!r} must be a number or text in quotes{many}.")
    return tuple(map(str, items))
