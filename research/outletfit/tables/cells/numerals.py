"""What one cell holds: a number however it is spelled, a gap, or text."""

import math
import re
import unicodedata
from decimal import Decimal
from enum import IntEnum
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

OTHER_MARK = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}

# 1,234 or 1.234: a decimal to some and a thousand times as much to others.
DOUBTFUL = re.compile(r" *[-+]?[1-9][0-9]{0,2}[.,][0-9]{3} *")

_MAX_LENGTH = 400
_GAPS = {"na", "n/a", "n.a.", "<na>", "nan", "nat", "-nan", "null", "none", "missing", "nd", "n/d"}
_GAPS |= {"n.d.", "s/d", "-", "--", "---", ".", "...", "?", "\\n", "#n/a", "#n/d", "#nv"}
_SPREADSHEET_ERROR = re.compile(r"#[^\s#]{2,12}[!?]|Err:5\d\d")
_TYPESET = str.maketrans("−–—‐’", "----'", "\u200b\u200e\u200f\ufeff")
_POWER_OF_TEN = re.compile(r" ?[×x·*] ?10(?:\^|\*\*|([⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+))")
_RAISED_DIGIT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹₀-₉]")
_KEPT_AS_TEXT = re.compile(r"""^(?:=?"|')([^"']*)["']?$""")  # '1.5 or ="1.5" from a spreadsheet
_NUMERAL = re.compile(
    r"""(?P<sign>[-+]?)\ ?
    (?: (?P<whole>[0-9]*)
      | (?P<grouped>[1-9][0-9]{0,2} (?P<group>[.,\ ']) [0-9]{3} (?:(?P=group)[0-9]{3})*) )
    (?: (?P<mark>\.|,(?=[0-9])) (?P<fraction>[0-9]*) )?
    (?: [eEdD] (?P<exponent>[-+]?[0-9]{1,4}) )?
    \ ?(?P<percent>%)?""",
    re.VERBOSE,
)


class Kind(IntEnum):
    NUMBER = 0
    PERCENT = 1
    POINT_IN_DOUBT = 2
    COMMA_IN_DOUBT = 3
    EMPTY = 4
    GAP = 5  # a word that stands for a missing value
    TEXT = 6
    INFINITE = 7


IN_DOUBT = {".": Kind.POINT_IN_DOUBT, ",": Kind.COMMA_IN_DOUBT}


class Reading(NamedTuple):
    """A cell's kind, and for a number its text as Python spells it, with every printed digit.

    `decimal` and `group` are the marks that the cell proves to be used for decimals and for
    thousands. A number in doubt is spelled as a decimal, and proves nothing.
    """

    kind: Kind
    text: str = "nan"
    decimal: str = ""
    group: str = ""

    @property
    def is_number(self) -> bool:
        return self.kind < Kind.EMPTY


def read_cell(cell: object, decimal: str | None = None) -> Reading:
    """Read one cell. `decimal` is the decimal mark, where the user has given it."""
    if isinstance(cell, str):
        return _read_text(cell, decimal)
    if cell is None:
        return Reading(Kind.EMPTY)
    if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
        return Reading(Kind.GAP) if cell != cell else _finite(Reading(Kind.NUMBER, _plain(cell)))
    return Reading(Kind.TEXT)


def _plain(number: Real | Decimal) -> str:
    try:
        return repr(float(number)).removesuffix(".0")
    except OverflowError:
        return "inf"


@lru_cache(maxsize=4096)  # the first rows are read several times, to find the table
def _read_text(cell: str, decimal: str | None) -> Reading:
    if len(cell) > _MAX_LENGTH:
        return Reading(Kind.TEXT)
    text = _tidy(cell)
    if not text:
        return Reading(Kind.EMPTY)
    if (numeral := _NUMERAL.fullmatch(text)) and any(numeral.group("whole", "grouped", "fraction")):
        return _finite(_read_numeral(numeral, decimal))
    if text.lower() in _GAPS or _SPREADSHEET_ERROR.fullmatch(text):
        return Reading(Kind.GAP)
    infinite = text.lower().lstrip("+-") in ("inf", "infinity", "∞")
    return Reading(Kind.INFINITE if infinite else Kind.TEXT)


def _tidy(cell: str) -> str:
    if "10" in cell:
        cell = _POWER_OF_TEN.sub(lambda m: "e" + unicodedata.normalize("NFKC", m[1] or ""), cell)
    # A raised digit that is no power of ten marks a footnote, and must not join the number.
    if not cell.isascii() and not _RAISED_DIGIT.search(cell):
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPESET)
    cell = cell.strip()
    return _KEPT_AS_TEXT.sub(r"\1", cell).strip() if cell.startswith(("'", '"', "=")) else cell


def _read_numeral(numeral: re.Match[str], decimal: str | None) -> Reading:
    sign, whole, grouped, group, mark, fraction, exponent, percent = numeral.groups("")
    kind = Kind.PERCENT if percent else Kind.NUMBER
    if not percent and DOUBTFUL.fullmatch(numeral[0].replace(" ", "", bool(sign))):
        if decimal is None:
            return Reading(IN_DOUBT[mark], f"{sign}{whole}.{fraction}")
        if mark != decimal:
            return Reading(kind, sign + whole + fraction, group=mark)
    if (mark and mark == group) or (decimal and (mark == OTHER_MARK[decimal] or group == decimal)):
        return Reading(Kind.TEXT)
    text = sign + (whole or re.sub(r"\D", "", grouped)) + (f".{fraction}" if mark else "")
    if exponent or percent:
        text += f"e{int(exponent or 0) - 2 * len(percent)}"
    return Reading(kind, text, mark, group)


def _finite(reading: Reading) -> Reading:
    return Reading(Kind.INFINITE) if math.isinf(float(reading.text)) else reading
