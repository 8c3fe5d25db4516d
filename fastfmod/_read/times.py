"""Convert a column of times to numbers, datetime64 or timedelta64."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .build.names import encode, number_jointly
from .dates import UNIX_UNITS, TimeParseError, parse_dates
from .values import Coded, array_of, first_missing, is_instance_of, to_numpy

_UTC_NOTE = "The times have a zone, and were cut in UTC: for their own midnight, set local_time."


_NO_TIME = "no time: fill it in"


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

    def without_zone(self, column: Any, notes: list[str]) -> Any:
        """Return a library's column in a type that NumPy has, without parsing any text.

        NumPy has neither periods nor zones. A period becomes its start, and a time with a zone
        becomes UTC or its local clock time.
        """
        dtype = getattr(column, "dtype", getattr(column, "type", None))
        if is_instance_of(dtype, "pandas", "PeriodDtype") or "pandas.period" in str(dtype):
            periods = column.to_pandas() if hasattr(column, "to_pandas") else column
            return np.asarray(periods.array.to_timestamp())
        zone = getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None)
        if not zone:
            return column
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

    def parse(self, column: Any, describe_row: Callable[[int], str], notes: list[str]) -> Array:
        """Parse a column of times as numbers, or as datetime64 or timedelta64 in microseconds.

        ``describe_row`` names the row at a position, for an error.
        """
        values = encode(column)
        has_pattern = self.format not in (None, *UNIX_UNITS)
        if not isinstance(values, Coded) and values.dtype.kind in "mM":
            values = values.astype(f"{values.dtype.kind}8[us]")
        elif isinstance(values, Coded) or has_pattern or values.dtype.kind not in "iuf":
            (codes,), distinct = number_jointly([values])
            items = distinct.tolist()
            try:
                values = self._parse_distinct(items, has_pattern, notes)[codes]
            except TimeParseError as error:
                position, reason = error.args
                problem = f"the time {items[position]!r}, which {reason}"
                row = int(np.argmax(codes == position))
                raise ValueError(
                    f"{describe_row(row)} has {problem if reason else _NO_TIME}"
                ) from None
        missing = np.flatnonzero(~np.isfinite(values))
        if len(missing):
            raise ValueError(f"{describe_row(int(missing[0]))} has {_NO_TIME}")
        return values

    def _parse_distinct(self, items: list[Any], has_pattern: bool, notes: list[str]) -> Array:
        """Parse the distinct values of a column, all as durations, as numbers or as dates."""
        position = items.index("") if "" in items else first_missing(array_of(items))
        if position is not None:
            raise TimeParseError(position, None)
        if all(isinstance(item, timedelta) for item in items):
            return np.array(items, "m8[us]")

        # If most are numbers then all must be, so that an error names the exception.
        sample = list(map(_parse_number, items[:: len(items) // 100 + 1]))
        if self.format in UNIX_UNITS or (not has_pattern and 2 * sample.count(None) < len(sample)):
            if {*map(type, items)} == {str}:
                with suppress(ValueError, OverflowError):
                    return np.array(items, np.int64)  # several times as fast
            numbers = list(map(_parse_number, items))
            if None in numbers:
                raise TimeParseError(numbers.index(None), "is no number, as it must be: correct it")
            return np.array(numbers)

        local_times, offsets = parse_dates(items, self.format, self.dayfirst, notes)
        if self.local or not offsets.any():
            return local_times
        notes.append(_UTC_NOTE)
        return local_times - offsets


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
