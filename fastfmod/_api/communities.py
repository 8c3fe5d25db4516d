"""``communities``: the partition of the highest Q that the search can find."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._graphs.graph import LEAST_EDGES, Graph
from .._kernels.jit import Array
from .._partition.groups import by_size, count_of, singletons
from .._partition.network import Network
from .._partition.numbering import LEFT_OUT, around_fixed, each_alone, inherited
from .._partition.scores import modularity_of
from .._partition.search import Search
from .._read.anything import as_graph
from .._read.labels import codes_of, positions
from .._runtime import memory
from .._runtime.checks import Seed, generator, number_between, whole_number
from .._runtime.parallel import threads
from .._runtime.warnings import warn
from .communities_result import Communities
from .start import Start

_VERTEX_BYTES = 100  # the least that a search takes


def communities(
    graph: Any,
    *,
    resolution: float | str = 1.0,
    n_communities: int | None = None,
    effort: int = 1,
    random_state: Seed = 0,
    n_jobs: int | None = None,
    initial: Any = None,
    fixed: Any = None,
    min_size: int = 1,
    max_size: int | None = None,
    keep_numbers: bool = False,
) -> Communities:
    """Search for the partition of the highest :func:`modularity`.

    Communities are connected, and one seed gives one answer at any thread count. A graph of fewer
    than two edges gives singletons.

    Args:
        graph: Anything that :func:`as_graph` takes.
        resolution: The weight of the null model. Above 1 it favours smaller communities.
            ``"auto"`` gives the best level of :func:`multiscale`, or one community if there is
            none, with its Q at resolution 1.
        n_communities: Find exactly this many. If the graph itself is in pieces, a community may
            then be too.
        effort: A whole number that multiplies the work allowed. 20 is a thorough search.
        random_state: A seed, a NumPy generator, or None for a fresh one.
        n_jobs: The number of threads; by default, every core.
        initial: Labels to start from, as for :func:`modularity`. The result's Q is no lower,
            unless they break the limits on size. If they name their vertices, they may lack some
            of the graph's and have others.
        fixed: Vertices that keep their groups in ``initial``: names or a Boolean mask, or for a
            bipartite graph a pair of these. Their communities need not be connected.
        min_size: No community has fewer vertices. A vertex is left out, with the label -1, if its
            connected component is smaller, or with a warning if no place was found for it.
        max_size: No community has more vertices.
        keep_numbers: Update ``initial``, whose labels are whole numbers. A community that goes on
            keeps its number, and a new one gets a number that was never used.
    """
    auto = isinstance(resolution, str) and resolution == "auto"
    gamma = 1.0 if auto else _checked_resolution(resolution)
    search = Search(
        count=None if n_communities is None else whole_number("n_communities", n_communities),
        min_size=whole_number("min_size", min_size),
        max_size=None if max_size is None else whole_number("max_size", max_size),
        effort=whole_number("effort", effort),
        rng=generator(random_state),
    )
    _check_agreement(search, auto, initial is not None, fixed is not None, keep_numbers)
    with threads(n_jobs):
        graph = as_graph(graph)
        size = len(graph._joined(graph._row_sums, graph._col_sums))
        _check_limits(search, size)
        memory.require(_VERTEX_BYTES * size, f"searching {size:,} vertices")
        if initial is not None:
            found = _from_initial(graph, gamma, search, initial, fixed, keep_numbers)
            return _warned_of_unplaced(graph, search, found)
        if search.count == size or (search.count is None and graph.n_edges < LEAST_EDGES):
            labels = singletons(size)
        elif auto:
            labels = _best_level(graph, size, search)
        elif search.count == search.min_size == 1:
            labels = np.zeros(size, np.uint32)
        else:
            labels = search.afresh(Network.of(graph, gamma))
        found = result_of(graph, search.without_left_out(by_size(labels)), gamma)
        return _warned_of_unplaced(graph, search, found)


def _warned_of_unplaced(graph: Graph, search: Search, found: Communities) -> Communities:
    left_out = found._all_labels() == LEFT_OUT
    if left_out.any() and (count := np.sum(left_out & search.placeable(Network.of(graph, 1)))):
        warn(
            f"no connected community within the limits on size was found for {count:,} of the "
            "vertices, so they are left out with the label -1: lower min_size, or raise max_size"
        )
    return found


def _checked_resolution(resolution: Any) -> float:
    if isinstance(resolution, str):
        raise ValueError(f"resolution must be a finite number or 'auto', not {resolution!r}")
    return number_between("resolution", resolution, 0)


def _check_agreement(
    search: Search, auto: bool, initial: bool, fixed: bool, keep_numbers: bool
) -> None:
    if keep_numbers not in (True, False):
        raise ValueError(f"keep_numbers must be True or False, not {keep_numbers!r}")
    given = {"n_communities": search.count, "effort": search.effort != 1}
    given |= {"initial": initial, "fixed": fixed}
    for option in filter(given.get, given if auto else ()):
        raise ValueError(f"{option} contradicts resolution='auto': leave one out")
    if fixed and not initial:
        raise ValueError("fixed needs initial, which says what groups those vertices are in")
    if keep_numbers and not initial:
        raise ValueError("keep_numbers needs initial, which has the numbers to keep")
    if fixed and search.count:
        raise ValueError("fixed contradicts n_communities: leave one out")


def _check_limits(search: Search, size: int) -> None:
    """Refuse limits that a graph of this many vertices cannot meet together."""
    count, least, most = search.count, search.min_size, search.max_size
    if most and least > most:
        raise ValueError(f"min_size={least} is above max_size={most}: change one")
    if count and count > size:
        raise ValueError(
            f"n_communities={count} is more than the graph's {size:,} vertices: ask for fewer"
        )
    if count and count * least > size:
        raise ValueError(
            f"n_communities={count} of min_size={least} need more than the graph's {size:,} "
            "vertices: lower one"
        )
    if count and most and count * most < size and least == 1:
        raise ValueError(
            f"n_communities={count} of max_size={most} cannot hold the graph's {size:,} "
            "vertices: raise one"
        )


def _check_start(search: Search, known: Array, fixed: Array) -> None:
    """Refuse a start, given the labels of the vertices that it knows and of the fixed ones."""
    found = np.count_nonzero(np.bincount(known) >= search.min_size)
    if search.count not in (None, found):
        raise ValueError(
            f"initial has {found:,} communities, which contradicts "
            f"n_communities={search.count}: leave one out"
        )
    if search.max_size and (largest := np.bincount(fixed).max(initial=0)) > search.max_size:
        raise ValueError(
            f"a group has {largest:,} fixed vertices, which is above max_size={search.max_size}: "
            "fix fewer, or raise max_size"
        )


def _best_level(graph: Graph, size: int, search: Search) -> Array:
    from .multiscale import multiscale

    best = multiscale(graph, random_state=search.rng).best
    labels = best._all_labels().astype(np.uint32) if best else np.zeros(size, np.uint32)
    return labels if search.allows(labels) else search.within_limits(Network.of(graph, 1), labels)


def _from_initial(
    graph: Graph, resolution: float, search: Search, initial: Any, fixed: Any, keep_numbers: bool
) -> Communities:
    start = Start.of(graph, initial)
    labels, held = start.labels(), np.empty(0, np.int64)
    old, free = start.numbers() if keep_numbers else (start.codes(), 0)
    free = max(free, getattr(initial, "_next_number", 0))
    if fixed is not None:
        held = positions(graph, "fixed", fixed)
    _check_start(search, labels[start.known], labels[held])

    def result(labels: Array) -> Communities:
        labels = search.without_left_out(by_size(labels), held)
        kept = labels != LEFT_OUT
        if keep_numbers:
            numbers = inherited(labels[kept].astype(np.uint32), old[kept], free)
        else:
            numbers = around_fixed(count_of(labels), labels[held], old[held])
        labels[kept] = numbers[labels[kept]]
        found = result_of(graph, labels, resolution)
        return replace(found, _next_number=max(free, count_of(labels)) * keep_numbers)

    if graph.n_edges < LEAST_EDGES:
        return result(search.loosened(labels, held))
    network = Network.of(graph, resolution)
    found = result(search.from_start(network, labels, held, gently=keep_numbers))
    # The search parts a community that is in pieces, and rounds its weights: either may cost Q.
    is_rival = search.allows(labels) and search.count in (None, count_of(labels))
    if is_rival and modularity_of(graph, *graph._sides(labels), resolution) > found.modularity:
        return result(labels)
    return found


def result_of(graph: Graph, labels: Array, resolution: float) -> Communities:
    rows, columns = graph._sides(labels)
    left_out = labels == LEFT_OUT
    codes = each_alone(codes_of(labels * ~left_out), left_out)
    return Communities(
        labels=rows,
        col_labels=columns,
        modularity=modularity_of(graph, *graph._sides(codes), resolution),
        n_communities=int(np.count_nonzero(np.bincount(codes[~left_out]))),
        row_names=graph.row_names,
        col_names=graph.col_names,
        kind=graph.kind,
        _has_names=graph._has_names,
    )
