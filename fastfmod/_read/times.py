"""A column of times, as numbers or as datetime64."""

import re
from collections.abc import Callable
from datetime import date, datetime, timezone
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._runtime.checks import is_missing

_DAY_AND_MONTH = re.compile(r"\s*([0-9]{1,2})([./-])([0-9]{1,2})\2[0-9]{2,4}\b")
_NO_DATE = datetime(1, 1, 1)  # fills in what a text leaves out


def times_of(values: Array, where: Callable[[int], str], dayfirst: bool | None) -> Array:
    """Return numbers, or else microseconds in UTC. ``where`` names a row, for an error."""
    if values.dtype.kind not in "iufM":
        values = _converted(values.tolist(), where, dayfirst)
    elif values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    for row in np.flatnonzero(~np.isfinite(values))[:1].tolist():
        raise ValueError(f"{where(row)} has no time: fill it in, or remove the edge")
    return values


def _converted(items: list[Any], where: Callable[[int], str], dayfirst: bool | None) -> Array:
    first_rows: dict[Any, int] = {}
    for row, item in enumerate(items):
        first_rows.setdefault(item, row)
    for item, row in first_rows.items():
        if is_missing(item) or item == "":
            raise ValueError(f"{where(row)} has no time: fill it in, or remove the edge")
    numbers = {item: _number(item) for item in first_rows}
    if 2 * sum(number is None for number in numbers.values()) < len(numbers):
        for item, number in numbers.items():
            if number is None:
                raise ValueError(
                    _bad(where(first_rows[item]), item, "is no number, as the rest are")
                )
        return np.array([numbers[item] for item in items])
    dayfirst = _is_dayfirst(first_rows, where) if dayfirst is None else dayfirst
    moments = {item: _moment(item, dayfirst, where(row)) for item, row in first_rows.items()}
    zoned = {moment.tzinfo is not None: item for item, moment in reversed(moments.items())}
    if len(zoned) > 1:
        raise ValueError(
            _bad(where(first_rows[zoned[False]]), zoned[False], "has no zone, as others do")
        )
    stamps = {item: np.datetime64(_in_utc(moment), "us") for item, moment in moments.items()}
    return np.array([stamps[item] for item in items], "datetime64[us]")


def _number(item: Any) -> float | None:
    if isinstance(item, str):
        item = item.replace(",", ".")
    try:
        number = float(item)
    except (TypeError, ValueError):
        return None
    return int(number) if number.is_integer() and abs(number) < 2**63 else number


def _is_dayfirst(first_rows: dict[Any, int], where: Callable[[int], str]) -> bool:
    """Let the whole column say whether dates such as 03/04/2026 start with the day."""
    dates = [x for x in (_DAY_AND_MONTH.match(str(item)) for item in first_rows) if x]
    for match in dates:
        if max(int(match[1]), int(match[3])) > 12:
            return int(match[1]) > 12
    for match in dates:
        if match[2] != "." and int(match[1]) != int(match[3]):  # dots are used only day first
            raise ValueError(
                f"{where(first_rows[match.string])} has the time {match.string!r}, and no date "
                "shows whether the day or the month comes first: set dayfirst to True or False"
            )
    return True


def _moment(item: Any, dayfirst: bool, place: str) -> datetime:
    if isinstance(item, datetime):
        return item
    text = item.isoformat() if isinstance(item, date) else str(item)
    if _number(text) is not None:
        raise ValueError(_bad(place, item, "is a number, where the rest are dates"))
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return _parsed(text, dayfirst, place)


def _parsed(text: str, dayfirst: bool, place: str) -> datetime:
    from dateutil import parser

    def zone(name: str | None, offset: int | None) -> int | None:
        if name and offset is None:
            raise ValueError(f"the zone {name} is ambiguous; write it like +01:00")
        return offset

    match = _DAY_AND_MONTH.match(text)
    try:
        moment = parser.parse(
            text, default=_NO_DATE, dayfirst=dayfirst and bool(match), tzinfos=zone
        )
    except (ValueError, OverflowError) as error:
        raise ValueError(_bad(place, text, f"is no date ({error})")) from None
    if moment.year == _NO_DATE.year:
        raise ValueError(_bad(place, text, "has no year"))
    if match and moment.day != int(match[1 if dayfirst else 3]):  # the parser swaps in silence
        first = "day" if dayfirst else "month"
        raise ValueError(_bad(place, text, f"does not start with the {first}, as the rest do"))
    return moment


def _in_utc(moment: datetime) -> datetime:
    return moment.astimezone(timezone.utc).replace(tzinfo=None) if moment.tzinfo else moment


def _bad(place: str, item: Any, fault: str) -> str:
    return f"{place} has the time {item!r}, which {fault}: correct it"
