"""``multiscale``: check the arguments, analyse the graph, and wrap the result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._measure.divergences import Divergence, divergence_of
from .._multiscale.analysis import Scale, analyse
from .._multiscale.levels import parents
from .._partition.groups import count_of
from .._read.anything import as_graph
from .._runtime import checks
from .._runtime.parallel import threads
from .._runtime.progress import reporting
from .._verdict.inquiry import Inquiry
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
        inquiry = Inquiry(graph, holdout, rng, report)
        found = analyse(inquiry, divergence)
        above = [None, *found.scales]
        return Multiscale(
            f=divergence.name,
            held_out=found.held_out.value,
            stderr=found.held_out.stderr,
            p_value=found.p_value,
            levels=[_level(inquiry, *pair) for pair in zip(found.scales, above, strict=False)],
            notes=found.notes,
            holdout=inquiry.protocol.unit,
            kind=graph.kind,
            n_edges=graph.n_edges,
            row_names=graph.row_names,
            col_names=graph.col_names,
            _constant=found.constant,
            _terms=[(weight, *term.stored()) for weight, term in found.terms],
        )


def _level(inquiry: Inquiry, scale: Scale, above: Scale | None) -> Multiscale.Level:
    labels, col_labels = inquiry.sides(scale.labels.astype(np.int64))
    return Multiscale.Level(
        n_communities=count_of(scale.labels),
        resolution=scale.resolution,
        held_out=scale.held_out,
        labels=labels,
        col_labels=col_labels,
        memberships=scale.memberships.to_scipy(),
        parents=parents(scale.labels, above.labels) if above else None,
    )
