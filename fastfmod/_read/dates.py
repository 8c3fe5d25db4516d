"""Parse dates that are written as text or as digits.

pandas does the parsing, with strict formats. This module settles what a format cannot: the zones,
and one order of day, month and year for the whole column.
"""

import re
from contextlib import suppress
from datetime import date
from typing import Any

import numpy as np

from .._kernels.jit import Array

UNIX_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
# The possible orders of a date's fields, in order of preference, and the field that each has first.
_FIRST_FIELD = {"dmy": "day", "mdy": "month", "ymd": "year"}
# A date that starts with one or two digits, so that its order is in doubt: 03/04/2026, 13-Mar-24.
# Groups 1, 3 and 4 are the fields, and group 2 is the separator.
# Group 4 includes the colon that a web server's log puts before the time of day.
_AMBIGUOUS_DATE = re.compile(
    r"(?<![\w:./+-])(\d\d?)(\. ?|[/ -])(\d\d?|[A-Za-z]{3,9})\2(\d{4}:|\d{4}(?!\d)|\d\d(?![\d:]))",
    re.ASCII,
)
# A time of day (group 1) with a zone. Groups 2 to 4 are its offset's sign, hours and minutes.
# JavaScript adds the zone's name in parentheses.
_ZONE = re.compile(
    r"(\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AP]M)?|T\d{4,6}(?:\.\d+)?) ?"
    r"(?:(?:[A-Z]+ ?)?([+-])(\d\d?):?(\d\d)?(?!\d)|Z|UTC|GMT)(?: \(.*\))?"
)
# Spellings that pandas cannot guess a format for, and how they are rewritten.
_REWRITES: list[tuple[str, Any]] = [
    (r"(?m)(?<=^[\d-]{10})/[\d-]{10}$", ""),  # a week: 2024-02-05/2024-02-11
    (r"(?m)^(\d\d?)/(\d{4})$", r"\2-\1"),  # a month: 11/2024
    (r"(?m)^([A-Za-z]{3,9})[ -](\d{4})$", r"\1 1, \2"),  # a month: March 2024
    # 13-MAR-24, Sept
    (r"(?i)(?<=\d-)[a-z]{3}(?=-\d)|\bsept\b", lambda match: match[0][:3].title()),
    (r"(?i)(?<=\d )(\d\d?)(?= ?[AP]M)", r"\1:00"),  # 9 PM
    (r"_(?=\d\d:)", " "),
    (r"(?m)^(\d{4})-?Q([1-4])$", lambda match: f"{match[1]}-{3 * int(match[2]) - 2:02}-01"),
    (r"([a-z] \d\d?, )(\d\d)\b(?!:)", lambda match: f"{match[1]}{_add_century(int(match[2]))}"),
    (r"(?<=:\d\d:\d\d),(?=\d)", "."),  # a decimal comma
]
# pandas would take a bare number for a year, and the 15 of 09-15 or 09.15 for something else.
_DOUBTFUL_TIME = re.compile(
    r"(?m)^([+-]?\d*[.,]?\d*|now|today)$|[T ]\d\d?[+.-]\d\d(?![\d.-]*\d{4})"
)
# A year of two digits is read as one from 1950 to 2049.
_CENTURY_PIVOT = 50
# Two-digit years within this distance on both sides of the pivot are refused, since they would be
# put a century apart. A higher value refuses more columns; a lower one misreads more.
_PIVOT_MARGIN = 20
# Numbers that fit these formats are taken for dates.
_SURE_DIGIT_FORMATS = "%Y%m%d", "%Y%m%d%H%M%S"
# Numbers that fit these formats may be dates or seconds, so the caller must say which.
_DOUBTFUL_DIGIT_FORMATS = "%Y%m", "%y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%d%m%Y", "%m%d%Y"
_ADVICE = "set time_format to the dates' format"


class TimeParseError(ValueError):
    """A time cannot be read.

    Its ``args`` are the time's position, and a phrase that says what is wrong with it.
    The phrase follows the word "which" in the message, and is None for a missing time.
    """


def parse_dates(
    items: list[Any], pattern: str | None, dayfirst: bool | None, notes: list[str]
) -> tuple[Array, Array]:
    """Return the local time of each item, and its offset from UTC, both in microseconds."""
    # A pandas Period stands for its start.
    items = [getattr(item, "start_time", item) for item in items]
    if all(isinstance(item, date) for item in items):
        pattern = None
    text = "\n".join(str(item).strip().replace("\n", " ") for item in items)
    for spelling, replacement in () if pattern else _REWRITES:
        text = re.sub(spelling, replacement, text)
    texts, minutes = text.split("\n"), [0] * len(items)
    if _ZONE.search(text) and (pattern is None or "%z" in pattern.lower()):
        zones = list(map(_ZONE.search, texts))
        if None in zones:
            raise TimeParseError(zones.index(None), "has no zone, as others do: correct it")
        minutes = [int(f"{x[2] or ''}{60 * int(x[3] or 0) + int(x[4] or 0)}") for x in zones if x]
        texts = _ZONE.sub(r"\1", text).split("\n")
        pattern = pattern and re.sub(" ?(?:GMT|UTC)?%[zZ]", "", pattern)
    times = _parse_with_format(texts, pattern) if pattern else _infer_dates(texts, dayfirst, notes)
    return times, np.array(minutes, "m8[m]").astype("m8[us]")


def _parse_with_format(texts: list[str], pattern: str) -> Array:
    """Parse texts with the caller's ``strftime`` format."""
    # A number may have lost its leading zeros, and gained a fraction.
    length = len(date(2000, 1, 1).strftime(pattern))
    texts = [
        x.removesuffix(".0").zfill(length) if re.fullmatch(r"\d+(\.0)?", x) else x for x in texts
    ]
    if re.search("%[UWV]", pattern) and not re.search("%[aAuw]", pattern):
        # A week stands for its first day.
        texts = [f"{text} {0 if '%U' in pattern else 1}" for text in texts]
        pattern += " %w"
    times = _to_datetime(texts, pattern)
    for position in np.flatnonzero(np.isnat(times))[:1]:
        raise TimeParseError(position, "does not fit the format: correct it, or time_format")
    return times


def _to_datetime(texts: Any, pattern: str) -> Array:
    """Parse texts with one strict format. One that does not fit becomes NaT."""
    if pattern == "ISO8601":
        with suppress(ValueError):  # Unlike pandas 2, NumPy reads years before 1678.
            return np.array(texts, "M8[us]")
    import pandas as pd

    try:
        times = pd.to_datetime(np.array(texts, object), format=pattern, errors="coerce", utc=True)
    except (ValueError, re.error) as error:
        raise TimeParseError(0, f"does not fit ({error}): correct time_format") from None
    return times.tz_convert(None).to_numpy().astype("M8[us]")


def _parse_unambiguous(texts: list[str]) -> Array:
    """Parse texts that start with the year or have a month's name, one spelling at a time."""
    text = "\n".join(texts)
    if doubt := _DOUBTFUL_TIME.search(text):
        position = text.count("\n", 0, doubt.start())
        raise TimeParseError(position, f"is no plain date or time: correct it, or {_ADVICE}")
    column, times = np.array(texts, object), np.full(len(texts), "NaT", "M8[us]")
    while len(rest := np.flatnonzero(np.isnat(times))):
        if zone := re.search(r":\d\d ?(?![AP]M)([A-Z]{3,5})\b", texts[rest[0]]):
            raise TimeParseError(rest[0], f"has the zone {zone[1]}: write an offset, like +01:00")
        pattern = _format_of(texts[rest[0]])
        if pattern == "ISO8601" or ("%Y" in pattern and "%z" not in pattern.lower()):
            times[rest] = _to_datetime(column[rest], pattern)
        if np.isnat(times[rest[0]]):
            raise TimeParseError(rest[0], f"has no year or is no date: correct it, or {_ADVICE}")
    return times


def _format_of(text: str) -> str:
    """Return the format of a date, or "" if it has none, or has its day after the year."""
    from pandas.tseries.api import guess_datetime_format

    if re.fullmatch(r"\d{4}-[\d-]{1,5}([T ][\d:.]+)?", text):
        return "ISO8601"
    if re.match(r"\d{4}\D(1[3-9]|[23]\d)", text):
        return ""
    # pandas recognises a twelve-hour clock only before noon.
    return guess_datetime_format(re.sub(r"(?i)\d+(:[\d:.]+ ?)[AP]M", r"10\1AM", text)) or ""


def _infer_dates(texts: list[str], dayfirst: bool | None, notes: list[str]) -> Array:
    """Parse dates with the one order of day, month and year that fits them all.

    Raises TimeParseError if no order fits, or if two plausible orders give different dates.
    """
    matches = list(map(_AMBIGUOUS_DATE.search, texts))
    ambiguous = [match for match in matches if match]
    if not ambiguous:
        return _parse_unambiguous(texts)
    if dayfirst is None:
        orders = list(_FIRST_FIELD)
    elif dayfirst:
        orders = ["dmy"]
    else:
        orders = ["mdy", "ymd"]
    readings, failures = {}, []
    for order in orders:
        try:
            rewritten = [_year_first(i, x, order) if x else texts[i] for i, x in enumerate(matches)]
            readings[order] = _parse_unambiguous(rewritten)
        except TimeParseError as error:
            failures.append(error)
    if not readings:  # Report the order that came furthest.
        raise max(failures, key=lambda error: error.args[0])
    if "dmy" in readings and all("." in match[2] for match in ambiguous):
        readings.pop("mdy", None)  # dates with dots are not written month first
    best, *rivals = readings

    # Days that are mistaken for years scatter a log over decades, so a year-first reading is
    # dropped if it spans more time. On a tie it stays only with hyphens, as ISO 8601 has them.
    if "ymd" in rivals:
        ymd_days, best_days = (np.ptp(readings[x].astype("M8[D]")) for x in ("ymd", best))
        if ymd_days > best_days or (ymd_days == best_days and ambiguous[0][2] != "-"):
            rivals.remove("ymd")
            notes.append(
                f"The dates were read with the {_FIRST_FIELD[best]} first; if not, {_ADVICE}."
            )
    for rival in rivals:
        advice = _ADVICE if rival == "ymd" else f"set dayfirst to True or False, or {_ADVICE}"
        for i in np.flatnonzero(readings[best] != readings[rival])[:1]:
            first, second = (f"{readings[x][i].item():%d %B %Y}" for x in (best, rival))
            raise TimeParseError(i, f"may be {first} or {second}: {advice}")

    short_years = {int(match[4]) for match in ambiguous if len(match[4]) == 2}
    just_below = any(_CENTURY_PIVOT - _PIVOT_MARGIN <= x < _CENTURY_PIVOT for x in short_years)
    just_above = any(_CENTURY_PIVOT <= x < _CENTURY_PIVOT + _PIVOT_MARGIN for x in short_years)
    if best != "ymd" and just_below and just_above:
        raise TimeParseError(
            texts.index(ambiguous[0].string), f"leaves the century open: write it, or {_ADVICE}"
        )
    return readings[best]


def _year_first(position: int, match: re.Match[str], order: str) -> str:
    """Rewrite the date in a text as year-month-day, given the order that its fields have.

    A month's name stays a name.
    """
    has_month_name = match[3].isalpha()
    if has_month_name and order == "mdy":  # a name in the middle can only be the month
        order = "dmy"
    fields = match.group(1, 3, 4)
    year, month, day = (fields[order.index(letter)].rstrip(":") for letter in "ymd")
    if len(day) > 2 or not 1 <= int(day) <= 31 or not (has_month_name or 1 <= int(month) <= 12):
        raise TimeParseError(
            position, f"does not start with the {_FIRST_FIELD[order]}, as the rest do: correct it"
        )
    full_year = year if len(year) == 4 else _add_century(int(year))
    before, after = match.string[: match.start()], match.string[match.end() :]
    if match[4].endswith(":"):
        after = f" {after}"
    return f"{before}{full_year}-{month:0>2}-{day:0>2}{after}"


def _add_century(short_year: int) -> int:
    return short_year + (1900 if short_year >= _CENTURY_PIVOT else 2000)


def check_numbers(times: Array) -> None:
    """Raise ValueError if the times are numbers that all read as a month and a year: 11.2024."""
    if times.dtype.kind == "f" and times.min() > 1 and times.max() < 13:
        years = np.round(times % 1 * 1e4, 2)
        # Years that all end in 0 are more likely ordinary decimals, such as 1.2.
        if np.isin(years, np.arange(1900, 2100)).all() and (years % 10).any():
            raise ValueError(f"times such as {times[0]} may be months: {_ADVICE}, such as '%m.%Y'")


def dates_in_digits(times: Array, notes: list[str]) -> Array | None:
    """Return numbers such as 20180130 as datetime64, or None unless all are dates of one format.

    Raises ValueError if the format is one whose numbers may just as well be seconds.
    """
    if times.dtype.kind not in "iu" and not (times % 1 == 0).all():
        return None
    for pattern in (*_SURE_DIGIT_FORMATS, *_DOUBTFUL_DIGIT_FORMATS):
        # The two extremes usually rule a format out, which saves sorting the times.
        if _number_dates(np.array([times.min(), times.max()]), pattern) is None:
            continue
        numbers, codes = np.unique(times, return_inverse=True)
        if (dates := _number_dates(numbers, pattern)) is None:
            continue
        if pattern in _DOUBTFUL_DIGIT_FORMATS:
            raise ValueError(
                f"times such as {times[0]} may be dates or seconds: set time_format to "
                f"the dates' format, such as {pattern!r}, or to 's'"
            )
        notes.append(f"The times were read as dates in the format {pattern}.")
        return dates[codes]
    return None


def _number_dates(numbers: Array, pattern: str) -> Array | None:
    """Parse numbers of six digits or more, unless one is no date from 1900 to 2099."""
    length = len(date(2000, 1, 1).strftime(pattern))
    if not max(10 ** (length - 2), 100_000) <= numbers.min() <= numbers.max() < 10**length:
        return None
    with suppress(TimeParseError):
        dates = _parse_with_format(list(map(str, numbers.astype(np.int64).tolist())), pattern)
        if np.datetime64("1900") <= dates.min() <= dates.max() < np.datetime64("2100"):
            return dates
    return None
