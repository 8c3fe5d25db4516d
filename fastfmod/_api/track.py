"""``track``: a network's structure over time."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import issparse

from .._change.pairs import TooLittleShared
from .._change.portrait import LEAST_EDGES, Portrait
from .._evidence.level import LEVEL
from .._graphs.graph import KINDS, Graph
from .._holdout.observations import UNITS
from .._kernels.jit import Array
from .._partition.groups import count_of
from .._partition.numbering import LEFT_OUT, inherited
from .._read.anything import as_graph
from .._read.frames import frame_of
from .._read.values import array_of, is_a
from .._read.vertices import matched
from .._read.windows import checked_window, windows_of
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import Report, reporting
from .change_result import Change, History
from .communities import result_of
from .communities_result import Communities
from .compare import change_of, check_kinds, is_thin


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
    dayfirst: bool | None = None,
    kind: str | None = None,
    weight: str | None = "weight",
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
    client: Any = None,
) -> History:
    """Follow a network's communities over time, and :func:`compare` each window with the last.

    Args:
        graphs: A list, or a dict by name, of anything that :func:`as_graph` takes. With ``time``,
            one table of edges: a data frame, or a text, Excel or Parquet file.
        time: The name of its column of times, or its position from 0. Times are numbers,
            datetimes, or dates as text.
        window: The windows' length: a number in the times' own unit, a timedelta, or a text like
            ``"30min"``, ``"12h"``, ``"7D"``, ``"2W"``, ``"3M"`` or ``"1Y"``. By default each
            distinct time is a window.
        dayfirst: Whether 03/04/2026 is in April. By default the column's other dates must show it.
        kind: As for :func:`as_graph`. A table's is decided on all its edges.
        weight: As for :func:`as_graph`. Repeated edges of a window add up, unless this is None.
        holdout: As for :func:`compare`, like ``random_state``, ``n_jobs`` and ``progress``.
        client: A Dask ``Client`` to run the windows on. It gives the same bits.
    """
    if kind is not None:
        checks.one_of("kind", kind, KINDS)
    with threads(n_jobs), reporting(progress) as report:
        report("reading the windows")
        windows = read_windows(graphs, time, window, dayfirst, {"kind": kind, "weight": weight})
        return history_of(windows, report, client, holdout, random_state, n_jobs)


def read_windows(
    given: Any, time: Any, window: Any, dayfirst: bool | None, reading: dict[str, Any]
) -> Windows:
    if time is not None:
        from .._read.timed import timed_edges

        length, edges = checked_window(window), timed_edges(given, time, dayfirst, reading)
        starts, graphs = windows_of(edges, length, reading.get("kind"))
        if reading.get("weight", "weight") is None:  # nor do repeats add up
            graphs = [as_graph(graph, weight=None) for graph in graphs]
        return Windows(starts, graphs, edges.notes)
    if window is not None or dayfirst is not None:
        raise ValueError("window and dayfirst need time, which names the column of times")
    is_one = isinstance(given, str | os.PathLike) or issparse(given) or frame_of(given) is not None
    if is_one or is_a(given, "networkx", "Graph") or not isinstance(given, Iterable):
        raise TypeError("track takes a list or a dict of graphs; for one table of edges, set time")
    named = dict(given if isinstance(given, Mapping) else enumerate(given))
    return Windows(array_of(list(named)), [as_graph(x, **reading) for x in named.values()], [])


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
    sides = (graph.row_names, graph.col_names), before._names(), (before.labels, before.col_labels)
    each = zip(*sides, strict=False)
    return np.concatenate(
        [np.append(old, LEFT_OUT)[matched(ours, theirs)] for ours, theirs, old in each]
    )


def _renumbered(change: Change, first: Array, second: Array) -> Change:
    def renumber(table: dict[str, Array]) -> dict[str, Array]:
        each = {"first": first, "second": second}.items()
        return table | {name: np.append(numbers, LEFT_OUT)[table[name]] for name, numbers in each}

    return replace(
        change, _events=renumber(change._events), _sides=list(map(renumber, change._sides))
    )
