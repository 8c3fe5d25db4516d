"""From a list of windows to their ``History``: the steps between them, and one story of those."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np

from .._change.events import Side
from .._change.lasting import carried
from .._change.pairs import TooLittleShared, with_common_names
from .._change.portrait import LEAST_EDGES, Portrait
from .._core.notes import FAINT, is_faint
from .._evidence.level import LEVEL
from .._graphs.graph import Graph
from .._holdout.observations import UNITS
from .._kernels.jit import Array
from .._measure.dual import Dual
from .._partition.groups import count_of
from .._partition.numbering import LEFT_OUT, inherited
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import Report
from .change_result import Change, History
from .communities import result_of
from .communities_result import Communities
from .compare import SATURATED, Test, change_of, check_kinds, is_thin, tested

_MOST_NAMED = 5  # windows in a note


class Windows(NamedTuple):
    names: Array
    graphs: list[Graph]
    notes: list[str]


class _Step(NamedTuple):
    """What is kept of a window: its score and p-value, its labels, and the step to it."""

    score: Dual
    p_value: float
    labels: Array
    test: Test | str | None  # a text says why there is none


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
    own = now.analysis.held_out, now.analysis.p_value, now.labels
    try:
        with threads(n_jobs):
            return _Step(*own, tested(before, now) if before else None)
    except TooLittleShared as reason:
        return _Step(*own, str(reason))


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
    n_steps = sum(isinstance(step.test, Test) for step in steps.values())
    for place, step in steps.items():
        figures[:3, place] = step.score.value, step.score.stderr, step.p_value
        if isinstance(step.test, Test):
            figures[4, place] = min(step.test.change.p_value * n_steps, 1)
        elif step.test:
            notes.append(f"Window {windows.names[place]} has no step to it: {step.test}.")
    # A period is a run of windows between which no change is shown.
    starts = np.cumsum([not figures[4, place] > LEVEL for place in steps])
    last, free = 0, 0
    for period in (np.array(list(steps))[starts == x].tolist() for x in np.unique(starts)):
        graphs = [windows.graphs[place] for place in period]
        each = _lasting_labels(graphs, [steps[place] for place in period])
        numbers = inherited(each[0], _old_labels(graphs[0], communities[last]), free)
        free = max(free, count_of(numbers))
        numbers = np.append(numbers, free + np.arange(max(map(count_of, each)) - len(numbers)))
        for place, graph, labels in zip(period, graphs, (numbers[x] for x in each), strict=True):
            if isinstance(test := steps[place].test, Test) and (before := communities[last]):
                both = (x.astype(np.uint32) for x in (before._all_labels(), labels))
                old, new = map(Side, (windows.graphs[last], graph), both, test.places)
                change = changes[place] = change_of(test, old, new, place == period[0])
                figures[3, place] = change.distance
            last, free = place, max(free, count_of(numbers))
            communities[place] = replace(result_of(graph, labels, 1.0), _next_number=free)
    faint = [i for i, step in steps.items() if step.p_value <= LEVEL and is_faint(step.score)]
    saturated = [i for i, x in enumerate(changes) if x and x.distance and SATURATED in x.notes]
    for places, note in (faint, FAINT), (saturated, SATURATED):
        if places:
            notes.append(f"{_windows_named(windows.names[places])}: {note}")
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


def _lasting_labels(graphs: list[Graph], steps: list[_Step]) -> list[Array]:
    """Return a period's labels: those of its clearest window, carried back and forth."""
    evidence = [x.score.value * graph.n_edges for x, graph in zip(steps, graphs, strict=True)]
    source, labels = int(np.argmax(evidence)), [step.labels for step in steps]
    free = count_of(labels[source])
    for target in *range(source - 1, -1, -1), *range(source + 1, len(steps)):
        known = target + 1 if target < source else target - 1
        places = cast(Test, steps[max(known, target)].test).places
        old = Side(graphs[known], labels[known], places[known > target])
        new = Side(graphs[target], labels[target], places[known < target])
        labels[target] = carried(old, new, free).astype(np.uint32)
        free = max(free, count_of(labels[target]))
    return labels


def _old_labels(graph: Graph, before: Communities | None) -> Array:
    if before is None:
        return np.full(len(graph._joined(graph._row_sums, graph._col_sums)), LEFT_OUT)
    sides = zip(before._labellings(), graph._vertices, strict=True)
    return np.concatenate([np.append(old.values, LEFT_OUT)[old.places(new)] for old, new in sides])


def _windows_named(names: Array) -> str:
    """Return the start of a note about these windows."""
    listed = ", ".join(map(str, names[:_MOST_NAMED]))
    if len(names) > _MOST_NAMED:
        listed += f" and {len(names) - _MOST_NAMED:,} more"
    return f"Windows {listed}" if len(names) > 1 else f"Window {listed}"
