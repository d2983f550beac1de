"""The exceptions that reach users. Their messages name the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches


class OutletfitError(Exception):
    """A failure that the command line shows as a message, without a traceback."""


class InputError(OutletfitError, ValueError):
    """A value, formula or file that cannot be used as given."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" for the nearest known name, or nothing if none is near."""
    by_folded_case = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name.casefold(), by_folded_case, n=1)
    return f" Did you mean {by_folded_case[nearest[0]]!r}?" if nearest else ""


def shorten(text: str, width: int = 60) -> str:
    """Cut users' text to a length that fits in a message."""
    return text if len(text) <= width else text[: width - 1] + "…"
