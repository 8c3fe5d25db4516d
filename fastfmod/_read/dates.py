"""Parse dates that are written as text or as digits.

A whole column is read with one order of day, month and year, so that no two rows are read by
different rules.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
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
# A zone's name with an offset, of which only the offset (group 1) is kept.
# dateutil would reverse the sign in GMT+1, as POSIX does. JavaScript adds a name in parentheses.
_NAMED_OFFSET = re.compile(r"(?:GMT|UTC|(?<=:\d\d )(?![AP]M)[A-Z]+) ?([+-][\d:]+)(?: \(.*\))?")
# The second half of a weekly period as pandas writes it: 2024-02-05/2024-02-11.
_END_OF_WEEK = re.compile(r"(?<=^[\d-]{10})/[\d-]{10}$")
# dateutil fills the fields that a text leaves out from this date. Year 1 reveals a missing year.
_DEFAULT_DATE = datetime(1, 1, 1)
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

    Its ``args`` are the time as it was given, and a phrase that says what is wrong with it.
    The phrase follows the word "which" in the message, and is None for a missing time.
    """


def parse_with_format(item: Any, pattern: str) -> datetime:
    """Parse a text or a number with a ``strptime`` format. A datetime is returned as it is."""
    if isinstance(item, datetime):
        return item
    text = str(item).strip()
    if re.fullmatch(r"\d+(\.0)?", text):  # a number may have lost its leading zeros
        full_length = len(datetime(2000, 1, 1).strftime(pattern))
        text = text.removesuffix(".0").zfill(full_length)
    try:
        return datetime.strptime(text, pattern)
    except (ValueError, re.error) as error:
        raise TimeParseError(item, f"does not fit ({error}): correct it, or time_format") from None


def infer_dates(items: list[Any], dayfirst: bool | None, notes: list[str]) -> list[datetime]:
    """Parse dates with the one order of day, month and year that fits them all.

    Raises TimeParseError if no order fits, or if two plausible orders give different dates.
    """
    matches = [_AMBIGUOUS_DATE.search(item) if isinstance(item, str) else None for item in items]
    ambiguous = [match for match in matches if match]
    if not ambiguous:
        return [_parse_unambiguous(item, item) for item in items]
    if dayfirst is None:
        orders = list(_FIRST_FIELD)
    elif dayfirst:
        orders = ["dmy"]
    else:
        orders = ["mdy", "ymd"]
    readings = _parse_in_each_order(items, matches, orders)
    if "dmy" in readings and all("." in match[2] for match in ambiguous):
        readings.pop("mdy", None)  # dates with dots are not written month first
    best, *rivals = readings

    # Days that are mistaken for years scatter a log over decades, so a year-first reading is
    # dropped if it spans more time. On a tie it stays only with hyphens, as ISO 8601 has them.
    if "ymd" in rivals:
        ymd_days, best_days = _span_in_days(readings["ymd"]), _span_in_days(readings[best])
        if ymd_days > best_days or (ymd_days == best_days and ambiguous[0][2] != "-"):
            rivals.remove("ymd")
            notes.append(
                f"The dates were read with the {_FIRST_FIELD[best]} first; if not, {_ADVICE}."
            )
    for rival in rivals:
        advice = _ADVICE if rival == "ymd" else f"set dayfirst to True or False, or {_ADVICE}"
        for item, date, other in zip(items, readings[best], readings[rival], strict=True):
            if date != other:
                raise TimeParseError(item, f"may be {date:%d %B %Y} or {other:%d %B %Y}: {advice}")

    short_years = {int(match[4]) for match in ambiguous if len(match[4]) == 2}
    just_below = any(_CENTURY_PIVOT - _PIVOT_MARGIN <= x < _CENTURY_PIVOT for x in short_years)
    just_above = any(_CENTURY_PIVOT <= x < _CENTURY_PIVOT + _PIVOT_MARGIN for x in short_years)
    if best != "ymd" and just_below and just_above:
        raise TimeParseError(
            ambiguous[0].string, f"leaves the century open: write it, or {_ADVICE}"
        )
    return readings[best]


def _parse_in_each_order(
    items: list[Any], matches: list[re.Match[str] | None], orders: Iterable[str]
) -> dict[str, list[datetime]]:
    """Map each order of fields that fits all the items to the dates that it gives.

    If none fits, raises the error of the order that parsed the most items before it failed.
    """
    readings: dict[str, list[datetime]] = {}
    failures: list[tuple[int, TimeParseError]] = []
    for order in orders:
        dates: list[datetime] = []
        try:
            for item, match in zip(items, matches, strict=True):
                text = _rewrite_year_first(item, match, order) if match else item
                dates.append(_parse_unambiguous(item, text))
            readings[order] = dates
        except TimeParseError as error:
            failures.append((len(dates), error))
    if not readings:
        _, latest_error = max(failures, key=lambda failure: failure[0])
        raise latest_error
    return readings


def _span_in_days(dates: list[datetime]) -> int:
    days = [date.toordinal() for date in dates]
    return max(days) - min(days)


def _rewrite_year_first(item: str, match: re.Match[str], order: str) -> str:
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
            item, f"does not start with the {_FIRST_FIELD[order]}, as the rest do: correct it"
        )
    full_year = year if len(year) == 4 else _add_century(int(year))
    before, after = item[: match.start()], item[match.end() :]
    if match[4].endswith(":"):
        after = f" {after}"
    return f"{before}{full_year}-{month:0>2}-{day:0>2}{after}"


def _parse_unambiguous(item: Any, text: Any) -> datetime:
    """Parse ``text``, whose order of fields is not in doubt. An error quotes ``item``."""
    start = getattr(text, "start_time", text)  # a pandas Period stands for its start
    if isinstance(start, datetime):
        return start
    text = _NAMED_OFFSET.sub(r"\1", _END_OF_WEEK.sub("", str(text)))
    if quarter := re.fullmatch(r"(\d{4})-?Q([1-4])", text):
        return datetime(int(quarter[1]), 3 * int(quarter[2]) - 2, 1)
    if re.fullmatch(r"[+-]?\d*[.,]?\d*", text):
        raise TimeParseError(item, "is a number, where the rest are dates: correct it")
    with suppress(ValueError):
        return datetime.fromisoformat(text)
    from dateutil import parser

    def require_offset(name: str | None, offset: int | None) -> int | None:
        if name and offset is None:
            raise ValueError(f"the zone {name} is ambiguous; write it like +01:00")
        return offset

    try:
        date = parser.parse(text, default=_DEFAULT_DATE, tzinfos=require_offset)
    except (ValueError, OverflowError) as error:
        raise TimeParseError(item, f"is no date ({error}): correct it, or {_ADVICE}") from None
    if date.year == _DEFAULT_DATE.year:
        raise TimeParseError(item, f"has no year: write it, or {_ADVICE}")
    if str(date.year) in text:
        return date
    # dateutil completes a two-digit year by today's date, and the result must not depend on that.
    return date.replace(year=_add_century(date.year % 100))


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
        if not all(_is_date_number(number, pattern) for number in (times.min(), times.max())):
            continue
        numbers, codes = np.unique(times, return_inverse=True)
        if not all(_is_date_number(number, pattern) for number in numbers):
            continue
        if pattern in _DOUBTFUL_DIGIT_FORMATS:
            raise ValueError(
                f"times such as {times[0]} may be dates or seconds: set time_format to "
                f"the dates' format, such as {pattern!r}, or to 's'"
            )
        notes.append(f"The times were read as dates in the format {pattern}.")
        return np.array([parse_with_format(int(x), pattern) for x in numbers], "M8[us]")[codes]
    return None


def _is_date_number(number: float, pattern: str) -> bool:
    """Tell whether a number of six digits or more is a date from 1900 to 2099 in this format."""
    with suppress(TimeParseError):
        date = parse_with_format(int(number), pattern)
        round_trips = int(date.strftime(pattern)) == number
        return round_trips and number >= 100_000 and 1900 <= date.year < 2100
    return False
