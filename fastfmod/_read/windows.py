"""Edges with times, cut into a graph for each window."""

import re
from datetime import timedelta
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .build.edges import from_ends
from .build.names import Ends

MOST_WINDOWS = 10_000
_UNITS = {"s": "s", "min": "m", "h": "h", "H": "h", "d": "D", "D": "D", "w": "W", "W": "W"}
_UNITS |= {"M": "M", "Y": "Y"}
_FORMS = "a positive number, a timedelta, or a text like 30min, 12h, 7D, 2W, 3M or 1Y"
_LAST_SECOND = 253402300799  # of the year 9999


class TimedEdges(NamedTuple):
    ends: Ends
    weights: Array | None
    times: Array
    notes: list[str]


def checked_window(window: Any) -> Any:
    """Return None, a number or a timedelta64."""
    length = window
    if isinstance(window, str):
        match = re.fullmatch(r"\s*([0-9]{1,9})?\s*([A-Za-z]+)\s*", window)
        if match and match[2] in _UNITS:
            length = np.timedelta64(int(match[1] or 1), _UNITS[match[2]])  # type: ignore[call-overload]
        elif re.fullmatch(r"[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?", window):
            length = int(window) if window.isdecimal() else float(window)
    elif isinstance(window, timedelta):
        length = np.timedelta64(window)
    is_length = isinstance(length, Real | np.timedelta64) and not isinstance(length, bool)
    if window is not None and not (is_length and np.isfinite(length) and length > 0 * length):
        raise ValueError(f"window must be {_FORMS}, not {window!r}")
    return length


def windows_of(edges: TimedEdges, window: Any, kind: str | None) -> tuple[Array, list[Graph]]:
    """Return each window's start and its graph. Without a length, each distinct time is one."""
    if not len(edges.times):
        raise ValueError("the table has no edges")
    starts, numbers = _numbered(edges.times, window, edges.notes)
    whole = from_ends(edges.ends, edges.weights, kind)  # the kind is that of all the edges
    edges.notes.extend(note for note in whole.notes if not note.startswith("Merged"))
    order = np.argsort(numbers, kind="stable")
    each = np.split(order, np.cumsum(np.bincount(numbers, minlength=len(starts)))[:-1])
    return starts, [_graph_of(edges, some, whole.kind) for some in each]


def _numbered(times: Array, window: Any, notes: list[str]) -> tuple[Array, Array]:
    """Return the windows' starts, and each edge's window."""
    if window is None:
        starts, numbers = np.unique(times, return_inverse=True)
        _check_count(len(starts))
        return _shortest(starts), numbers
    if isinstance(window, np.timedelta64):
        times = times if times.dtype.kind == "M" else _from_seconds(times, window, notes)
        unit = np.datetime_data(window.dtype)[0]
        times = times.astype(f"datetime64[{unit}]") if unit in "MY" else times
        origin = times.min() if unit in "MY" else times.min().astype("datetime64[D]")
    elif times.dtype.kind == "M":
        raise ValueError(f"the times are dates, so window={window} needs a unit, as in '7D'")
    else:
        times, origin = times.astype(np.result_type(times, np.int64, window)), 0
    with np.errstate(over="ignore", invalid="ignore"):
        first, last = ((end - origin) // window for end in (times.min(), times.max()))
        _check_count(last - first + 1)
    starts = origin + (first + np.arange(int(last - first) + 1)) * window
    return _shortest(starts), ((times - origin) // window - first).astype(np.intp)


def _from_seconds(times: Array, window: Any, notes: list[str]) -> Array:
    """Milliseconds would lie too far off, and a spreadsheet's days too close together."""
    span = np.ptp(times.astype(np.float64))
    if abs(times).max() > _LAST_SECOND or 0 < span < window.astype("m8[s]").astype(np.int64) / 2:
        raise ValueError(
            "the times are numbers, and do not look like seconds: give window as a number in "
            "their own unit"
        )
    notes.append("The times were taken as seconds since 1970, since the window has a unit.")
    return np.round(times * 1e6).astype(np.int64).astype("datetime64[us]")


def _check_count(count: float) -> None:
    if not count <= MOST_WINDOWS:
        raise ValueError(
            f"that would give {count:,.0f} windows, and the most is {MOST_WINDOWS:,}: set a longer "
            "window, or check the first and the last time"
        )


def _shortest(starts: Array) -> Array:
    """Return dates in the longest unit that holds them, so that they print briefly."""
    units = "Dms" if starts.dtype.kind == "M" else ""
    shorter = (starts.astype(f"datetime64[{unit}]") for unit in units)
    return next((each for each in shorter if (each == starts).all()), starts)


def _graph_of(edges: TimedEdges, some: Array, kind: str) -> Graph:
    """Return the graph of these edges, and of their ends alone."""
    rows, cols, row_names, col_names = edges.ends
    if col_names is None:
        places, names = _compact(np.append(rows[some], cols[some]), row_names)
        ends = Ends(places[: len(some)], places[len(some) :], names)
    else:
        (first, down), (second, across) = (
            _compact(rows[some], row_names),
            _compact(cols[some], col_names),
        )
        ends = Ends(first, second, down, across)
    return from_ends(ends, None if edges.weights is None else edges.weights[some], kind)


def _compact(ends: Array, names: Array) -> tuple[Array, Array]:
    used, places = np.unique(ends, return_inverse=True)
    return places.astype(np.int32), names[used]
