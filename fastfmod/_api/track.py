"""``track``: a network's structure over time."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.sparse import issparse

from .._change.pairs import TooLittleShared, with_common_names
from .._change.portrait import LEAST_EDGES, Portrait
from .._change.windows import checked_window, windows_of
from .._evidence.level import LEVEL
from .._graphs.graph import Graph
from .._holdout.observations import UNITS
from .._kernels.jit import Array
from .._partition.groups import count_of
from .._partition.numbering import LEFT_OUT, inherited
from .._read.anything import as_graph, read
from .._read.build.edges import Listing
from .._read.frames import frame_of
from .._read.parts import is_in_parts
from .._read.times import TimeColumn
from .._read.values import array_of, is_a
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import Report, reporting
from .._runtime.warnings import warn
from .change_result import Change, History
from .communities import result_of
from .communities_result import Communities
from .compare import change_of, check_kinds, is_thin

# The options of ``read_graph`` that ``track`` passes on, and their defaults.
_READING: dict[str, Any] = dict.fromkeys(("format", "columns", "header", "delimiter", "decimal"))
_READING |= dict.fromkeys(("encoding", "max_bytes", "sheet")) | {"skip": 0}


class Windows(NamedTuple):
    names: Array
    graphs: list[Graph]
    notes: list[str]


class _Step(NamedTuple):
    """What is kept of a window: its score, error and p-value; its labels; and the step to it."""

    figures: tuple[float, float, float]
    labels: Array
    change: Change | str | None  # a text says why there is none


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
        starts, graphs = windows_of(log, length, time_format)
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


def history_of(
    windows: Windows,
    report: Report,
    client: Any = None,
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
) -> History:
    checks.one_of("holdout", holdout, UNITS)
    if not windows.graphs:
        raise ValueError("there are no graphs to track")
    names, seed = windows.names.tolist(), checks.draw_seed(checks.generator(random_state))
    usable = {place: graph for place, graph in enumerate(windows.graphs) if not is_thin(graph)}
    check_kinds({f"window {names[place]}": graph for place, graph in usable.items()})
    usable = dict(zip(usable, with_common_names(list(usable.values())), strict=True))
    windows = windows._replace(graphs=[usable.get(*each) for each in enumerate(windows.graphs)])
    run = _in_turn if client is None else partial(_on_cluster, client)
    steps = {}
    each = run(list(usable.values()), holdout, seed, n_jobs)
    for number, place in enumerate(usable, 1):
        report(f"window {number} of {len(usable)}")
        steps[place] = next(each)
    return _assembled(windows, steps)


def _portrait(graph: Graph, holdout: str, seed: np.uint64, n_jobs: int | None) -> Portrait:
    with threads(n_jobs):
        return Portrait.of(graph, holdout, seed)


def _step(before: Portrait | None, now: Portrait, n_jobs: int | None) -> _Step:
    found = now.analysis
    figures = found.held_out.value, found.held_out.stderr, found.p_value
    try:
        with threads(n_jobs):
            return _Step(figures, now.labels, change_of(before, now) if before else None)
    except TooLittleShared as reason:
        return _Step(figures, now.labels, str(reason))


def _in_turn(
    graphs: list[Graph], holdout: str, seed: np.uint64, n_jobs: int | None
) -> Iterator[_Step]:
    before = None
    for graph in graphs:
        now = _portrait(graph, holdout, seed, n_jobs)
        yield _step(before, now, n_jobs)
        before = now


def _on_cluster(
    client: Any, graphs: list[Graph], holdout: str, seed: np.uint64, n_jobs: int | None
) -> Iterator[_Step]:
    n_jobs = n_jobs or 1  # Dask counts a task as one thread
    # The graphs go in the tasks: scattered ones would be lost with their worker.
    portraits = [client.submit(_portrait, x, holdout, seed, n_jobs, pure=False) for x in graphs]
    each = zip([None, *portraits], portraits, strict=False)
    futures = [client.submit(_step, before, now, n_jobs, pure=False) for before, now in each]
    return (future.result() for future in futures)


def _assembled(windows: Windows, steps: dict[int, _Step]) -> History:
    count, notes = len(windows.graphs), list(windows.notes)
    figures = np.full((5, count), math.nan)
    changes: list[Change | None] = [None] * count
    communities: list[Communities | None] = [None] * count
    before, old_numbers = None, np.empty(0, np.int64)
    n_steps = sum(isinstance(step.change, Change) for step in steps.values())
    for place, step in steps.items():
        graph, figures[:3, place] = windows.graphs[place], step.figures
        free = before._next_number if before else 0
        numbers = inherited(step.labels, _old_labels(graph, before), free)
        if isinstance(step.change, Change):
            changes[place] = _renumbered(step.change, old_numbers, numbers)
            p_value = min(step.change.p_value * n_steps, 1)
            figures[3:, place] = step.change.distance * (p_value <= LEVEL), p_value
        elif step.change:
            notes.append(f"Window {windows.names[place]} has no step to it: {step.change}.")
        found = result_of(graph, numbers[step.labels], 1.0)
        before = communities[place] = replace(found, _next_number=max(free, count_of(numbers)))
        old_numbers = numbers
    if thin := count - len(steps):
        notes.append(
            f"{thin:,} of {count:,} windows have under {LEAST_EDGES} edges: they are marked as "
            "thin, and the comparison bridges them."
        )
    columns = "held_out", "stderr", "p_value", "distance", "change_p_value"
    table = {
        "window": windows.names,
        "n_edges": np.array([graph.n_edges for graph in windows.graphs]),
        **dict(zip(columns, figures, strict=True)),
        "thin": ~np.isin(np.arange(count), list(steps)),
    }
    return History(changes=changes[1:], communities=communities, notes=tuple(notes), _table=table)


def _old_labels(graph: Graph, before: Communities | None) -> Array:
    if before is None:
        return np.full(len(graph._joined(graph._row_sums, graph._col_sums)), LEFT_OUT)
    sides = zip(before._labellings(), graph._vertices, strict=True)
    return np.concatenate([np.append(old.values, LEFT_OUT)[old.places(new)] for old, new in sides])


def _renumbered(change: Change, first: Array, second: Array) -> Change:
    def renumber(table: dict[str, Array]) -> dict[str, Array]:
        each = {"first": first, "second": second}.items()
        return table | {name: np.append(numbers, LEFT_OUT)[table[name]] for name, numbers in each}

    return replace(
        change, _events=renumber(change._events), _sides=list(map(renumber, change._sides))
    )
