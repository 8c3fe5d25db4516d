"""Convert a column of times to numbers, datetime64 or timedelta64."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .dates import UNIX_UNITS, TimeParseError, infer_dates, parse_with_format
from .values import is_instance_of, to_numpy

_UTC_NOTE = "The times have a zone, and were cut in UTC: for their own midnight, set local_time."


@dataclass(frozen=True)
class TimeColumn:
    """The options of ``track`` that say which column holds the times, and how to read it.

    Attributes
    ----------
    name : str or int
        The option ``time``: the column's name or position.
    format : str or None
        The option ``time_format``: a ``strftime`` format, or a unit of Unix time.
    dayfirst : bool or None
        Whether the day comes before the month. None infers it.
    local : bool
        The option ``local_time``: whether times with a zone keep their local clock time, instead
        of being converted to UTC.
    """

    name: str | int
    format: str | None = None
    dayfirst: bool | None = None
    local: bool = False

    def __post_init__(self) -> None:
        for option, value in ("dayfirst", self.dayfirst), ("local_time", self.local):
            if not isinstance(value, bool | np.bool_ | None):
                raise ValueError(f"{option} must be True or False, not {value!r}")
        if self.format not in (None, *UNIX_UNITS) and "%" not in str(self.format):
            raise ValueError(
                "time_format must be a strftime format, such as '%d/%m/%Y', or one of the Unix "
                f"units s, ms, us and ns, not {self.format!r}"
            )
        if self.format and self.dayfirst is not None:
            raise ValueError("time_format and dayfirst both order the dates: set only one")

    def to_array(self, column: Any, notes: list[str]) -> Array:
        """Convert a library's column to an array, without parsing any text.

        NumPy has neither periods nor zones. A period becomes its start, and a time with a zone
        becomes UTC or its local clock time.
        """
        dtype = getattr(column, "dtype", getattr(column, "type", None))
        if is_instance_of(dtype, "pandas", "PeriodDtype") or "pandas.period" in str(dtype):
            periods = column.to_pandas() if hasattr(column, "to_pandas") else column
            return np.asarray(periods.array.to_timestamp())
        zone = getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None)
        if not zone:
            return to_numpy(column)
        if not self.local and str(zone) != "UTC" and _UTC_NOTE not in notes:
            notes.append(_UTC_NOTE)
        if is_instance_of(column, "pandas", "Series", "Index"):
            times = column.array
            return np.asarray(times.tz_localize(None) if self.local else times.tz_convert(None))
        if self.local and is_instance_of(column, "polars", "Series"):
            return to_numpy(column.dt.replace_time_zone(None))
        if self.local:
            import pyarrow.compute

            return to_numpy(pyarrow.compute.local_timestamp(column))
        return to_numpy(column)

    def parse(self, values: Array, describe_row: Callable[[int], str], notes: list[str]) -> Array:
        """Parse an array of times as numbers, or as datetime64 or timedelta64 in microseconds.

        ``describe_row`` names the row at a position, for an error.
        """
        has_pattern = self.format not in (None, *UNIX_UNITS)
        if values.dtype.kind in "mM":
            values = values.astype(f"{values.dtype.kind}8[us]")
        elif has_pattern or values.dtype.kind not in "iuf":
            items = values.tolist()
            code_of = {item: code for code, item in enumerate(dict.fromkeys(items))}
            try:
                distinct = self._parse_distinct(list(code_of), has_pattern, notes)
            except TimeParseError as error:
                item, reason = error.args
                problem = f"the time {item!r}, which {reason}" if reason else "no time: fill it in"
                raise ValueError(f"{describe_row(items.index(item))} has {problem}") from None
            values = distinct[np.fromiter(map(code_of.get, items), np.intp, len(items))]
        missing = np.flatnonzero(~np.isfinite(values))
        if len(missing):
            raise ValueError(f"{describe_row(int(missing[0]))} has no time: fill it in")
        return values

    def _parse_distinct(self, items: list[Any], has_pattern: bool, notes: list[str]) -> Array:
        """Parse the distinct values of a column, all as durations, as numbers or as dates."""
        for item in items:
            if is_missing(item) or item == "":
                raise TimeParseError(item, None)
        if all(isinstance(item, timedelta) for item in items):
            return np.array(items, "m8[us]")

        # If most are numbers then all must be, so that an error names the exception.
        numbers = [None] * len(items) if has_pattern else list(map(_parse_number, items))
        if self.format in UNIX_UNITS or 2 * numbers.count(None) < len(items):
            if None in numbers:
                item = items[numbers.index(None)]
                raise TimeParseError(item, "is no number, as it must be: correct it")
            return np.array(numbers)

        if self.format:
            dates = [parse_with_format(item, self.format) for item in items]
        else:
            dates = infer_dates(items, self.dayfirst, notes)
        offsets = list(map(datetime.utcoffset, dates))
        if 0 < offsets.count(None) < len(items):
            item = items[offsets.index(None)]
            raise TimeParseError(item, "has no zone, as others do: correct it")
        local_times = np.array([x.replace(tzinfo=None) if x.tzinfo else x for x in dates], "M8[us]")
        if self.local or not any(offsets):
            return local_times
        notes.append(_UTC_NOTE)
        return local_times - np.array(offsets, "m8[us]")


def _parse_number(item: Any) -> float | None:
    """Return an item as a number, or None if it is not one. A comma is a decimal point.

    A whole number is returned as an int, because a float would round a count of nanoseconds.
    """
    text = str(int(item) if isinstance(item, bool) else item).replace(",", ".")
    try:
        number = int(text) if text.lstrip("+-").isdecimal() else float(text)
    except ValueError:
        return None
    return int(number) if abs(number) < 2**63 and number == int(number) else float(number)
