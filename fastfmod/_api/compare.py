"""``compare``: whether two graphs differ in structure."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._change import events
from .._change.contrast import difference
from .._change.events import Side
from .._change.pairs import Pairs, TooLittleShared, shared, with_common_names
from .._change.portrait import LEAST_EDGES, Portrait
from .._evidence.level import LEVEL
from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._read.anything import as_graph
from .._read.build.edges import counted
from .._runtime import checks
from .._runtime.parallel import run, threads
from .._runtime.progress import reporting
from .change_result import Change

SATURATED = (
    "The larger graph has most of the smaller one's pairs, so it may be saturated: a 0/1 graph "
    "cannot show that busy pairs repeat, and that alone looks like a change. If pairs can repeat, "
    "compare their counts."
)


def compare(
    first: Any,
    second: Any,
    *,
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Change:
    """Whether two graphs differ in community structure, how much, and where.

    Other degrees, or fewer edges, are no difference. Swapping the graphs reverses the events, and
    changes neither the p-value nor the distance.

    Args:
        first: Anything that :func:`as_graph` takes.
        second: A graph of the same kind. Vertices are matched by name, or by position if one
            of the two has no names.
        holdout: ``"edges"`` if the weights count independent events; else pairs are held out.
        random_state: The seed. One seed gives the same bits at any thread count.
        n_jobs: Threads; by default every available core.
        progress: Report each stage on stderr, or to this function.
    """
    seed = checks.draw_seed(checks.generator(random_state))
    with threads(n_jobs), reporting(progress) as report:
        names = "the first graph", "the second graph"
        graphs = comparable(list(zip(names, map(as_graph, (first, second)), strict=True)))
        report("finding each graph's communities")
        portraits = run(lambda graph: Portrait.of(graph, holdout, seed), graphs)
        report("comparing them on the held-out edges")
        test = tested(*portraits)
        old, new = map(Side, graphs, (x.labels for x in portraits), test.places)
        return change_of(test, old, new, test.change.p_value <= LEVEL)


def comparable(graphs: list[tuple[str, Graph]]) -> list[Graph]:
    """Return two graphs with common names, or refuse them. Each is given with what to call it."""
    for name, graph in graphs:
        if is_thin(graph):
            raise TooLittleShared(
                f"too few edges to compare: {name} has {graph.n_edges}, and the test needs "
                f"{LEAST_EDGES} that are not loops"
            )
    check_kinds(dict(graphs))
    shared(*(found := with_common_names([graph for _, graph in graphs])))
    return found


def is_thin(graph: Graph) -> bool:
    return graph.n_edges - graph._survey.loops * (graph.kind != "bipartite") < LEAST_EDGES


def check_kinds(graphs: dict[str, Graph]) -> None:
    kinds = {graph.kind: name for name, graph in reversed(graphs.items())}
    if len(kinds) > 1:
        which = ", and ".join(f"{name} is {kind}" for kind, name in reversed(kinds.items()))
        raise ValueError(f"the graphs are of different kinds: {which}; set kind to read them alike")


class Test(NamedTuple):
    """A change that has no events yet, the shared vertices' positions, and the weights' power."""

    change: Change
    places: tuple[Array, Array]
    power: float


def tested(first: Portrait, second: Portrait) -> Test:
    """The work is done in an order that the graphs decide, so that a swap changes no bit."""
    swapped = _fingerprint(first.graph) > _fingerprint(second.graph)
    one, other = (second, first) if swapped else (first, second)
    found = difference(one, other, pairs := Pairs.of(one, other))
    least = min(first.n_trained, second.n_trained)
    scores, errors = zip(first.score_on(least), second.score_on(least), strict=True)
    change = Change(
        p_value=found.p_value,
        distance=found.distance,
        stderr=found.stderr,
        scores=scores,
        score_errors=errors,
        notes=_notes(first, second, pairs, found.p_value <= LEVEL),
        _events={},
        _sides=[],
    )
    return Test(change, (pairs.places[swapped], pairs.places[not swapped]), pairs.power)


def change_of(test: Test, old: Side, new: Side, differ: bool) -> Change:
    """Add what became of these communities. Unless the graphs ``differ``, the distance is 0."""
    rows, change = events.events(old, new, differ), test.change
    moved = events.moved(old, new, rows, test.power) if differ else np.zeros(len(old.places), bool)
    change = change if differ else replace(change, distance=0.0, stderr=0.0)
    return replace(change, _events=_event_table(rows), _sides=_vertex_tables(old, new, moved))


def _fingerprint(graph: Graph) -> tuple[int, ...]:
    names = repr(graph.row_names[:100].tolist()).encode()
    return graph.n_edges, *map(zlib.crc32, (*graph._csr.arrays, names))  # type: ignore[arg-type]


def _event_table(rows: list[events.Event]) -> dict[str, Array]:
    rows = sorted(rows, key=lambda row: (row[0] < 0, row))
    first, second = (np.array([row[side] for row in rows], np.int64) for side in (0, 1))
    return {"first": first, "second": second, "event": np.array([row[2] for row in rows], object)}


def _vertex_tables(first: Side, second: Side, moved: Array) -> list[dict[str, Array]]:
    """Return a table for each side, in the first graph's order."""
    ours, theirs = first.places, second.places
    graph, order = first.graph, np.argsort(ours)
    n_rows = len(graph.row_names)
    sides = [(graph.row_names, 0), (graph.col_names, n_rows)][: 1 + (graph.kind == "bipartite")]
    each = np.split(order, [int(np.sum(ours < n_rows))])
    return [
        {
            "name": names[ours[some] - start],
            "first": first.labels[ours[some]].astype(np.int64),
            "second": second.labels[theirs[some]].astype(np.int64),
            "moved": moved[some],
        }
        for (names, start), some in zip(sides, each, strict=False)
    ]


def _notes(first: Portrait, second: Portrait, pairs: Pairs, differ: bool) -> tuple[str, ...]:
    notes = []
    for name, portrait in (("first", first), ("second", second)):
        if alone := len(portrait.labels) - pairs.n_shared:
            subject = "1 vertex is" if alone == 1 else f"{alone:,} vertices are"
            notes.append(f"{subject} in the {name} graph alone, and left out of the test.")
        if portrait.cap:
            notes.append(
                f"A few weights of the {name} graph outweigh the rest, so the test counts them as "
                f"{portrait.cap:g}: check them."
            )
    loops = first.graph._survey.loops + second.graph._survey.loops
    if loops and first.graph.kind != "bipartite":
        notes.append(f"The test leaves out {counted(loops, 'self-loop')}.")
    return (*notes, *[SATURATED] * (differ and _is_saturated(pairs)))


def _is_saturated(pairs: Pairs) -> bool:
    """Return whether, of two 0/1 graphs, a clearly larger one has most of the other's pairs."""
    smaller, larger = sorted((own[own > 0] for own in pairs.weights), key=len)
    n_common = len(smaller) + len(larger) - len(pairs.first)
    is_plain = np.ptp(smaller) == np.ptp(larger) == 0
    return bool(is_plain and len(larger) > 1.2 * len(smaller) and 2 * n_common > len(smaller))
