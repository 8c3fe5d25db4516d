"""``track``: a network's structure over time."""

import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, cast

import numpy as np
from scipy.sparse import issparse

from .._change.windows import checked_window, windows_of
from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._read.anything import as_graph, read
from .._read.build.edges import Listing
from .._read.frames import frame_of
from .._read.parts import is_in_parts
from .._read.times import TimeColumn
from .._read.values import array_of, is_a
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import reporting
from .._runtime.warnings import warn
from .change_result import History
from .history import Windows, history_of

# The options of ``read_graph`` that ``track`` passes on, and their defaults.
_READING: dict[str, Any] = dict.fromkeys(("format", "columns", "header", "delimiter", "decimal"))
_READING |= dict.fromkeys(("encoding", "max_bytes", "sheet")) | {"skip": 0, "positive": False}


def track(
    graphs: Any,
    *,
    time: str | int | None = None,
    window: Any = None,
    time_format: str | None = None,
    dayfirst: bool | None = None,
    local_time: bool = False,
    kind: str | None = None,
    weight: str | None = "weight",
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
    client: Any = None,
    **reading: Any,
) -> History:
    """Follow a network's communities over time, and :func:`compare` each window with the last.

    Parameters
    ----------
    graphs : list, dict or table
        A list, or a dict by name, of anything that :func:`as_graph` takes. With ``time``, one
        table of edges, in any form that :func:`read_graph` or :func:`from_edges` takes.
    time : str or int, optional
        The name of the column of times, or its position from 0. Times are numbers, datetimes,
        timedeltas, pandas' periods, or dates as text.
    window : number, timedelta or str, optional
        The windows' length: a number in the times' own unit, a timedelta, or a text like
        ``"30min"``, ``"12h"``, ``"7D"``, ``"2W"``, ``"3M"`` or ``"1Y"``. ``"W-MON"``, ``"MS"`` and
        ``"QS"`` give weeks from Monday, months and calendar quarters. By default each distinct
        time is a window.
    time_format : str, optional
        A ``strftime`` format, or the unit of Unix times: ``"s"``, ``"ms"``, ``"us"`` or ``"ns"``.
        By default it is inferred from the whole column.
    dayfirst : bool, optional
        Whether 03/04/2026 is in April. By default the column's other dates must show it.
    local_time : bool, default False
        Cut times that have a zone by their own clock, and not in UTC.
    kind : str, optional
        As for :func:`as_graph`. A table's kind is decided on all its edges.
    weight : str or None, default "weight"
        As for :func:`as_graph`. Repeated edges of a window add up, unless this is None.
    holdout, random_state, n_jobs, progress
        As for :func:`compare`.
    client : distributed.Client, optional
        A Dask client to run the windows on. It gives the same bits.
    **reading
        The other options of :func:`read_graph`, such as ``columns``, ``header`` and ``sheet``.

    Returns
    -------
    History
        Each window's score and communities, and the change from the one before.

    Examples
    --------
    >>> import fastfmod as fm
    >>> four, two = (fm.datasets.planted(600, k, 20, 0.1) for k in (4, 2))
    >>> history = fm.track({"May": four, "June": four, "July": two})
    >>> [found.n_communities for found in history.communities]
    [4, 4, 2]
    """
    for option in sorted(reading.keys() - _READING.keys()):
        raise TypeError(f"track() got an unexpected keyword argument {option!r}")
    reading = {name: x for name, x in reading.items() if x is not _READING[name]}
    with threads(n_jobs), reporting(progress) as report:
        report("reading the windows")
        reading |= {"kind": kind, "weight": weight}
        windows = read_windows(graphs, time, window, dayfirst, reading, time_format, local_time)
        return history_of(windows, report, client, holdout, random_state, n_jobs)


def read_windows(
    given: Any,
    time: Any,
    window: Any,
    dayfirst: bool | None,
    reading: dict[str, Any],
    time_format: str | None = None,
    local_time: bool = False,
) -> Windows:
    if time is not None:
        length, column = checked_window(window), TimeColumn(time, time_format, dayfirst, local_time)
        log = cast(Listing, read(given, time=column, **reading))
        starts, graphs = windows_of(log, length, column)
        if reading.get("weight", "weight") is None:  # nor do repeats add up
            graphs = [as_graph(graph, weight=None) for graph in graphs]
        return Windows(starts, graphs, log.notes)
    if local_time or any(option is not None for option in (window, dayfirst, time_format)):
        raise ValueError(
            "window, time_format, dayfirst and local_time need time: name the column of times"
        )
    is_table = frame_of(given) is not None or is_in_parts(given) or issparse(given)
    is_one = is_table or isinstance(given, str | os.PathLike) or is_a(given, "networkx", "Graph")
    if is_one or not isinstance(given, Iterable):
        raise TypeError("track takes a list or a dict of graphs; for one table of edges, set time")
    if isinstance(given, np.ndarray) and given.ndim == 3:
        _check_axes(given)
    named = dict(given if isinstance(given, Mapping) else enumerate(given))
    graphs = [cast(Graph, read(each, **reading)) for each in named.values()]
    return Windows(array_of(list(named)), graphs, [])


def _check_axes(stack: Array) -> None:
    """An array is cut along its first axis, which must not be one of vertices."""
    cure = "pass list(array) if it is the first, or list(np.moveaxis(array, -1, 0)) if the last"
    first, second, last = stack.shape
    if first == second and not np.array_equal(stack, stack.transpose(0, 2, 1)):
        raise ValueError(f"cannot tell which axis of the shape {stack.shape} is time: {cure}")
    if second != last:
        warn(f"the first axis of the shape {stack.shape} was taken for time: {cure}")
