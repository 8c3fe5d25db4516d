"""A column of times, as numbers, datetime64 or timedelta64."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from .._kernels.jit import Array
from .._runtime.checks import is_missing
from .dates import UNIX_UNITS, BadTime, by_format, inferred
from .values import is_a, values_of

_IN_UTC = "The times have a zone, and were cut in UTC: for their own midnight, set local_time."


@dataclass(frozen=True)
class TimeColumn:
    """Which column holds the times, and the options of ``track`` that say how to read it."""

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

    def values(self, column: Any, notes: list[str]) -> Array:
        """Return a library's column as an array. NumPy knows neither zones nor periods."""
        dtype = getattr(column, "dtype", getattr(column, "type", None))
        if is_a(dtype, "pandas", "PeriodDtype") or "pandas.period" in str(dtype):
            periods = column.to_pandas() if hasattr(column, "to_pandas") else column
            return np.asarray(periods.array.to_timestamp())
        if not (zone := getattr(dtype, "tz", None) or getattr(dtype, "time_zone", None)):
            return values_of(column)
        notes += [_IN_UTC] * (not self.local and str(zone) != "UTC" and _IN_UTC not in notes)
        if is_a(column, "pandas", "Series", "Index"):
            times = column.array
            return np.asarray(times.tz_localize(None) if self.local else times.tz_convert(None))
        if self.local and is_a(column, "polars", "Series"):
            return values_of(column.dt.replace_time_zone(None))
        if self.local:
            import pyarrow.compute

            return values_of(pyarrow.compute.local_timestamp(column))
        return values_of(column)

    def parsed(self, values: Array, where: Callable[[int], str], notes: list[str]) -> Array:
        """Return numbers, or else microseconds. ``where`` names a row, for an error."""
        has_pattern = self.format not in (None, *UNIX_UNITS)
        if values.dtype.kind in "mM":
            values = values.astype(f"{values.dtype.kind}8[us]")
        elif has_pattern or values.dtype.kind not in "iuf":
            items = values.tolist()
            numbers = {item: number for number, item in enumerate(dict.fromkeys(items))}
            try:
                distinct = self._converted(list(numbers), has_pattern, notes)
            except BadTime as error:
                item, fault = error.args
                what = f"the time {item!r}, which {fault}" if fault else "no time: fill it in"
                raise ValueError(f"{where(items.index(item))} has {what}") from None
            values = distinct[np.fromiter(map(numbers.get, items), np.intp, len(items))]
        for row in np.flatnonzero(~np.isfinite(values))[:1].tolist():
            raise ValueError(f"{where(row)} has no time: fill it in")
        return values

    def _converted(self, items: list[Any], has_pattern: bool, notes: list[str]) -> Array:
        for item in items:
            if is_missing(item) or item == "":
                raise BadTime(item, None)
        if all(isinstance(item, timedelta) for item in items):
            return np.array(items, "m8[us]")
        numbers = [None] * len(items) if has_pattern else list(map(_number, items))
        if self.format in UNIX_UNITS or 2 * numbers.count(None) < len(items):
            if None in numbers:
                raise BadTime(items[numbers.index(None)], "is no number, as it must be: correct it")
            return np.array(numbers)
        if self.format:
            moments = [by_format(item, self.format) for item in items]
        else:
            moments = inferred(items, self.dayfirst, notes)
        offsets = list(map(datetime.utcoffset, moments))
        if 0 < offsets.count(None) < len(items):
            raise BadTime(items[offsets.index(None)], "has no zone, as others do: correct it")
        clock = np.array([x.replace(tzinfo=None) if x.tzinfo else x for x in moments], "M8[us]")
        if self.local or not any(offsets):
            return clock
        notes.append(_IN_UTC)
        return clock - np.array(offsets, "m8[us]")


def _number(item: Any) -> float | None:
    """Whole numbers stay exact, where a float would round nanoseconds."""
    text = str(+item if isinstance(item, bool) else item).replace(",", ".")
    try:
        number = int(text) if text.lstrip("+-").isdecimal() else float(text)
    except ValueError:
        return None
    return int(number) if abs(number) < 2**63 and number == int(number) else float(number)
