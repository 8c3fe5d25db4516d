"""Edges with times, cut into a graph for each window."""

import re
from datetime import date, timedelta
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._read.build.edges import Listing
from .._read.build.names import Ends
from .._read.dates import UNIX_UNITS, check_numbers, dates_in_digits
from .._read.times import TimeColumn

MOST_WINDOWS = 10_000
_UNITS: dict[str, Any] = {"min": "m", "H": "h", "d": "D", "w": "W"}
_UNITS |= {x: x for x in ("us", "ms", *"shDWMY")}
_DAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
_CALENDAR = re.compile(rf"W-({'|'.join(_DAYS)})|([MQY])([SE]?)(?:-({'|'.join(_MONTHS)}))?")
_FORMS = "a positive number, a timedelta, or a text like 30min, 12h, 7D, 3M, 1Y, W-MON, MS or QS"
_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday, and Monday is 0


class Window(NamedTuple):
    """A number or a timedelta64.

    The first window starts ``phase`` days or months after a multiple of ``period`` since 1970.
    """

    length: Any
    period: int = 1
    phase: int = 0


class Cut(NamedTuple):
    """Two windows, of which the second starts ``at`` a time, or else at half of the edges."""

    at: str | None


def checked_window(window: Any) -> Window | Cut | None:
    if isinstance(window, Cut):
        return window
    length = np.timedelta64(window) if isinstance(window, timedelta) else window
    if isinstance(window, str) and re.fullmatch(r"[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?", window):
        length = int(window) if window.isdecimal() else float(window)
    elif isinstance(window, str) and (text := re.fullmatch(r"\s*(\d{0,9})\s*(\D+?)\s*", window)):
        count = int(text[1] or 1)
        if text[2] in _UNITS:
            length = np.timedelta64(count, _UNITS[text[2]])
        elif count and (spelling := _CALENDAR.fullmatch(text[2])):
            return _calendar_window(count, *spelling.groups())
    is_length = isinstance(length, Real | np.timedelta64) and not isinstance(length, bool)
    if window is not None and not (is_length and np.isfinite(length) and length > 0 * length):
        raise ValueError(f"window must be {_FORMS}, not {window!r}")
    return None if window is None else Window(length)


def _calendar_window(count: int, day: str, unit: str, edge: str, month: str) -> Window:
    if day:
        return Window(np.timedelta64(count, "W"), 7, _DAYS.index(day) - _EPOCH_WEEKDAY)
    months = {"M": 1, "Q": 3, "Y": 12}[unit]
    # In pandas, QS-FEB starts in February, and QE-FEB or Q-FEB ends with it.
    phase = _MONTHS.index(month) + (edge != "S") if month else 0
    return Window(np.timedelta64(count * months, "M"), months, phase)


def windows_of(
    log: Listing, window: Window | Cut | None, column: TimeColumn
) -> tuple[Array, list[Graph]]:
    """Return each window's name, which is its start unless the log is cut in two, and its graph."""
    if log.times is None or not len(log.times):
        raise ValueError("the table has no edges")
    unit = column.format if column.format in UNIX_UNITS else None
    if not unit:
        check_numbers(log.times)
    if isinstance(window, Cut):
        starts, numbers = _halves(log.times, window.at, column, unit, log.notes)
    else:
        starts, numbers = _numbered(log.times, window, unit, log.notes)
    whole = log.graph()  # the kind, and whether each edge is listed twice, are decided on all edges
    log.notes[:] = [note for note in whole.notes if not note.startswith("Merged")]
    listed = len(numbers) if log.weights is None else log.weights.sum()
    twice = whole._total < (2 - 1e-9) * listed and (log.mirrored or whole._undirected)
    directed = None if whole._undirected else log.directed
    log = log._replace(kind=whole.kind, directed=directed, mirrored=twice)
    order = np.argsort(numbers, kind="stable")
    each = np.split(order, np.cumsum(np.bincount(numbers, minlength=len(starts)))[:-1])
    return _shortest(starts), [_graph_of(log, some) for some in each]


def _numbered(
    times: Array, window: Window | None, unit: str | None, notes: list[str]
) -> tuple[Array, Array]:
    """Return the windows' starts, and each edge's window."""
    if window and isinstance(window.length, np.timedelta64):
        if times.dtype.kind not in "mM":
            times = _as_dates(times, window.length, unit, notes)
        starts = _starts_in_time(times, window, notes)
    elif window and times.dtype.kind in "mM":
        raise ValueError(
            f"the times are no numbers, so window={window.length} needs a unit, as '7D'"
        )
    elif window:
        starts = _multiples(window.length, times.min(), times.max())
    else:
        _check_count(len(starts := np.unique(times)))
    bounds = starts.astype(times.dtype) if times.dtype.kind in "fmM" else starts
    numbers = np.searchsorted(bounds[1:], times, "right")
    return _unix(starts, unit) if unit and starts.dtype.kind not in "mM" else starts, numbers


def _halves(
    times: Array, at: str | None, column: TimeColumn, unit: str | None, notes: list[str]
) -> tuple[Array, Array]:
    """Return the names of the two parts, and each edge's part."""
    if at is None:
        later = times[times > times.min()]
        start = np.sort(later)[-min(len(times) // 2, len(later))] if len(later) else times[0]
    else:
        # A date needs no format. It is written as ISO 8601 has it, or else as the column is.
        reader = TimeColumn(0, local=column.local) if re.match(r"\d{4}-\d\d", at) else column
        start = reader.parsed(np.array([at], object), lambda _: "--at", [])[0]
        if start.dtype.kind == "M" and times.dtype.kind not in "mM":
            times = _as_dates(times, np.timedelta64(0, "s"), unit, notes)
        if (start.dtype.kind in "mM" or times.dtype.kind in "mM") and start.dtype != times.dtype:
            raise ValueError(
                f"--at is {at}, but the times are like {times[0]}: write it as they are"
            )
    name = str(_shortest(np.array([start]))[0]).replace("T", " ")
    return np.array([f"before {name}", f"from {name}"], object), (times >= start).astype(np.intp)


def _multiples(length: Any, first: Any, last: Any) -> Array:
    """Return those from the last one up to ``first``. Decimals such as 0.1 are taken exactly."""
    step = Fraction(str(length))
    low, high = (Fraction(str(end)) // step for end in (first, last))
    _check_count(high - low + 1)
    is_whole = step.denominator == 1 and isinstance(first, Integral)
    return np.array([(int if is_whole else float)(k * step) for k in range(low, high + 1)])


def _starts_in_time(times: Array, window: Window, notes: list[str]) -> Array:
    """Return the starts, from the first day, month or year, or from 0 in elapsed time."""
    length, unit = window.length, np.datetime_data(window.length.dtype)[0]
    first, last, is_elapsed = times.min(), times.max(), times.dtype.kind == "m"
    if unit in ("M", "Y"):
        if is_elapsed:
            raise ValueError("elapsed time has no months or years: give window in days, as '30D'")
        origin = first = first.astype(f"M8[{unit}]")
        last = last.astype(first.dtype)
    else:
        origin = 0 * first if is_elapsed else first.astype("M8[D]")
    if window.period > 1 and not is_elapsed:
        origin = origin - (origin.astype(np.int64) - window.phase) % window.period
    elif not is_elapsed:
        notes += _off_the_calendar(origin.item(), unit, length.astype(np.int64))
    low, high = (int((end - origin) // length) for end in (first, last))
    _check_count(high - low + 1)
    return origin + np.arange(low, high + 1) * length


def _off_the_calendar(first: date, unit: str, count: int) -> list[str]:
    if unit == "W" and first.weekday():
        return [f"Weeks start on {first:%A}, as the log does: for Mondays, set window to W-MON."]
    if unit == "M" and count % 3 == 0 and first.month % 3 != 1:
        return [f"Windows start in {first:%B}, as the log does: for quarters, set window to QS."]
    return []


def _as_dates(times: Array, length: Any, unit: str | None, notes: list[str]) -> Array:
    """Read numbers as dates, or as Unix times in the first unit that puts them before year 5000."""
    if not unit and (dates := dates_in_digits(times, notes)) is not None:
        return dates
    if not unit:
        most, span = float(abs(times).max()), np.ptp(times.astype(np.float64))
        if most < 1e8 and 0 < 2 * span < length.astype("m8[s]").astype(np.int64):
            raise ValueError(  # a spreadsheet's days, or years
                "the times are numbers, and do not look like seconds: give window as a number in "
                "their own unit, or set time_format"
            )
        unit = list(UNIX_UNITS)[np.searchsorted([1e11, 1e14, 1e17], most)]
        notes.append(
            f"The times were taken as {UNIX_UNITS[unit]} since 1970; if not, set time_format."
        )
    return _unix(times, unit)


def _unix(times: Array, unit: str) -> Array:
    per_second = 1000 ** list(UNIX_UNITS).index(unit)
    if float(abs(times).max()) > 2.5e11 * per_second or abs(times).max() >= 2**63:
        raise ValueError(f"the times are too large for {UNIX_UNITS[unit]}: correct time_format")
    if times.dtype.kind == "f":
        return np.round(times.astype(np.float64) * (1e6 / per_second)).astype("M8[us]")
    return times.astype(np.int64).astype(f"M8[{unit}]").astype("M8[us]")


def _check_count(count: int) -> None:
    if count > MOST_WINDOWS:
        raise ValueError(
            f"that would give {count:,} windows, and the most is {MOST_WINDOWS:,}: set a longer "
            "window, or check the first and the last time"
        )


def _shortest(starts: Array) -> Array:
    """Return times in the longest unit that holds them, so that they print briefly."""
    units = {"M": "Dms", "m": "Dhms"}.get(starts.dtype.kind, "")
    shorter = (starts.astype(f"{starts.dtype.kind}8[{unit}]") for unit in units)
    return next((each for each in shorter if (each == starts).all()), starts)


def _graph_of(log: Listing, some: Array) -> Graph:
    """Return the graph of these edges, and of their ends alone."""
    rows, cols, row_names, col_names = log.ends
    if col_names is None:
        places, names = _compact(np.append(rows[some], cols[some]), row_names)
        ends = Ends(places[: len(some)], places[len(some) :], names)
    else:
        down, across = _compact(rows[some], row_names), _compact(cols[some], col_names)
        ends = Ends(down[0], across[0], down[1], across[1])
    weights = None if log.weights is None else log.weights[some]
    directed = log.directed[some] if isinstance(log.directed, np.ndarray) else log.directed
    return log._replace(ends=ends, weights=weights, directed=directed, notes=[]).graph()


def _compact(ends: Array, names: Array) -> tuple[Array, Array]:
    used, places = np.unique(ends, return_inverse=True)
    return places.astype(np.int32), names[used]
