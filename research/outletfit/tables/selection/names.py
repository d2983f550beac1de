"""Which column a typed name means, and which unit a heading states."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence

from outletfit.errors import InputError, shorten, suggestion
from outletfit.formulas.naming import without_accents
from outletfit.formulas.parser import underscored

_MAX_LISTED = 20
_STATED_UNIT = re.compile(r"(?<=.)(?:\((.+)\)|\[(.+)\]|,\s(.+)|\s/\s(.+)|(%))$")


def spellings(name: str, wanted: Collection[str]) -> list[str]:
    """The names among `wanted` that mean the variable `name`: `log_` also answers to `log`."""
    return sorted(other for other in wanted if underscored(other) == name)


def heading_unit(heading: str) -> str:
    """The unit in a heading such as `Q (l/s)`, `Q [l/s]`, `Q, l/s`, `Q / l/s` or `CU %`."""
    found = _STATED_UNIT.search(heading[:200])
    return next(filter(None, found.groups())).strip() if found else ""


_SPELLINGS: tuple[Callable[[str], str], ...] = (
    lambda text: unicodedata.normalize("NFKC", " ".join(text.split())),
    lambda text: without_accents("".join(text.split())).casefold(),
)


def matching_columns(typed: str, headings: Sequence[str], names: Sequence[str]) -> list[int]:
    """The columns with this heading or name: as typed, or else in any case and without accents."""
    for spelling in _SPELLINGS:
        for labels, text in ((headings, typed), (names, typed), (names, underscored(typed))):
            found = [i for i, label in enumerate(labels) if spelling(label) == spelling(text)]
            if found:
                return found
    return []


def find_column(typed: str, headings: Sequence[str], names: Sequence[str]) -> int:
    """The one column that `typed` means."""
    found = matching_columns(typed, headings, names)
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"{shorten(typed)!r} could be any of {len(found)} columns: "
            f"{list_columns(headings, names, found)}. Give them distinct headings, or type one "
            "exactly."
        )
    raise InputError(
        f"There is no column {shorten(typed)!r}.{suggestion(shorten(typed), [*headings, *names])} "
        f"The columns are {list_columns(headings, names)}."
    )


def find_name(typed: str, names: Collection[str], headings: Mapping[str, str]) -> str:
    """The one of a Table's columns that `typed` means."""
    return [*names][find_column(typed, [headings.get(name, name) for name in names], [*names])]


def list_columns(
    headings: Sequence[str], names: Sequence[str], indices: Sequence[int] | None = None
) -> str:
    """Columns for a message, each by its name in formulas and by its heading if that differs."""
    chosen = range(len(names)) if indices is None else indices
    shown = [
        names[i] if headings[i] in ("", names[i]) else f"{names[i]} ({shorten(headings[i])!r})"
        for i in chosen[:_MAX_LISTED]
    ]
    more = f" and {len(chosen) - _MAX_LISTED} more" if len(chosen) > _MAX_LISTED else ""
    return ", ".join(shown) + more
