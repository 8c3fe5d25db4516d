"""Building a ``History``: comparing consecutive windows, and labelling them consistently.

A *step* is the comparison of a window with the previous window that is not thin. A *period* is a
run of windows with no significant step between them. All windows of a period share one partition.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np

from .._change.alignment import TooLittleOverlapError, with_common_names
from .._change.carry_over import carry_labels_over
from .._change.events import PartitionedGraph
from .._change.prepared import MIN_COMPARED_EDGES, PreparedGraph
from .._core.notes import WEAK_STRUCTURE_NOTE, is_weak
from .._core.steps import MAX_OVERLAPPED_EDGES
from .._evidence.significance import SIGNIFICANCE_LEVEL
from .._graphs.graph_data import GraphData
from .._holdout.observations import HOLDOUT_CHOICES
from .._kernels.jit import Array
from .._measure.dual import DualSum
from .._partition.labels import count_labels
from .._partition.numbering import LEFT_OUT, inherit_numbers
from .._runtime import checks
from .._runtime.parallel import resolve_jobs, run, run_concurrently, spans, threads
from .._runtime.progress import Report
from .change_result import Change, History
from .communities import build_communities
from .communities_result import Communities
from .compare import (
    SATURATION_NOTE,
    Comparison,
    check_same_kind,
    compare_prepared,
    complete_change,
    is_thin,
)

# A note lists this many windows by name, and only counts the rest.
_MAX_NAMED_WINDOWS = 5


class Windows(NamedTuple):
    """The input of ``track``: each window's name and graph, and the notes from reading them."""

    names: Array
    graphs: list[GraphData]
    notes: list[str]


class _WindowResult(NamedTuple):
    """What is kept of a window once it has been compared.

    Attributes
    ----------
    score, p_value, labels
        The window's own held-out score, p-value for structure, and partition.
    step : Comparison, str or None
        The comparison with the previous window, or the reason why that was impossible.
        It is None for the first window.
    """

    score: DualSum
    p_value: float
    labels: Array
    step: Comparison | str | None


def build_history(
    windows: Windows,
    report: Report,
    client: Any = None,
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
) -> History:
    """Analyse and compare the windows that are not thin, here or on a Dask ``client``."""
    checks.one_of("holdout", holdout, HOLDOUT_CHOICES)
    if not windows.graphs:
        raise ValueError("there are no graphs to track")
    seed = checks.draw_seed(checks.generator(random_state))
    names = windows.names.tolist()
    usable = {i: graph for i, graph in enumerate(windows.graphs) if not is_thin(graph)}
    check_same_kind({f"window {names[i]}": graph for i, graph in usable.items()})
    usable = dict(zip(usable, with_common_names(list(usable.values())), strict=True))
    graphs = [usable.get(i, graph) for i, graph in enumerate(windows.graphs)]

    run_windows = _run_locally if client is None else partial(_run_on_cluster, client)
    pending = run_windows(list(usable.values()), holdout, seed, n_jobs)
    results = {}
    for number, i in enumerate(usable, 1):
        report(f"window {number} of {len(usable)}")
        results[i] = next(pending)
    with threads(n_jobs):
        return _assemble_history(windows._replace(graphs=graphs), results)


def _prepare_window(
    graph: GraphData, holdout: str, seed: np.uint64, n_jobs: int | None
) -> PreparedGraph:
    with threads(n_jobs):
        return PreparedGraph.of(graph, holdout, seed)


def _compare_window(
    previous: PreparedGraph | None, current: PreparedGraph, n_jobs: int | None
) -> _WindowResult:
    step: Comparison | str | None
    try:
        with threads(n_jobs):
            step = compare_prepared(previous, current) if previous else None
    except TooLittleOverlapError as reason:
        step = str(reason)
    return _WindowResult(current.analysis.held_out, current.analysis.p_value, current.labels, step)


def _run_locally(
    graphs: list[GraphData], holdout: str, seed: np.uint64, n_jobs: int | None
) -> Iterator[_WindowResult]:
    """Yield each window's result in turn. Windows are taken together while they are small."""
    n_together = min(
        MAX_OVERLAPPED_EDGES // max(x.n_edges for x in graphs), 2 * resolve_jobs(n_jobs)
    )
    prepare = partial(_prepare_window, holdout=holdout, seed=seed, n_jobs=None)
    prepared: list[Any] = [None]
    for start, stop in spans(len(graphs), max(n_together, 1)):
        with threads(n_jobs):
            prepared = prepared[-1:]
            prepared += run(prepare, graphs[start:stop])
            results = run(lambda pair: _compare_window(*pair, None), list(pairwise(prepared)))
        yield from results


def _run_on_cluster(
    client: Any, graphs: list[GraphData], holdout: str, seed: np.uint64, n_jobs: int | None
) -> Iterator[_WindowResult]:
    """Submit all the windows to Dask, and return an iterator over their results in order."""
    n_jobs = n_jobs or 1  # Dask counts a task as one thread.
    # The graphs are sent inside the tasks. Scattered data would be lost if its worker died.
    prepared = [
        client.submit(_prepare_window, graph, holdout, seed, n_jobs, pure=False) for graph in graphs
    ]
    futures = [
        client.submit(_compare_window, previous, current, n_jobs, pure=False)
        for previous, current in zip([None, *prepared], prepared, strict=False)
    ]
    return (future.result() for future in futures)


def _assemble_history(windows: Windows, results: dict[int, _WindowResult]) -> History:
    """Build the ``History``. ``results`` maps the index of each usable window to its result."""
    n_windows = len(windows.graphs)
    held_out, stderr, p_value, distance, change_p_value = np.full((5, n_windows), math.nan)
    n_steps = sum(isinstance(result.step, Comparison) for result in results.values())
    for i, result in results.items():
        held_out[i], stderr[i], p_value[i] = result.score.value, result.score.stderr, result.p_value
        if isinstance(result.step, Comparison):
            change_p_value[i] = min(result.step.change.p_value * n_steps, 1)  # Bonferroni

    # A significant step starts a new period. So does a missing step, whose p-value is NaN.
    periods: list[list[int]] = []
    for i in results:
        if change_p_value[i] > SIGNIFICANCE_LEVEL:
            periods[-1].append(i)
        else:
            periods.append([i])

    communities, changes = _label_windows(windows.graphs, results, periods)
    for i, change in enumerate(changes):
        if change:
            distance[i] = change.distance
    table = {
        "window": windows.names,
        "n_edges": np.array([graph.n_edges for graph in windows.graphs]),
        "held_out": held_out,
        "stderr": stderr,
        "p_value": p_value,
        "distance": distance,
        "change_p_value": change_p_value,
        "thin": ~np.isin(np.arange(n_windows), list(results)),
    }
    notes = _history_notes(windows, results, changes)
    return History(changes=changes[1:], communities=communities, notes=notes, _table=table)


def _label_windows(
    graphs: list[GraphData], results: dict[int, _WindowResult], periods: list[list[int]]
) -> tuple[list[Communities | None], list[Change | None]]:
    """Return each window's communities and the change that leads to it, with lasting labels.

    A community keeps its label from one period to the next if it has a match there. The label of
    a community that has ended is never used again.
    """
    communities: list[Communities | None] = [None] * len(graphs)
    changes: list[Callable[[], Change | None]] = [lambda: None] * len(graphs)
    previous = 0
    next_label = 0
    for period in periods:
        period_labels = _label_period([graphs[i] for i in period], [results[i] for i in period])

        # ``lasting`` maps the period's own labels to those of the history. The communities of its
        # first window may inherit a label, and those that appear later get new ones.
        old_labels = _previous_labels(graphs[period[0]], communities[previous])
        lasting = inherit_numbers(period_labels[0], old_labels, next_label)
        next_label = max(next_label, count_labels(lasting))
        n_later = max(map(count_labels, period_labels)) - len(lasting)
        lasting = np.append(lasting, next_label + np.arange(n_later))
        next_label = max(next_label, count_labels(lasting))

        for i, window_labels in zip(period, period_labels, strict=True):
            labels = lasting[window_labels]
            step, before = results[i].step, communities[previous]
            if isinstance(step, Comparison) and before:
                old_labels = before._all_labels().astype(np.uint32)
                old = PartitionedGraph(graphs[previous], old_labels, step.positions[0])
                new = PartitionedGraph(graphs[i], labels.astype(np.uint32), step.positions[1])
                changes[i] = partial(complete_change, step, old, new, differ=i == period[0])
            communities[i] = replace(
                build_communities(graphs[i], labels, 1.0), _next_number=next_label
            )
            previous = i
    return communities, run_concurrently(*changes)


def _label_period(graphs: list[GraphData], results: list[_WindowResult]) -> list[Array]:
    """Return labels for each window of a period, all derived from one window's partition.

    That window is the one with the most evidence: the highest score times number of edges.
    Its labels are carried backwards to the first window, and then forwards to the last.
    """
    evidence = [
        result.score.value * graph.n_edges for result, graph in zip(results, graphs, strict=True)
    ]
    best = int(np.argmax(evidence))
    labels = [result.labels for result in results]
    next_label = count_labels(labels[best])
    for target in *range(best - 1, -1, -1), *range(best + 1, len(results)):
        # A step belongs to the later of its two windows, and lists the earlier one first.
        if target < best:
            source = target + 1
            in_target, in_source = cast(Comparison, results[source].step).positions
        else:
            source = target - 1
            in_source, in_target = cast(Comparison, results[target].step).positions
        old = PartitionedGraph(graphs[source], labels[source], in_source)
        new = PartitionedGraph(graphs[target], labels[target], in_target)
        labels[target] = carry_labels_over(old, new, next_label).astype(np.uint32)
        next_label = max(next_label, count_labels(labels[target]))
    return labels


def _previous_labels(graph: GraphData, before: Communities | None) -> Array:
    """Return the label in ``before`` of each vertex of the graph, or ``LEFT_OUT`` for a new one."""
    if before is None:
        return np.full(graph.n_vertices, LEFT_OUT)
    sides = zip(before._labellings(), graph.vertices, strict=True)
    # A new vertex has the position -1, which picks the appended value.
    return np.concatenate(
        [np.append(old.values, LEFT_OUT)[old.positions_of(new)] for old, new in sides]
    )


def _history_notes(
    windows: Windows, results: dict[int, _WindowResult], changes: list[Change | None]
) -> tuple[str, ...]:
    """Add remarks on missing steps and on weak, saturated or thin windows to the input notes."""
    notes = list(windows.notes)
    for i, result in results.items():
        if isinstance(result.step, str):
            notes.append(f"Window {windows.names[i]} has no step to it: {result.step}.")
    weak = [
        i
        for i, result in results.items()
        if result.p_value <= SIGNIFICANCE_LEVEL and is_weak(result.score)
    ]
    saturated = [
        i
        for i, change in enumerate(changes)
        if change and change.distance and SATURATION_NOTE in change.notes
    ]
    for indices, note in (weak, WEAK_STRUCTURE_NOTE), (saturated, SATURATION_NOTE):
        if indices:
            notes.append(f"{_list_windows(windows.names[indices])}: {note}")
    n_thin = len(windows.graphs) - len(results)
    if n_thin:
        notes.append(
            f"{n_thin:,} of {len(windows.graphs):,} windows have under {MIN_COMPARED_EDGES} edges: "
            "they are marked as thin, and the comparison bridges them."
        )
    return tuple(notes)


def _list_windows(names: Array) -> str:
    """Return the opening words of a note, such as "Window 3" or "Windows 3, 4"."""
    listed = ", ".join(map(str, names[:_MAX_NAMED_WINDOWS]))
    if len(names) > _MAX_NAMED_WINDOWS:
        listed += f" and {len(names) - _MAX_NAMED_WINDOWS:,} more"
    return f"Windows {listed}" if len(names) > 1 else f"Window {listed}"
