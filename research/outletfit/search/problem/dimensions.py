"""The columns' dimensions, and the products of columns that have none or have the target's.

This is dimensional analysis: the products that have none are the groups of Buckingham's π theorem.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import chain, combinations, islice, product

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten, suggestion
from outletfit.formulas import tree as trees
from outletfit.formulas.tree import Binary, Call, Name, Node
from outletfit.search.kernels.layout import MAX_TERM_SIZE
from outletfit.tables.table import Table
from outletfit.units import Doubt, dimension_of, doubts_in

_MOST_FACTORS = 5
_MOST_COLUMNS = 16  # their subsets are tried one by one
_MOST_READINGS = 256  # of the doubtful symbols together, the likeliest first
_MOST_GROUPS, _MOST_SCALES = 10, 6
_FINEST_POWER = 12  # an exponent is a fraction with a divisor of this below the line
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


@dataclass(frozen=True)
class Dimensions:
    """`codes` are the variables' dimensions and the target's, each as one number.

    `groups` are dimensionless products of columns, and `scales` have the target's dimension.
    """

    codes: tuple[float, ...]
    groups: tuple[Node, ...]
    scales: tuple[Node, ...]
    notes: tuple[str, ...]


def find_dimensions(table: Table, given: Mapping[str, str]) -> Dimensions:
    if len(table.variables) > _MOST_COLUMNS:
        raise InputError(
            f"--dimensions takes up to {_MOST_COLUMNS} variables, and the table has "
            f"{len(table.variables)}. Choose some with --columns."
        )
    names = [*table.variables, table.target_name]
    units = {**table.units, **{_column(name, table): unit for name, unit in given.items()}}
    if not any(name in units for name in names):
        raise InputError(
            "--dimensions needs the columns' units. Put them in the headings, as in 'Q (l/s)', "
            "or give them as --unit Q=l/s."
        )
    written = [units.get(name, "1") for name in names]
    doubts = {name: _doubts(name, unit) for name, unit in zip(names, written, strict=True)}
    chosen = _best_meanings(written, list(dict.fromkeys(chain(*doubts.values()))))
    notes = [
        _doubt_note(doubt, meaning, [name for name in names if doubt in doubts[name]])
        for doubt, meaning in chosen.items()
    ]
    matrix = _dimensional_matrix(written, chosen)
    columns, wanted = matrix[:, :-1], matrix[:, -1]
    scales = _smallest(_scales(columns, wanted), names, _MOST_SCALES)
    if wanted.any() and not scales:
        raise InputError(
            f"No product of the columns has the dimension of {table.target_name} "
            f"({units[table.target_name]}). A quantity is missing, perhaps a constant such as g: "
            "add it as a column with its unit, or search without --dimensions."
            + "".join(f" {note}" for note in notes)
        )
    bare = [name for name in names if name not in units and name not in table.indicators]
    if bare:
        listed = ", ".join(bare)
        notes.append(f"With no unit, these count as pure numbers: {listed}. --unit gives one.")
    codes = np.sqrt(_PRIMES[: len(matrix)]) @ matrix
    groups = _smallest(_groups(columns), names, _MOST_GROUPS)
    return Dimensions(tuple(codes.tolist()), groups, scales, tuple(notes))


def _column(typed: str, table: Table) -> str:
    """The column that a name or a heading stands for."""
    headings = {heading: name for name, heading in table.labels.items()}
    headings |= {name: name for name in (*table.variables, table.target_name)}
    headings.setdefault(re.split(r"\s*[(\[]", table.target_name)[0], table.target_name)
    if typed not in headings:
        hint = suggestion(typed, headings)
        raise InputError(f"--unit names {shorten(typed)!r}, which is not a column in use.{hint}")
    return headings[typed]


def _doubts(name: str, unit: str) -> list[Doubt]:
    try:
        dimension_of(unit)
        return doubts_in(unit)
    except InputError as error:
        raise InputError(
            f"Column {shorten(name)!r}: {error} Give its unit with --unit, or 1 for none."
        ) from None


def _dimensional_matrix(units: Sequence[str], chosen: Mapping[Doubt, str]) -> FloatArray:
    """A row for each base dimension, with its power in each unit."""
    each = [dimension_of(unit, chosen) for unit in units]
    bases = sorted({base for dimension in each for base in dimension})
    return np.array([[d.get(base, 0.0) for d in each] for base in bases]).reshape(-1, len(units))


def _best_meanings(units: Sequence[str], doubts: Sequence[Doubt]) -> dict[Doubt, str]:
    """The meanings with which the target, and then the most columns, can be in a sound formula."""

    def usable(chosen: Mapping[Doubt, str]) -> tuple[bool, int]:
        matrix = _dimensional_matrix(units, chosen)
        rank = np.linalg.matrix_rank(matrix)
        # A column's dimension can cancel only if the others span it.
        spanned = [
            bool(np.linalg.matrix_rank(np.delete(matrix, column, axis=1)) == rank)
            for column in range(len(units))
        ]
        return spanned[-1], sum(spanned)

    readings = islice(product(*(doubt.meanings for doubt in doubts)), _MOST_READINGS)
    return max((dict(zip(doubts, meanings, strict=True)) for meanings in readings), key=usable)


def _doubt_note(doubt: Doubt, meaning: str, names: Sequence[str]) -> str:
    others = " or ".join(other for other in doubt.meanings if other != meaning)
    return (
        f"{', '.join(names)}: the unit {doubt.symbol!r} is doubtful, and is read as "
        f"{'a pure number' if meaning == '1' else meaning}. "
        f"If it means {others or 'something else'}, write that with --unit {names[0]}=UNIT."
    )


def _solutions(columns: FloatArray, wanted: FloatArray) -> Iterator[FloatArray]:
    """The exponents that give a dimension from independent columns, none of them needless."""
    for count in range(1, _MOST_FACTORS + 1):
        for chosen in map(list, combinations(np.flatnonzero(columns.any(axis=0)), count)):
            powers, _, rank, _ = np.linalg.lstsq(columns[:, chosen], wanted)
            powers = np.round(powers * _FINEST_POWER) / _FINEST_POWER
            if rank == count and powers.all() and np.allclose(columns[:, chosen] @ powers, wanted):
                exponents = np.zeros(columns.shape[1])
                exponents[chosen] = powers
                yield exponents


def _scales(columns: FloatArray, wanted: FloatArray) -> Iterator[FloatArray]:
    return _solutions(columns, wanted) if wanted.any() else iter(())


def _groups(columns: FloatArray) -> Iterator[FloatArray]:
    """Each column over its equal in earlier ones, with whole exponents."""
    for last in np.flatnonzero(columns.any(axis=0)):
        for earlier in _solutions(columns[:, :last], columns[:, last]):
            exponents = np.r_[earlier, -1.0, np.zeros(columns.shape[1] - last - 1)]
            whole = np.round(exponents * _FINEST_POWER).astype(int)
            yield whole / math.gcd(*whole)


def _smallest(found: Iterator[FloatArray], names: Sequence[str], most: int) -> tuple[Node, ...]:
    products = sorted((_product(exponents, names) for exponents in found), key=trees.size)
    return tuple(tree for tree in products[:most] if trees.size(tree) <= MAX_TERM_SIZE)


def _product(exponents: FloatArray, names: Sequence[str]) -> Node:
    if not np.any(exponents % 1 % 0.5) and np.any(exponents % 1):
        return Call("sqrt", _product(2 * exponents, names))
    factors = [
        (sign, Name(n) if abs(p) == 1 else Binary("**", Name(n), trees.number(abs(p))))
        for sign, (n, p) in product((1, -1), zip(names, exponents, strict=False))
        if sign * p > 0
    ]
    first = factors.pop(0)[1] if factors[0][0] > 0 else trees.number(1)
    return reduce(lambda tree, f: Binary("*" if f[0] > 0 else "/", tree, f[1]), factors, first)
