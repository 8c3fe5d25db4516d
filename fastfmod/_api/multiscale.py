"""``multiscale``: check the arguments, analyse the graph, and wrap the result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.scales import Analysis, Scale
from .._core.steps import MAX_RANK, score_every_scale
from .._graphs.graph import Graph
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
            _terms=[
                (x, *term.stored()) for x, term in zip(weights, found.mixture.terms, strict=True)
            ],
        )


def _levels(graph: Graph, found: Analysis) -> list[Level]:
    if not found.network or not found.scales:
        return []
    labels = [scale.labels for scale in found.scales]
    tree = shared_tree(found.network, found.count_size, labels)
    names = [graph.row_names, graph.col_names][: 1 + (graph.kind == "bipartite")]

    def level(depth: int, scale: Scale) -> Level:
        rows, columns = graph._sides(scale.labels.astype(np.int64))
        count, above = count_of(scale.labels), labels[depth - 1]
        return Level(
            n_communities=count,
            resolution=scale.resolution,
            held_out=scale.held_out.value,
            labels=rows,
            col_labels=columns,
            memberships=scale.memberships.to_scipy(copy=False),
            parents=coarsened(above, scale.labels).astype(np.int64) if depth else None,
            _stderr=scale.held_out.stderr,
            _side_names=names,
            _evidence={
                "inside": scale.inside,
                "held_out": scale.parts,
                "p_value": np.minimum(scale.p_values * count, 1),
            },
            _tree=tree,
            _depth=depth,
            _has_names=graph._has_names,
        )

    return [level(*each) for each in enumerate(found.scales)]
