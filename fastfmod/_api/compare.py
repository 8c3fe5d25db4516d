"""``compare``: whether two graphs differ in community structure."""

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._change.alignment import (
    AlignedPairs,
    TooLittleOverlapError,
    shared_positions,
    with_common_names,
)
from .._change.contrast import measure_difference
from .._change.events import Event, PartitionedGraph, find_events, find_moved
from .._change.prepared import MIN_COMPARED_EDGES, PreparedGraph
from .._evidence.significance import SIGNIFICANCE_LEVEL
from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._read.dispatch import data_of
from .._runtime import checks
from .._runtime.output import format_count
from .._runtime.parallel import run, threads
from .._runtime.progress import reporting
from .change_result import Change

SATURATION_NOTE = (
    "The larger graph has most of the smaller one's pairs, so it may be saturated: a 0/1 graph "
    "cannot show that busy pairs repeat, and that alone looks like a change. If pairs can repeat, "
    "compare their counts."
)
# That note needs one graph to have this many times the other's edges. A lower ratio would also
# flag two nearly equal graphs, and a higher one would miss mild saturation.
_MIN_SATURATED_RATIO = 1.2


def compare(
    first: Any,
    second: Any,
    *,
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Change:
    """Test whether two graphs differ in community structure, and find by how much and where.

    Different degrees or different numbers of edges do not count as a difference. Swapping the two
    graphs reverses the events, and changes neither the p-value nor the distance.

    Parameters
    ----------
    first : graph-like
        A graph, in any form that :func:`as_graph` takes.
    second : graph-like
        A graph of the same kind. Vertices are matched by name, or by position if one of the two
        graphs has no names. Each graph needs at least 30 edges among the shared vertices.
    holdout : {"auto", "edges", "pairs"}, default="auto"
        What is held out for the test. Use ``"edges"`` if the weights count independent events,
        which are then held out one by one. Otherwise pairs of vertices are held out with their
        whole weight.
    random_state : int, Generator, RandomState or None, default=0
        The seed. One seed gives identical results at any number of threads.
    n_jobs : int, default=None
        The number of threads. By default every available core is used.
    progress : bool or callable, default=False
        Whether to report each stage on stderr, or a function that receives each message.

    Returns
    -------
    Change
        The p-value, the distance, what happened to each community, and the vertices that moved.

    Raises
    ------
    ValueError
        If the graphs are of different kinds, or have too few vertices or edges in common.

    See Also
    --------
    track : Compare a whole sequence of graphs.

    Examples
    --------
    Two random graphs with the same four communities do not differ.

    >>> import fastfmod as fm
    >>> four = fm.datasets.planted(600, 4, 20, 0.1)
    >>> again = fm.datasets.planted(600, 4, 20, 0.1, random_state=1)
    >>> print(fm.compare(four, again).distance)
    0.0

    Here the four communities have merged into two.

    >>> two = fm.datasets.planted(600, 2, 20, 0.1)
    >>> change = fm.compare(four, two)
    >>> print(change.p_value <= 0.01)
    True
    >>> change.to_dict()["events"]
    {'merged': 4}
    """
    seed = checks.draw_seed(checks.generator(random_state))
    with threads(n_jobs), reporting(progress) as report:
        graphs = check_comparable(
            [("the first graph", data_of(first)), ("the second graph", data_of(second))]
        )
        report("finding each graph's communities")
        one, other = run(lambda graph: PreparedGraph.of(graph, holdout, seed), graphs)
        report("comparing them on the held-out edges")
        comparison = compare_prepared(one, other)
        old = PartitionedGraph(one.graph, one.labels, comparison.positions[0])
        new = PartitionedGraph(other.graph, other.labels, comparison.positions[1])
        return complete_change(
            comparison, old, new, differ=comparison.change.p_value <= SIGNIFICANCE_LEVEL
        )


def check_comparable(graphs: list[tuple[str, GraphData]]) -> list[GraphData]:
    """Check that two graphs can be compared, and return them with common vertex names.

    Each graph comes with the name by which error messages refer to it.
    """
    for name, graph in graphs:
        if is_thin(graph):
            raise TooLittleOverlapError(
                f"too few edges to compare: {name} has {graph.n_edges}, and the test needs "
                f"{MIN_COMPARED_EDGES} that are not loops"
            )
    check_same_kind(dict(graphs))
    renamed = with_common_names([graph for _, graph in graphs])
    shared_positions(*renamed)  # This raises if they share too few vertices.
    return renamed


def is_thin(graph: GraphData) -> bool:
    """Return whether a graph has too few edges to compare, not counting self-loops."""
    return graph.n_edges - graph.n_loops < MIN_COMPARED_EDGES


def check_same_kind(graphs: dict[str, GraphData]) -> None:
    """Raise unless all the graphs are of one kind. The message names the first of each kind."""
    examples = {graph.kind: name for name, graph in reversed(graphs.items())}
    if len(examples) > 1:
        which = ", and ".join(f"{name} is {kind}" for kind, name in reversed(examples.items()))
        raise ValueError(f"the graphs are of different kinds: {which}; set kind to read them alike")


class Comparison(NamedTuple):
    """The outcome of the test, before the two graphs' communities are matched.

    Attributes
    ----------
    change : Change
        The result, still without its events and its tables of vertices.
    positions : tuple of two ndarrays
        The positions of the shared vertices in each graph.
    power : float
        The exponent to which the test raised the weights.
    """

    change: Change
    positions: tuple[Array, Array]
    power: float


def compare_prepared(first: PreparedGraph, second: PreparedGraph) -> Comparison:
    """Test two prepared graphs for a difference, and score them at equal sizes."""
    # The test takes the graphs in a canonical order, so that swapping them changes no bit.
    swapped = _sort_key(first.graph) > _sort_key(second.graph)
    one, other = (second, first) if swapped else (first, second)
    pairs = AlignedPairs.of(one, other)
    difference = measure_difference(one, other, pairs)
    size = min(first.training_size, second.training_size)
    scores, errors = zip(first.score_at_size(size), second.score_at_size(size), strict=True)
    change = Change(
        p_value=difference.p_value,
        distance=difference.distance,
        stderr=difference.stderr,
        scores=scores,
        score_errors=errors,
        notes=_write_notes(first, second, pairs, differ=difference.p_value <= SIGNIFICANCE_LEVEL),
        _events={},
        _sides=[],
    )
    return Comparison(change, pairs.positions[::-1] if swapped else pairs.positions, pairs.power)


def complete_change(
    comparison: Comparison, old: PartitionedGraph, new: PartitionedGraph, differ: bool
) -> Change:
    """Add the events and the tables of vertices to a comparison's result.

    Unless the graphs ``differ`` significantly, no vertex has moved and the distance is 0.
    """
    change = comparison.change
    events = find_events(old, new, differ)
    if differ:
        moved = find_moved(old, new, events, comparison.power)
    else:
        moved = np.zeros(len(old.shared), bool)
        change = replace(change, distance=0.0, stderr=0.0)
    return replace(change, _events=_event_table(events), _sides=_vertex_tables(old, new, moved))


def _sort_key(graph: GraphData) -> tuple[int, ...]:
    """Return a key that orders graphs by their contents."""
    names = repr(graph.row_names[:100].tolist()).encode()
    return graph.n_edges, *map(zlib.crc32, (*graph.csr.arrays, names))  # type: ignore[arg-type]


def _event_table(events: list[Event]) -> dict[str, Array]:
    """Return the events as columns, in the order of the old labels, with the births last."""
    events = sorted(events, key=lambda event: (event[0] < 0, event))
    return {
        "first": np.array([before for before, _, _ in events], np.int64),
        "second": np.array([after for _, after, _ in events], np.int64),
        "event": np.array([name for _, _, name in events], object),
    }


def _vertex_tables(
    old: PartitionedGraph, new: PartitionedGraph, moved: Array
) -> list[dict[str, Array]]:
    """Return the table of the shared vertices, in the old graph's order.

    Bipartite graphs get one table for the rows and one for the columns.
    """
    graph, order = old.graph, np.argsort(old.shared)
    tables, start = [], 0
    for side in graph.vertices:
        kept = order[(start <= old.shared[order]) & (old.shared[order] < start + side.size)]
        first, second = (x.labels[x.shared[kept]].astype(np.int64) for x in (old, new))
        names = side.names_or_positions[old.shared[kept] - start]
        tables.append({"name": names, "first": first, "second": second, "moved": moved[kept]})
        start += side.size
    return tables


def _write_notes(
    first: PreparedGraph, second: PreparedGraph, pairs: AlignedPairs, differ: bool
) -> tuple[str, ...]:
    """Return the remarks on unshared vertices, clipped weights, self-loops and saturation."""
    notes = []
    for name, prepared in (("first", first), ("second", second)):
        n_unshared = len(prepared.labels) - pairs.n_shared
        if n_unshared:
            subject = format_count(n_unshared, "vertex is", "vertices are")
            notes.append(f"{subject} in the {name} graph alone, and left out of the test.")
        if prepared.cap:
            notes.append(
                f"A few weights of the {name} graph outweigh the rest, so the test counts them as "
                f"{prepared.cap:g}: check them."
            )
    if n_loops := first.graph.n_loops + second.graph.n_loops:
        notes.append(f"The test leaves out {format_count(n_loops, 'self-loop')}.")
    if differ and _may_be_saturated(pairs):
        notes.append(SATURATION_NOTE)
    return tuple(notes)


def _may_be_saturated(pairs: AlignedPairs) -> bool:
    """Return whether, of two 0/1 graphs, a clearly larger one has most of the other's edges."""
    smaller, larger = sorted((weights[weights > 0] for weights in pairs.weights), key=len)
    n_common = len(smaller) + len(larger) - len(pairs.sources)
    are_unweighted = np.ptp(smaller) == np.ptp(larger) == 0
    is_clearly_larger = len(larger) > _MIN_SATURATED_RATIO * len(smaller)
    return bool(are_unweighted and is_clearly_larger and 2 * n_common > len(smaller))
