"""Cutting a table of edges with times (a *log*) into one graph for each window of time.

The helpers that take ``notes`` append sentences for the user to that list. ``unix_unit`` is the
unit of Unix times that the user gave as ``time_format``, or None.
"""

import re
from datetime import date, timedelta
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._read.build.edges import RawEdges
from .._read.build.names import Ends
from .._read.dates import UNIX_UNITS, check_numbers, dates_in_digits
from .._read.times import TimeColumn

# More windows usually mean a mistaken length or a stray time, and each window costs a full fit.
_MAX_WINDOWS = 10_000
# NumPy's unit for each unit that a window's length may be written in.
_NUMPY_UNITS: dict[str, Any] = {"min": "m", "H": "h", "d": "D", "w": "W"}
_NUMPY_UNITS |= {unit: unit for unit in ("us", "ms", "s", "h", "D", "W", "M", "Y")}
_DAYS = ["MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN"]
_MONTHS = ["JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"]
# pandas' anchored frequencies, such as W-MON, MS and QE-FEB.
_CALENDAR = re.compile(rf"W-({'|'.join(_DAYS)})|([MQY])([SE]?)(?:-({'|'.join(_MONTHS)}))?")
_FORMS = "a positive number, a timedelta, or a text like 30min, 12h, 7D, 3M, 1Y, W-MON, MS or QS"
_EPOCH_WEEKDAY = 3  # 1 January 1970 was a Thursday, and Monday is 0.


class WindowRule(NamedTuple):
    """The length of the windows, and how they are aligned with the calendar.

    ``length`` is a number or a timedelta64. If ``period`` is above 1, the first window starts
    ``phase`` days or months after a multiple of ``period`` days or months since 1970.
    """

    length: Any
    period: int = 1
    phase: int = 0


class TwoWindows(NamedTuple):
    """A request for exactly two windows.

    The second starts at the time ``at``. If that is None, each gets about half of the edges.
    """

    at: str | None


def parse_window(window: Any) -> WindowRule | TwoWindows | None:
    """Check the ``window`` argument of ``track``, and return it as a rule."""
    if window is None or isinstance(window, TwoWindows):
        return window
    length = window
    if isinstance(window, timedelta):
        length = np.timedelta64(window)
    elif isinstance(window, str):
        with_unit = re.fullmatch(r"\s*(\d{0,9})\s*(\D+?)\s*", window)
        if re.fullmatch(r"[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?", window):
            length = int(window) if window.isdecimal() else float(window)
        elif with_unit:
            count, unit = int(with_unit[1] or 1), with_unit[2]
            anchored = _CALENDAR.fullmatch(unit)
            if unit in _NUMPY_UNITS:
                length = np.timedelta64(count, _NUMPY_UNITS[unit])
            elif count and anchored:
                return _calendar_rule(count, *anchored.groups())
    is_length = isinstance(length, Real | np.timedelta64) and not isinstance(length, bool)
    # 0 * length is a zero in the length's own type.
    if not (is_length and np.isfinite(length) and length > 0 * length):
        raise ValueError(f"window must be {_FORMS}, not {window!r}")
    return WindowRule(length)


def _calendar_rule(count: int, day: str, unit: str, start_or_end: str, month: str) -> WindowRule:
    """Return the rule for an anchored frequency, given the groups of ``_CALENDAR``."""
    if day:
        return WindowRule(np.timedelta64(count, "W"), 7, _DAYS.index(day) - _EPOCH_WEEKDAY)
    months = {"M": 1, "Q": 3, "Y": 12}[unit]
    phase = 0
    if month:
        # In pandas, QS-FEB starts in February, and QE-FEB or Q-FEB ends with it.
        phase = _MONTHS.index(month) if start_or_end == "S" else _MONTHS.index(month) + 1
    return WindowRule(np.timedelta64(count * months, "M"), months, phase)


def cut_into_windows(
    log: RawEdges, rule: WindowRule | TwoWindows | None, column: TimeColumn
) -> tuple[Array, list[GraphData]]:
    """Return each window's name and its graph.

    A window's name is its start, unless the rule is ``TwoWindows``.
    Without a rule, each distinct time is a window.
    """
    if log.times is None or not len(log.times):
        raise ValueError("the table has no edges")
    unix_unit = column.format if column.format in UNIX_UNITS else None
    if not unix_unit:
        check_numbers(log.times)
    if isinstance(rule, TwoWindows):
        names, window_ids = _assign_two_windows(log.times, rule.at, column, unix_unit, log.notes)
    else:
        names, window_ids = _assign_windows(log.times, rule, unix_unit, log.notes)

    # The kind of graph, and whether each edge is listed in both directions, are decided once on
    # all the edges, so that every window is read the same way.
    whole = log.graph()
    log.notes[:] = [note for note in whole.notes if not note.startswith("Merged")]
    listed_weight = len(window_ids) if log.weights is None else log.weights.sum()
    # Mirroring would have doubled the total weight.
    was_not_doubled = whole.total < (2 - 1e-9) * listed_weight
    listed_twice = was_not_doubled and (log.may_list_twice or whole.undirected)
    directed = None if whole.undirected else log.directed
    log = log._replace(kind=whole.kind, directed=directed, may_list_twice=listed_twice)

    order = np.argsort(window_ids, kind="stable")
    stops = np.cumsum(np.bincount(window_ids, minlength=len(names)))
    graphs = [_graph_of_edges(log, edges) for edges in np.split(order, stops[:-1])]
    return _in_coarsest_unit(names), graphs


def _has_time_dtype(times: Array) -> bool:
    """Return whether the times are datetimes or timedeltas, as opposed to plain numbers."""
    return times.dtype.kind in "mM"


def _assign_windows(
    times: Array, rule: WindowRule | None, unix_unit: str | None, notes: list[str]
) -> tuple[Array, Array]:
    """Return the start of each window, and the index of each edge's window."""
    if rule is None:
        starts = np.unique(times)
        _check_window_count(len(starts))
    elif isinstance(rule.length, np.timedelta64):
        if not _has_time_dtype(times):
            times = _numbers_to_dates(times, rule.length, unix_unit, notes)
        starts = _time_starts(times, rule, notes)
    elif _has_time_dtype(times):
        raise ValueError(
            f"the times are not numbers, so window={rule.length} needs a unit, as in '7D'"
        )
    else:
        starts = _numeric_starts(rule.length, times.min(), times.max())
    bounds = starts.astype(times.dtype) if times.dtype.kind in "fmM" else starts
    window_ids = np.searchsorted(bounds[1:], times, "right")
    if unix_unit and not _has_time_dtype(starts):
        starts = _unix_to_dates(starts, unix_unit)
    return starts, window_ids


def _assign_two_windows(
    times: Array, at: str | None, column: TimeColumn, unix_unit: str | None, notes: list[str]
) -> tuple[Array, Array]:
    """Cut the times in two. Return the windows' names, and the index of each edge's window."""
    if at is None:
        # Cut at the median, but after the earliest time, so that the first window has edges.
        later = times[times > times.min()]
        n_second = min(len(times) // 2, len(later))
        start = np.sort(later)[-n_second] if len(later) else times[0]
    else:
        # An ISO 8601 date needs no format. Any other time must be written as the column's are.
        reader = TimeColumn(0, local=column.local) if re.match(r"\d{4}-\d\d", at) else column
        start = reader.parse(np.array([at], object), lambda _: "--at", [])[0]
        if start.dtype.kind == "M" and not _has_time_dtype(times):
            times = _numbers_to_dates(times, np.timedelta64(0, "s"), unix_unit, notes)
        if (_has_time_dtype(start) or _has_time_dtype(times)) and start.dtype != times.dtype:
            raise ValueError(
                f"--at is {at}, but the times are like {times[0]}: write it as they are"
            )
    name = str(_in_coarsest_unit(np.array([start]))[0]).replace("T", " ")
    return np.array([f"before {name}", f"from {name}"], object), (times >= start).astype(np.intp)


def _numeric_starts(length: Any, earliest: Any, latest: Any) -> Array:
    """Return the multiples of ``length`` whose windows cover ``earliest`` to ``latest``.

    The arithmetic is in fractions, so that decimals such as 0.1 are exact.
    """
    step = Fraction(str(length))
    first, last = (Fraction(str(time)) // step for time in (earliest, latest))
    _check_window_count(last - first + 1)
    number_type = int if step.denominator == 1 and isinstance(earliest, Integral) else float
    return np.array([number_type(k * step) for k in range(first, last + 1)])


def _time_starts(times: Array, rule: WindowRule, notes: list[str]) -> Array:
    """Return the starts of the windows, for datetimes or timedeltas.

    Datetimes are counted from the start of the log's first day, month or year, or from the rule's
    anchor before that. Timedeltas (elapsed time) are counted from 0.
    """
    length = rule.length
    unit = np.datetime_data(length.dtype)[0]
    earliest, latest = times.min(), times.max()
    is_elapsed = times.dtype.kind == "m"
    if unit in ("M", "Y"):
        if is_elapsed:
            raise ValueError("elapsed time has no months or years: give window in days, as '30D'")
        origin = earliest = earliest.astype(f"M8[{unit}]")
        latest = latest.astype(earliest.dtype)
    else:
        origin = 0 * earliest if is_elapsed else earliest.astype("M8[D]")
    if rule.period > 1 and not is_elapsed:
        origin = origin - (origin.astype(np.int64) - rule.phase) % rule.period
    elif not is_elapsed:
        notes += _alignment_notes(origin.item(), unit, length.astype(np.int64))
    first, last = (int((time - origin) // length) for time in (earliest, latest))
    _check_window_count(last - first + 1)
    return origin + np.arange(first, last + 1) * length


def _alignment_notes(origin: date, unit: str, count: int) -> list[str]:
    """Return a note if weeks do not start on Monday, or quarters are not calendar quarters."""
    if unit == "W" and origin.weekday() != 0:
        return [f"Weeks start on {origin:%A}, as the log does: for Mondays, set window to W-MON."]
    if unit == "M" and count % 3 == 0 and origin.month % 3 != 1:
        return [f"Windows start in {origin:%B}, as the log does: for quarters, set window to QS."]
    return []


def _numbers_to_dates(times: Array, length: Any, unix_unit: str | None, notes: list[str]) -> Array:
    """Convert numbers to datetimes, for windows of the given ``length``.

    Without ``unix_unit``, numbers like 20261224 are dates. Others are Unix times, in the first of
    s, ms, us and ns that puts them before about the year 5000.
    """
    if unix_unit:
        return _unix_to_dates(times, unix_unit)
    dates = dates_in_digits(times, notes)
    if dates is not None:
        return dates
    largest = float(abs(times).max())
    duration = np.ptp(times.astype(np.float64))
    # Small numbers that would fill under half a window are probably years or a spreadsheet's days.
    if largest < 1e8 and 0 < 2 * duration < length.astype("m8[s]").astype(np.int64):
        raise ValueError(
            "the times are numbers, and do not look like seconds: give window as a number in "
            "their own unit, or set time_format"
        )
    unit = list(UNIX_UNITS)[np.searchsorted([1e11, 1e14, 1e17], largest)]
    notes.append(f"The times were taken as {UNIX_UNITS[unit]} since 1970; if not, set time_format.")
    return _unix_to_dates(times, unit)


def _unix_to_dates(times: Array, unit: str) -> Array:
    """Convert Unix times in ``unit`` to datetimes in microseconds."""
    per_second = 1000 ** list(UNIX_UNITS).index(unit)
    # 2.5e11 seconds is shortly before the year 10000, where Python's datetimes end.
    if float(abs(times).max()) > 2.5e11 * per_second or abs(times).max() >= 2**63:
        raise ValueError(f"the times are too large for {UNIX_UNITS[unit]}: correct time_format")
    if times.dtype.kind == "f":
        return np.round(times.astype(np.float64) * (1e6 / per_second)).astype("M8[us]")
    return times.astype(np.int64).astype(f"M8[{unit}]").astype("M8[us]")


def _check_window_count(count: int) -> None:
    if count > _MAX_WINDOWS:
        raise ValueError(
            f"that would give {count:,} windows, and the most is {_MAX_WINDOWS:,}: set a longer "
            "window, or check the first and the last time"
        )


def _in_coarsest_unit(times: Array) -> Array:
    """Return the times in the coarsest unit that holds them exactly, so that they print briefly."""
    units = {"M": ("D", "m", "s"), "m": ("D", "h", "m", "s")}.get(times.dtype.kind, ())
    for unit in units:
        rounded = times.astype(f"{times.dtype.kind}8[{unit}]")
        if (rounded == times).all():
            return rounded
    return times


def _graph_of_edges(log: RawEdges, edges: Array) -> GraphData:
    """Return the graph of the log's rows ``edges``, with only the vertices that they touch."""
    rows, cols, row_names, col_names = log.ends
    if col_names is None:
        ids, names = _drop_unused_names(np.append(rows[edges], cols[edges]), row_names)
        ends = Ends(ids[: len(edges)], ids[len(edges) :], names)
    else:
        row_ids, used_row_names = _drop_unused_names(rows[edges], row_names)
        col_ids, used_col_names = _drop_unused_names(cols[edges], col_names)
        ends = Ends(row_ids, col_ids, used_row_names, used_col_names)
    weights = None if log.weights is None else log.weights[edges]
    directed = log.directed[edges] if isinstance(log.directed, np.ndarray) else log.directed
    return log._replace(ends=ends, weights=weights, directed=directed, notes=[]).graph()


def _drop_unused_names(ids: Array, names: Array) -> tuple[Array, Array]:
    """Renumber the vertex ``ids`` without gaps. Return the new ids, and the names that remain."""
    used, new_ids = np.unique(ids, return_inverse=True)
    return new_ids.astype(np.int32), names[used]
