"""``communities``: the partition of the highest Q that the search can find."""

from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from .._graphs.graph_data import MIN_EDGES, GraphData
from .._kernels.jit import Array
from .._partition.labels import count_labels, number_by_size, singletons
from .._partition.network import Network
from .._partition.numbering import LEFT_OUT, inherit_numbers, keep_fixed_numbers, separate_left_out
from .._partition.scores import modularity_of
from .._partition.search import Search
from .._read.dispatch import data_of
from .._read.labels import encode_labels, subset_positions
from .._runtime import memory
from .._runtime.checks import Seed, generator, number_between, whole_number
from .._runtime.parallel import threads
from .._runtime.warnings import warn
from .communities_result import Communities
from .initial_partition import InitialPartition

# A lower bound on the memory of a search, which is refused if even this is not available.
# A higher value would refuse searches that fit, and a lower one lets more run out of memory.
_MIN_BYTES_PER_VERTEX = 100

# Below this Q, the components are one giant and the fragments that any sparse noise has.
_MIN_COMPONENTS_Q = 0.1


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
    """Search for the partition of the highest modularity Q.

    The search combines several runs of Louvain's and Leiden's methods.
    Communities are connected, and one seed gives the same result with any number of threads.
    In a graph of fewer than two edges, each vertex is a community of its own.

    Parameters
    ----------
    graph : graph-like
        Anything that :func:`as_graph` accepts.
    resolution : float or "auto", default=1.0
        The weight of the null model in Q. Above 1, it favours smaller communities.
        ``"auto"`` returns the best level of :func:`multiscale`, and reports Q at resolution 1.
        Without a level it returns the connected components, or one community if nearly all
        edges are in one.
        It cannot be combined with ``n_communities``, ``effort``, ``initial`` or ``fixed``.
    n_communities : int, default=None
        The exact number of communities to find.
        If the graph itself is disconnected, a community may then be disconnected too.
    effort : int, default=1
        The number of rounds of the search, which multiplies its work. 20 is a thorough search.
    random_state : int, numpy.random.Generator or None, default=0
        The seed of the search. None draws a fresh one.
    n_jobs : int, default=None
        The number of threads. By default, every core is used.
    initial : labels, default=None
        A partition to start from, in any form that :func:`modularity` accepts.
        The result's Q is no lower than its Q, unless it breaks the limits on size.
        Labels that name their vertices may omit some of the graph's, and may include others.
    fixed : list of names or array-like of bool, default=None
        Vertices that stay grouped as in ``initial``: two of them end up together only if they
        start together. A bipartite graph takes a pair, for its rows and its columns.
        Communities with fixed vertices need not be connected.
    min_size : int, default=1
        The fewest vertices in a community.
        A vertex whose connected component is smaller is left out, with the label -1.
        So is a vertex for which no community within the limits was found, with a warning.
    max_size : int, default=None
        The most vertices in a community.
    keep_numbers : bool, default=False
        Whether to update ``initial``, whose labels must then be whole numbers.
        A community that persists keeps its number, and a new one gets a number never used before.

    Returns
    -------
    Communities
        The label of each vertex, and the Q of the partition.

    See Also
    --------
    modularity : Compute the Q of a given partition.
    multiscale : Find nested communities at every scale that held-out edges support.
    f_modularity : Test whether there is more structure than in a random graph.

    Examples
    --------
    Find the three cliques of a ring:

    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> graph = nx.ring_of_cliques(3, 4)
    >>> result = fm.communities(graph)
    >>> result.labels.tolist()
    [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2]
    >>> print(f"{result.modularity:.2f}")
    0.52

    Divide the karate club into equal halves:

    >>> halves = fm.communities(nx.karate_club_graph(), n_communities=2, max_size=17)
    >>> [len(half) for half in halves.sets()]
    [17, 17]

    Update the first result after a clique has been added:

    >>> later = fm.communities(nx.ring_of_cliques(4, 4), initial=result, keep_numbers=True)
    >>> later.labels.tolist()
    [0, 0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3]
    """
    is_auto = isinstance(resolution, str) and resolution == "auto"
    gamma = 1.0 if is_auto else _check_resolution(resolution)
    if n_communities is not None:
        n_communities = whole_number("n_communities", n_communities)
    search = Search(
        n_communities=n_communities,
        min_size=whole_number("min_size", min_size),
        max_size=None if max_size is None else whole_number("max_size", max_size),
        effort=whole_number("effort", effort),
        rng=generator(random_state),
    )
    _check_options_agree(search, is_auto, initial is not None, fixed is not None, keep_numbers)
    with threads(n_jobs):
        graph = data_of(graph)
        n_vertices = graph.n_vertices
        _check_limits(search, n_vertices)
        memory.require(_MIN_BYTES_PER_VERTEX * n_vertices, f"searching {n_vertices:,} vertices")
        if initial is not None:
            result = _search_from_initial(graph, gamma, search, initial, fixed, keep_numbers)
        else:
            if n_communities == n_vertices or (not n_communities and graph.n_edges < MIN_EDGES):
                labels = singletons(n_vertices)
            elif is_auto:
                labels = _best_level_labels(graph, search)
            elif n_communities == 1 and search.min_size == 1:
                labels = np.zeros(n_vertices, np.uint32)
            else:
                labels = search.from_scratch(Network.of(graph, gamma))
            result = build_communities(graph, search.leave_out_small(number_by_size(labels)), gamma)
        _warn_of_unplaced_vertices(graph, search, result)
        return result


def _warn_of_unplaced_vertices(graph: GraphData, search: Search, result: Communities) -> None:
    """Warn if vertices were left out although their connected component is large enough."""
    left_out = result._all_labels() == LEFT_OUT
    if not left_out.any():
        return
    n_unplaced = np.sum(left_out & search.in_large_component(Network.of(graph, 1)))
    if n_unplaced:
        warn(
            f"no connected community within the limits on size was found for {n_unplaced:,} of the "
            "vertices, so they are left out with the label -1: lower min_size, or raise max_size"
        )


def _check_resolution(resolution: Any) -> float:
    if isinstance(resolution, str):
        raise ValueError(f"resolution must be a finite number or 'auto', not {resolution!r}")
    return number_between("resolution", resolution, 0)


def _check_options_agree(
    search: Search, is_auto: bool, has_initial: bool, has_fixed: bool, keep_numbers: bool
) -> None:
    """Raise if the options contradict each other, or one needs another that is missing."""
    if keep_numbers not in (True, False):
        raise ValueError(f"keep_numbers must be True or False, not {keep_numbers!r}")
    if is_auto:
        flags = search.n_communities is not None, search.effort != 1, has_initial, has_fixed
        for option in compress(("n_communities", "effort", "initial", "fixed"), flags):
            raise ValueError(f"{option} contradicts resolution='auto': leave one out")
    if has_fixed and not has_initial:
        raise ValueError("fixed needs initial, which says what groups those vertices are in")
    if keep_numbers and not has_initial:
        raise ValueError("keep_numbers needs initial, which has the numbers to keep")
    if has_fixed and search.n_communities:
        raise ValueError("fixed contradicts n_communities: leave one out")


def _check_limits(search: Search, n_vertices: int) -> None:
    """Raise if no partition of ``n_vertices`` can meet all the limits on number and size."""
    count, min_size, max_size = search.n_communities, search.min_size, search.max_size
    if max_size and min_size > max_size:
        raise ValueError(f"min_size={min_size} is above max_size={max_size}: change one")
    if count and count > n_vertices:
        raise ValueError(
            f"n_communities={count} is more than the graph's {n_vertices:,} vertices: ask for fewer"
        )
    if count and count * min_size > n_vertices:
        raise ValueError(
            f"n_communities={count} of min_size={min_size} need more than the graph's "
            f"{n_vertices:,} vertices: lower one"
        )
    # With a higher ``min_size``, the vertices that do not fit might be those that are left out.
    if count and max_size and count * max_size < n_vertices and min_size == 1:
        raise ValueError(
            f"n_communities={count} of max_size={max_size} cannot hold the graph's {n_vertices:,} "
            "vertices: raise one"
        )


def _check_initial(search: Search, given_labels: Array, fixed_labels: Array) -> None:
    """Raise if the initial labels contradict ``n_communities``, or the fixed ones ``max_size``."""
    n_initial = np.count_nonzero(np.bincount(given_labels) >= search.min_size)
    if search.n_communities not in (None, n_initial):
        raise ValueError(
            f"initial has {n_initial:,} communities, which contradicts "
            f"n_communities={search.n_communities}: leave one out"
        )
    largest = np.bincount(fixed_labels).max(initial=0)
    if search.max_size and largest > search.max_size:
        raise ValueError(
            f"a group has {largest:,} fixed vertices, which is above max_size={search.max_size}: "
            "fix fewer, or raise max_size"
        )


def _best_level_labels(graph: GraphData, search: Search) -> Array:
    """Return the labels of the best level of ``multiscale``, brought within the limits on size."""
    from .multiscale import multiscale

    if best := multiscale(graph, random_state=search.rng).best:
        labels = best._all_labels().astype(np.uint32)
    else:
        # A held-out edge of a tree cuts it, so no level can show that trees are separate.
        network = Network.of(graph, 1)
        labels = network.components(np.zeros(network.size, np.uint32))
        if modularity_of(graph, *graph.split_sides(labels), 1) < _MIN_COMPONENTS_Q:
            labels[:] = 0
    if search.sizes_fit(labels):
        return labels
    return search.enforce_sizes(Network.of(graph, 1), labels)


def _search_from_initial(
    graph: GraphData,
    resolution: float,
    search: Search,
    initial: Any,
    fixed: Any,
    keep_numbers: bool,
) -> Communities:
    """Search from the user's labels, and number the communities after theirs where asked to."""
    start = InitialPartition.from_labels(graph, initial)
    start_labels = start.labels()
    if keep_numbers:
        old_numbers, next_number = start.old_numbers()
    else:
        old_numbers, next_number = start.codes(), 0
    next_number = max(next_number, getattr(initial, "_next_number", 0))
    fixed = np.empty(0, np.int64) if fixed is None else subset_positions(graph, "fixed", fixed)
    _check_initial(search, start_labels[start.has_label], start_labels[fixed])

    def numbered_result(labels: Array) -> Communities:
        labels = search.leave_out_small(number_by_size(labels), fixed)
        kept = labels != LEFT_OUT
        if keep_numbers:
            numbers = inherit_numbers(
                labels[kept].astype(np.uint32), old_numbers[kept], next_number
            )
        else:
            numbers = keep_fixed_numbers(count_labels(labels), labels[fixed], old_numbers[fixed])
        labels[kept] = numbers[labels[kept]]
        first_unused = max(next_number, count_labels(labels)) if keep_numbers else 0
        return replace(build_communities(graph, labels, resolution), _next_number=first_unused)

    if graph.n_edges < MIN_EDGES:
        return numbered_result(search.dissolve_oversized(start_labels, fixed))
    network = Network.of(graph, resolution)
    result = numbered_result(
        search.from_initial(network, start_labels, fixed, is_update=keep_numbers)
    )
    # The search splits disconnected communities and rounds the weights, and either may cost Q.
    # So the initial labels are returned if they are allowed and score higher.
    has_count = search.n_communities in (None, count_labels(start_labels))
    if has_count and search.sizes_fit(start_labels):
        start_modularity = modularity_of(graph, *graph.split_sides(start_labels), resolution)
        if start_modularity > result.modularity:
            return numbered_result(start_labels)
    return result


def build_communities(graph: GraphData, labels: Array, resolution: float) -> Communities:
    """Wrap the labels of all vertices in a ``Communities``, with their Q.

    Each vertex with the label ``LEFT_OUT`` counts as a community of its own in Q.
    """
    row_labels, col_labels = graph.split_sides(labels)
    left_out = labels == LEFT_OUT
    codes = separate_left_out(encode_labels(np.where(left_out, 0, labels)), left_out)
    return Communities(
        labels=row_labels,
        col_labels=col_labels,
        modularity=modularity_of(graph, *graph.split_sides(codes), resolution),
        n_communities=int(np.count_nonzero(np.bincount(codes[~left_out]))),
        row_names=graph.row_names,
        col_names=graph.col_names,
        kind=graph.kind,
        _has_names=graph.has_names,
    )
