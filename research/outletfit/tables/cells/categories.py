"""A column of a few words, such as kinds of soil, as variables that are 0 or 1."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.formulas.naming import cell_text, formula_names
from outletfit.tables.cells.columns import Column
from outletfit.tables.cells.numerals import Kind

MAX_CATEGORIES = 12

_NUMBER_GONE_WRONG = re.compile(r"\W*\d[\d\W]*|\W*\d+[.,]\d.*")


@dataclass(frozen=True)
class Indicator:
    """The variable that is 1 where the column at `index` holds `category`, and 0 elsewhere."""

    index: int
    category: str

    def values(self, column: Column) -> FloatArray:
        assert column.texts is not None
        spellings = {text for text in set(column.texts) if cell_text(text) == self.category}
        return np.fromiter(map(spellings.__contains__, column.texts), bool).astype(np.float64)


def categories_of(column: Column) -> list[str]:
    """A column's categories in order, or none if it holds names, remarks or damaged numbers."""
    words = int(column.where(Kind.TEXT).sum())
    if column.texts is None or column.is_number.any() or 2 * words <= len(column.texts):
        return []
    spellings = set(column.texts)
    if len(spellings) > 10 * MAX_CATEGORIES:
        return []
    found = sorted(set(map(cell_text, spellings)) - {""})
    # Where few rows share a word, its indicator would only learn those rows by heart.
    is_few = 2 <= len(found) <= min(MAX_CATEGORIES, words // 2)
    return found if is_few and not any(map(_NUMBER_GONE_WRONG.fullmatch, found)) else []


def indicators_of(
    column: Column, index: int, name: str, taken: Collection[str]
) -> dict[str, Indicator]:
    """An indicator for each category, named as `soil_clay` is, and by none of the names `taken`."""
    found = categories_of(column)
    names = indicator_names(name, found, taken)
    return {new: Indicator(index, category) for new, category in zip(names, found, strict=True)}


def indicator_names(name: str, categories: Sequence[str], taken: Collection[str]) -> Sequence[str]:
    stem = name.rstrip("_")[:20]
    headings = [re.sub(r"\W+", " ", f"{stem} {category}") for category in categories]
    return formula_names([*taken, *headings])[len(taken) :] if categories else ()
