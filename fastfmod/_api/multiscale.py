"""``multiscale``: check the arguments, analyse the graph, and wrap the result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.scales import Analysis, Scale
from .._core.steps import MAX_RANK, score_every_scale
from .._graphs.csr import Csr, offsets
from .._graphs.graph import Graph
from .._graphs.isolated import labels_with_isolated, with_isolated
from .._kernels.jit import Array
from .._lowrank.fitted import Request
from .._measure.divergences import Divergence, divergence_of
from .._partition.groups import coarsened, count_of
from .._read.anything import as_graph
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import reporting
from .level_result import Level, shared_tree
from .multiscale_result import Multiscale


def multiscale(
    graph: Any,
    f: str | Divergence = "kl",
    *,
    holdout: str = "auto",
    random_state: checks.Seed = 0,
    n_jobs: int | None = None,
    progress: bool | Callable[[str], None] = False,
) -> Multiscale:
    """How much community structure a graph has in all, and at which scales.

    There is no cap on the number of communities. Noise scores exactly 0 and has no levels.

    Args:
        graph: Anything that :func:`as_graph` takes.
        f: ``"kl"``, ``"js"``, ``"pearson"``, ``"hellinger"``, ``"tvd"`` or a :class:`Divergence`.
        holdout: What one observation is: ``"edges"`` (each unit of a count), ``"pairs"`` (a pair
            of vertices with its whole weight) or ``"auto"``.
        random_state: The seed. One seed gives the same bits at any thread count, and the hold-out
            and the verdict of :func:`f_modularity`.
        n_jobs: Threads; by default every available core.
        progress: Report each stage on stderr, or to this function.
    """
    divergence, rng = divergence_of(f), checks.generator(random_state)
    with threads(n_jobs), reporting(progress) as report:
        graph = as_graph(graph)
        request = Request(divergence, None, MAX_RANK, False, rng, report)
        found = score_every_scale(graph, holdout, request)
        constant, *weights = found.mixture.weights.tolist()
        return Multiscale(
            f=divergence.name,
            held_out=found.held_out.value,
            stderr=found.held_out.stderr,
            p_value=found.p_value,
            levels=_levels(graph, found),
            notes=found.notes,
            holdout=found.unit,
            kind=graph.kind,
            n_edges=graph.n_edges,
            row_names=graph.row_names,
            col_names=graph.col_names,
            _constant=constant,
            _places=None if found.linked.all() else found.positions(graph),
            _terms=[
                (x, *term.stored()) for x, term in zip(weights, found.mixture.terms, strict=True)
            ],
        )


def _levels(graph: Graph, found: Analysis) -> list[Level]:
    if not found.network or not found.scales:
        return []
    linked, n_isolated = found.linked, len(found.linked) - found.network.size
    tree = shared_tree(found)
    labels = [labels_with_isolated(scale.labels, linked) for scale in found.scales]
    names = [graph.row_names, graph.col_names][: 1 + (graph.kind == "bipartite")]

    def padded(values: Array, of_isolated: float) -> Array:
        return np.append(values, np.full(n_isolated, of_isolated))

    def level(depth: int, scale: Scale) -> Level:
        rows, columns = graph._sides(labels[depth].astype(np.int64))
        count, above = count_of(labels[depth]), labels[depth - 1]
        return Level(
            n_communities=count,
            resolution=scale.resolution,
            held_out=scale.held_out.value,
            labels=rows,
            col_labels=columns,
            memberships=_memberships(scale.memberships, rows, graph._sides(linked)[0], count),
            parents=coarsened(above, labels[depth]).astype(np.int64) if depth else None,
            _stderr=scale.held_out.stderr,
            _side_names=names,
            _evidence={
                "inside": padded(scale.inside, 0),
                "held_out": padded(scale.parts, 0),
                "p_value": padded(np.minimum(scale.p_values * (count - n_isolated), 1), 1),
            },
            _tree=tree,
            _depth=depth,
            _has_names=graph._has_names,
            n_isolated=n_isolated,
        )

    return [level(*each) for each in enumerate(found.scales)]


def _memberships(shares: Csr, labels: Array, linked: Array, count: int) -> Any:
    """Return the shares of all the rows. An isolated vertex is wholly in its own community."""
    matrix, alone = shares.to_scipy(copy=False), np.flatnonzero(~linked)
    if matrix.shape == (len(labels), count):
        return matrix
    places = matrix.indptr[alone - np.arange(len(alone))]
    entries = np.insert(matrix.data, places, 1), np.insert(matrix.indices, places, labels[alone])
    indptr = offsets(with_isolated(np.diff(matrix.indptr), linked, 1)).astype(matrix.indptr.dtype)
    return type(matrix)((*entries, indptr), (len(labels), count))
