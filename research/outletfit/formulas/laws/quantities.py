"""Whether a law suits a column, to judge by the column's heading.

Antoine's equation can draw a growth curve, but nobody would publish it for a column of ages.
"""

import re
from functools import lru_cache

_WORDS = {
    "time": "time age duration second sec minute hour hr day week month year",
    "temperature": "temperature temp",
    "concentration": "concentration conc dose dosage substrate nutrient",
}
_ANY = "predictor quantity cause position factor"  # how a law for any quantity names its variable


def suits(meaning: str, heading: str) -> bool:
    """False only if the heading names one quantity, and a law's variable means another."""
    kinds = [words for words in _WORDS.values() if _has(heading, words)]
    return len(kinds) != 1 or not meaning or _has(meaning, f"{kinds[0]} {_ANY}")


@lru_cache(maxsize=1024)  # each heading is asked about for every law
def _has(text: str, words: str) -> bool:
    name = re.split(r"[(\[]", text)[0]  # a speed in km/hour is no time
    found = {word.lower().removesuffix("s") for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)}
    return "per" not in found and not found.isdisjoint(words.split())
