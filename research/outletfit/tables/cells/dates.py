"""A column of dates as days, and one of times as hours. An order is never guessed."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import NamedTuple, NoReturn

import numpy as np

from outletfit.arrays import FloatArray
from outletfit.errors import InputError, shorten
from outletfit.tables.cells.columns import Column
from outletfit.tables.cells.numerals import Kind
from outletfit.tables.options import DATE_ORDERS
from outletfit.tables.sheet import Sheet

Refusal = Callable[[int, str], NoReturn]  # takes a cell's position, and what is wrong with it

_MONTHS = "january february march april may june july august september october november december"
_TIME = (
    r"(?P<hour>\d{1,5}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"(?: ?(?P<half>[ap])\.? ?m\.?)?"
)
_CLOCK = re.compile(rf"(?:(?P<days>\d{{1,5}}) days?,? )?{_TIME}", re.IGNORECASE)
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})[-/. 年]+(\d{1,2}|[a-z]{3,9})[-/., 月]+(\d{1,4})[.日]?"
    rf"(?:[T ,]+{_TIME} ?(?P<zone>Z|UTC|GMT|[-+]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_YEAR_AND_MONTH = re.compile(r"[12]\d{3}-(0[1-9]|1[0-2])")


class Numbers(NamedTuple):
    """A column's values, NaN where one is missing. `origin` is the date that is day 0."""

    values: FloatArray
    unit: str
    note: str = ""
    origin: str = ""


def holds_times(column: Column) -> bool:
    """Whether the column's first cells are mostly dates, or mostly times."""
    if column.texts is None or column.is_number.any():
        return False
    first = [column.text(row) for row in np.flatnonzero(column.where(Kind.TEXT))[:20]]
    is_date = [any(_moment(text, order) for order in DATE_ORDERS) for text in first]
    return 2 * max(sum(is_date), sum(bool(_CLOCK.fullmatch(text)) for text in first)) > len(first)


def read_times(sheet: Sheet, index: int, order: str | None) -> Numbers:
    """Read a column that `holds_times`. `order` is that of day, month and year, if it is given."""
    column, name = sheet.columns[index], repr(shorten(sheet.headings[index]))
    rows = np.flatnonzero(column.where(Kind.TEXT, Kind.INFINITE))
    texts = [column.text(row) for row in rows]

    def refuse(position: int, fault: str) -> NoReturn:
        place = sheet.place(np.arange(len(column.kinds)) == rows[position], index)
        raise InputError(f"{place}: {shorten(texts[position])!r} {fault}")

    values = np.full(len(column.kinds), np.nan)
    if any(map(_CLOCK.fullmatch, texts[:2])):
        values[rows] = _hours(texts, refuse)
        if all(text.count(":") == 1 and text[-1].isdigit() for text in texts):
            note = "hours if they are h:mm, and as minutes if they are m:ss: 1:30 is 1.5."
            return Numbers(values, "", f"The times in {name} are read as {note}")
        return Numbers(values, "h", f"The times in {name} are read as hours: 1:30:00 is 1.5.")
    moments = _moments(texts, [order] if order else DATE_ORDERS, refuse)
    first = min(moments)
    values[rows] = [(moment - first) / timedelta(days=1) for moment in moments]
    origin = first.isoformat(" ").removesuffix(" 00:00:00")
    note = f"The dates in {name} are read as days from the first, {origin}."
    return Numbers(values, "day", note, origin)


def _hours(texts: Sequence[str], refuse: Refusal) -> FloatArray:
    seconds = np.empty(len(texts))
    for position, text in enumerate(texts):
        if not (clock := _CLOCK.fullmatch(text)):
            refuse(position, "is not a time. Correct it, or empty the cell to skip its row.")
        if text.count(":") != texts[0].count(":"):
            refuse(position, f"has other fields than {texts[0]!r}. Write each time as h:mm:ss.")
        seconds[position] = 86400 * int(clock["days"] or 0) + _seconds(clock)
    hours = seconds / 3600
    falls = np.diff(hours) < -12
    if hours.max() < 24 and falls.any():
        refuse(int(falls.argmax()) + 1, "may be on the next day. Give the dates with the times.")
    return hours


def _seconds(time: re.Match[str]) -> float:
    hour = int(time["hour"] or 0)
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"].lower() == "p")
    second = float((time["second"] or "0").replace(",", "."))
    return 3600 * hour + 60 * int(time["minute"] or 0) + second


def _moments(texts: Sequence[str], orders: Sequence[str], refuse: Refusal) -> list[datetime]:
    """The dates, if every order that can read them all reads them alike."""
    readings: dict[str, list[datetime]] = {}
    for order in orders[:1] if all(map(_ISO.match, texts)) else orders:
        readings[order] = []
        for text in texts:
            if (moment := _moment(text, order)) is None:
                break
            readings[order].append(moment)
    best, *others = sorted(readings, key=lambda order: -len(readings[order]))
    moments = readings[best]
    if len(moments) < len(texts):
        refuse(len(moments), "is not a date like the others. Correct it, or empty the cell.")
    for other in others:
        if len(readings[other]) == len(texts) and readings[other] != moments:
            at = next(i for i, moment in enumerate(moments) if moment != readings[other][i])
            refuse(
                at,
                f"is ambiguous. Give --date-order {best} to read it as {moments[at].date()}, "
                f"or --date-order {other} to read it as {readings[other][at].date()}.",
            )
    for position, moment in enumerate(moments):
        if (moment.tzinfo is None) != (moments[0].tzinfo is None):
            refuse(position, f"and {texts[0]!r} must both have a time zone, or neither.")
    return moments


def _moment(text: str, order: str) -> datetime | None:
    """A year of four digits at the start settles the order, whatever was given."""
    text += "-01" if _YEAR_AND_MONTH.fullmatch(text) else ""
    if _ISO.match(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    if not (date := _DATE.fullmatch(text)):
        return None
    order = "ymd" if len(date[1]) == 4 and date[1].isdigit() else order
    fields = dict(zip(order, date.group(1, 2, 3), strict=True))
    if len(fields["y"]) not in (2, 4) or len(fields["d"]) > 2 or _seconds(date) > 86400:
        return None
    named = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(fields["m"].lower())]
    zone = "Z" if (date["zone"] or "").isalpha() else date["zone"] or ""
    try:
        year, day = int(fields["y"]), int(fields["d"])
        month = named[0] if named else int(fields["m"])
        if len(fields["y"]) == 2:
            year += 1900 if year >= 69 else 2000  # as POSIX has it
        midnight = datetime.fromisoformat(f"{year:04}-{month:02}-{day:02}T00:00{zone}")
        return midnight + timedelta(seconds=_seconds(date))
    except (ValueError, OverflowError):
        return None
