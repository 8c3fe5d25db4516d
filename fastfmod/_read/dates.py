"""Dates that are written as text or as numbers. A whole column has one order of its fields."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any

import numpy as np

from .._kernels.jit import Array

UNIX_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
_ORDERS = {"dmy": "day", "mdy": "month", "ymd": "year"}
_FIELDS = re.compile(
    r"(?<![\w:./+-])(\d\d?)(\. ?|[/ -])(\d\d?|[A-Za-z]{3,9})\2(\d{4}:|\d{4}(?!\d)|\d\d(?![\d:]))",
    re.ASCII,
)
# dateutil reverses the sign in GMT+1, as POSIX does. JavaScript ends with the zone's name.
_OFFSET = re.compile(r"(?:GMT|UTC|(?<=:\d\d )(?![AP]M)[A-Z]+) ?([+-][\d:]+)(?: \(.*\))?")
_END_OF_WEEK = re.compile(r"(?<=^[\d-]{10})/[\d-]{10}$")  # of a weekly period, as text
_NO_DATE = datetime(1, 1, 1)  # fills in what a text leaves out
_CENTURY_TURNS = 50  # two digits are a year from 1950 to 2049
# Dates that look like numbers. The first two are taken as such; the others must be asked for.
_DIGITS = "%Y%m%d", "%Y%m%d%H%M%S", "%Y%m", "%y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%d%m%Y", "%m%d%Y"
_ASK = "set time_format to the dates' format"


class BadTime(ValueError):
    """Its arguments are the time, and what is wrong with it."""


def by_format(item: Any, pattern: str) -> datetime:
    if isinstance(item, datetime):
        return item
    text = str(item).strip()
    if re.fullmatch(r"\d+(\.0)?", text):  # a number may have lost its leading zeros
        text = text.removesuffix(".0").zfill(len(datetime(2000, 1, 1).strftime(pattern)))
    try:
        return datetime.strptime(text, pattern)
    except (ValueError, re.error) as error:
        raise BadTime(item, f"does not fit ({error}): correct it, or time_format") from None


def inferred(items: list[Any], dayfirst: bool | None, notes: list[str]) -> list[datetime]:
    """Read the dates in the one order of day, month and year that fits them all."""
    matches = [_FIELDS.search(item) if isinstance(item, str) else None for item in items]
    if not (open_ones := [match for match in matches if match]):
        return list(map(_moment, items, items))
    years = {int(match[4]) for match in open_ones if len(match[4]) == 2}
    fits, faults = dict[str, list[datetime]](), list[tuple[int, BadTime]]()
    for order in ["dmy"] if dayfirst else ["mdy", "ymd"] if dayfirst is not None else _ORDERS:
        moments = list[datetime]()
        try:
            for item, match in zip(items, matches, strict=True):
                moments.append(_moment(item, _year_first(item, match, order) if match else item))
            fits[order] = moments
        except BadTime as fault:
            faults.append((len(moments), fault))
    if not fits:
        raise max(faults, key=lambda fault: fault[0])[1]
    if "dmy" in fits and all("." in match[2] for match in open_ones):
        fits.pop("mdy", None)  # dots are not used month first
    first, *others = fits
    # Days taken for years scatter a log over decades, so such a reading is no rival.
    span = {order: np.ptp([moment.toordinal() for moment in fits[order]]) for order in fits}
    if "ymd" in others and span["ymd"] + (open_ones[0][2] != "-") > span[first]:
        others.remove("ymd")
        notes.append(f"The dates were read with the {_ORDERS[first]} first; if not, {_ASK}.")
    for other in others:
        for item, one, two in zip(items, fits[first], fits[other], strict=True):
            if one != two:
                cure = _ASK if other == "ymd" else f"set dayfirst to True or False, or {_ASK}"
                raise BadTime(item, f"may be {one:%d %B %Y} or {two:%d %B %Y}: {cure}")
    early, late = (any(0 <= year - _CENTURY_TURNS + x < 20 for year in years) for x in (20, 0))
    if first != "ymd" and early and late:
        raise BadTime(open_ones[0].string, f"leaves the century open: write it, or {_ASK}")
    return fits[first]


def _year_first(item: str, match: re.Match[str], order: str) -> str:
    """Return the text with its date written as ISO 8601 does, or with its month's name."""
    has_name, order = match[3].isalpha(), "dmy" if match[3].isalpha() and order == "mdy" else order
    year, month, day = (match.group(1, 3, 4)[order.index(x)].rstrip(":") for x in "ymd")
    if len(day) > 2 or not 0 < int(day) < 32 or not (has_name or 0 < int(month) < 13):
        raise BadTime(item, f"does not start with the {_ORDERS[order]}, as the rest do: correct it")
    full = year if len(year) == 4 else _full_year(int(year))
    rest = " " * match[4].endswith(":") + item[match.end() :]
    return f"{item[: match.start()]}{full}-{month:0>2}-{day:0>2}{rest}"


def _moment(item: Any, text: Any) -> datetime:
    """Read a date that can mean only one thing. ``item`` is how it was given."""
    if isinstance(moment := getattr(text, "start_time", text), datetime):  # pandas' periods too
        return moment
    text = _OFFSET.sub(r"\1", _END_OF_WEEK.sub("", str(text)))
    if quarter := re.fullmatch(r"(\d{4})-?Q([1-4])", text):
        return datetime(int(quarter[1]), 3 * int(quarter[2]) - 2, 1)
    if re.fullmatch(r"[+-]?\d*[.,]?\d*", text):
        raise BadTime(item, "is a number, where the rest are dates: correct it")
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> int | None:
        if name and offset is None:
            raise ValueError(f"the zone {name} is ambiguous; write it like +01:00")
        return offset

    try:
        moment = parser.parse(text, default=_NO_DATE, tzinfos=zone)
    except (ValueError, OverflowError) as error:
        raise BadTime(item, f"is no date ({error}): correct it, or {_ASK}") from None
    if moment.year == _NO_DATE.year:
        raise BadTime(item, f"has no year: write it, or {_ASK}")
    return moment if str(moment.year) in text else moment.replace(_full_year(moment.year % 100))


def _full_year(digits: int) -> int:
    return digits + (1900 if digits >= _CENTURY_TURNS else 2000)


def check_numbers(times: Array) -> None:
    """Refuse numbers that are all a month and a year, as 11.2024 is."""
    if times.dtype.kind == "f" and times.min() > 1 and times.max() < 13:
        years = np.round(times % 1 * 1e4, 2)
        if np.isin(years, np.arange(1900, 2100)).all() and (years % 10).any():
            raise ValueError(f"times such as {times[0]} may be months: {_ASK}, such as '%m.%Y'")


def dates_in_digits(times: Array, notes: list[str]) -> Array | None:
    """Return the dates that these numbers all spell, as 20180130 does, or None."""
    for pattern in _DIGITS if times.dtype.kind in "iu" or (times % 1 == 0).all() else ():
        if all(_spells(number, pattern) for number in (times.min(), times.max())):
            numbers, places = np.unique(times, return_inverse=True)
            if not all(_spells(number, pattern) for number in numbers):
                continue
            if pattern not in _DIGITS[:2]:
                raise ValueError(
                    f"times such as {times[0]} may be dates or seconds: set time_format to "
                    f"the dates' format, such as {pattern!r}, or to 's'"
                )
            notes.append(f"The times were read as dates in the format {pattern}.")
            return np.array([by_format(int(x), pattern) for x in numbers], "M8[us]")[places]
    return None


def _spells(number: float, pattern: str) -> bool:
    with suppress(BadTime):
        moment = by_format(int(number), pattern)
        is_whole = int(moment.strftime(pattern)) == number and number >= 100_000
        return is_whole and 1900 <= moment.year < 2100
    return False
