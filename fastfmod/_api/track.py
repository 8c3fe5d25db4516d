"""``track``: a network's structure over time."""

import os
from collections.abc import Callable, Iterable, Mapping
from inspect import signature
from typing import Any, cast

import numpy as np
from scipy.sparse import issparse

from .._change.windows import cut_into_windows, parse_window
from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._read.build.edges import RawEdges
from .._read.dispatch import data_of, read_input
from .._read.files import read_graph
from .._read.frames import frame_of
from .._read.parts import is_in_parts
from .._read.times import TimeColumn
from .._read.values import array_of, is_instance_of
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import reporting
from .._runtime.warnings import warn
from .change_result import History
from .history import Windows, build_history

# The options of ``read_graph``, which ``track`` passes on, and their defaults.
READING_DEFAULTS = {
    name: x.default
    for name, x in signature(read_graph).parameters.items()
    if name not in ("path", "progress")
}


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
    """Follow a network's communities over time, and test each window against the one before.

    Each step from one window to the next is a :func:`compare`. A community keeps its label for as
    long as it lasts. A window with fewer than 30 edges is marked as *thin* and skipped.

    Parameters
    ----------
    graphs : list, dict or table
        One graph for each window, in any form that :func:`as_graph` takes: a list in the order of
        time, or a dict from the windows' names. With ``time``, it is one table of edges instead,
        in any form that :func:`read_graph` or :func:`from_edges` takes.
    time : str or int, default=None
        The name of the column of times, or its position from 0. Times are numbers, datetimes,
        timedeltas, pandas' periods, or dates as text.
    window : number, timedelta or str, default=None
        The windows' length: a number in the times' own unit, a timedelta, or a text like
        ``"30min"``, ``"12h"``, ``"7D"``, ``"2W"``, ``"3M"`` or ``"1Y"``. ``"W-MON"``, ``"MS"`` and
        ``"QS"`` give weeks from Monday, months and calendar quarters. By default each distinct
        time is a window.
    time_format : str, default=None
        A ``strftime`` format, or the unit of Unix times: ``"s"``, ``"ms"``, ``"us"`` or ``"ns"``.
        By default it is inferred from the whole column.
    dayfirst : bool, default=None
        Whether the day comes before the month, so that 03/04/2026 is in April. By default the
        column's other dates must make this clear.
    local_time : bool, default=False
        Whether times with a time zone are cut by their local clock, instead of in UTC.
    kind : {"undirected", "directed", "bipartite"}, default=None
        How to read the graphs, as in :func:`as_graph`. By default it is inferred, and for a table
        from all of its edges at once.
    weight : str or None, default="weight"
        The attribute or column that holds the weights, as in :func:`as_graph`. Repeated edges
        within a window add up. With None, every edge counts once.
    holdout : {"auto", "edges", "pairs"}, default="auto"
        What is held out, as in :func:`compare`.
    random_state : int, Generator, RandomState or None, default=0
        The seed. One seed gives identical results at any number of threads.
    n_jobs : int, default=None
        The number of threads. By default every available core is used, or with ``client``, one
        thread for each task.
    progress : bool or callable, default=False
        Whether to report each stage on stderr, or a function that receives each message.
    client : distributed.Client, default=None
        A Dask client to run the windows on. The result is identical with and without it.
    **reading : dict
        The other options of :func:`read_graph`, such as ``columns``, ``header`` and ``sheet``.

    Returns
    -------
    History
        Each window's score and communities, and the change from the one before.

    See Also
    --------
    compare : Test two graphs against each other.

    Examples
    --------
    Four communities merge into two in July.

    >>> import fastfmod as fm
    >>> four, two = (fm.datasets.planted(600, k, 20, 0.1) for k in (4, 2))
    >>> history = fm.track({"May": four, "June": four, "July": two})
    >>> [partition.n_communities for partition in history.communities]
    [4, 4, 2]
    >>> [change.distance > 0 for change in history.changes]
    [False, True]
    """
    unknown = sorted(reading.keys() - READING_DEFAULTS.keys())
    if unknown:
        raise TypeError(f"track() got an unexpected keyword argument {unknown[0]!r}")
    reading = {
        name: value for name, value in reading.items() if value is not READING_DEFAULTS[name]
    }
    with threads(n_jobs), reporting(progress) as report:
        report("reading the windows")
        reading |= {"kind": kind, "weight": weight}
        windows = read_windows(graphs, time, window, dayfirst, reading, time_format, local_time)
        return build_history(windows, report, client, holdout, random_state, n_jobs)


def read_windows(
    source: Any,
    time: Any,
    window: Any,
    dayfirst: bool | None,
    reading: dict[str, Any],
    time_format: str | None = None,
    local_time: bool = False,
) -> Windows:
    """Read the input of ``track``: one table to cut by its ``time`` column, or several graphs.

    ``reading`` holds the options for the reader.
    """
    if time is not None:
        rule = parse_window(window)
        column = TimeColumn(time, time_format, dayfirst, local_time)
        log = cast(RawEdges, read_input(source, time=column, **reading))
        names, graphs = cut_into_windows(log, rule, column)
        if reading.get("weight", "weight") is None:  # Without weights, a repeated edge counts once.
            graphs = [data_of(graph, weight=None) for graph in graphs]
        return Windows(names, graphs, log.notes)

    if local_time or any(option is not None for option in (window, dayfirst, time_format)):
        raise ValueError(
            "window, time_format, dayfirst and local_time need time: name the column of times"
        )
    is_table = frame_of(source) is not None or is_in_parts(source) or issparse(source)
    is_one_graph = (
        is_table
        or isinstance(source, str | os.PathLike)
        or is_instance_of(source, "networkx", "Graph")
    )
    if is_one_graph or not isinstance(source, Iterable):
        raise TypeError("track takes a list or a dict of graphs; for one table of edges, set time")
    if isinstance(source, np.ndarray) and source.ndim == 3:
        _check_time_axis(source)
    inputs = dict(source if isinstance(source, Mapping) else enumerate(source))
    graphs = [cast(GraphData, read_input(graph, **reading)) for graph in inputs.values()]
    return Windows(array_of(list(inputs)), graphs, [])


def _check_time_axis(array: Array) -> None:
    """Raise or warn if the first axis of a 3-D array may index vertices instead of time."""
    advice = "pass list(array) if it is the first, or list(np.moveaxis(array, -1, 0)) if the last"
    first, second, last = array.shape
    if first == second and not np.array_equal(array, array.transpose(0, 2, 1)):
        raise ValueError(f"cannot tell which axis of the shape {array.shape} is time: {advice}")
    if second != last:
        warn(f"the first axis of the shape {array.shape} was taken for time: {advice}")
