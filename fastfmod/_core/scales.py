"""What ``multiscale`` reports beside the held-out score."""

from dataclasses import dataclass, replace

import numpy as np

from .._evidence.structure import Evidence
from .._graphs.csr import Csr
from .._holdout.score import held_out_score
from .._holdout.split import Split
from .._kernels.jit import Array
from .._lowrank.fitted import Request
from .._measure.divergences import Divergence
from .._measure.dual import Dual
from .._multiscale import levels, summary, terms
from .._multiscale.mixture import Mixture
from .._multiscale.search import MultiscaleFit, fit_alone
from .._partition.groups import coarsened, count_of
from .._partition.network import Network
from .._partition.scores import inside_shares
from .._tree.grow import Partitions, Tree
from .._tree.settle import connected, settled
from . import notes

_ZERO = Dual(0.0)


@dataclass(frozen=True)
class Scale:
    """A partition of all vertices, with a bipartite graph's rows first, and its score alone.

    For each community, ``parts`` has its part of that score, ``inside`` the share of its edges that
    stay in it, and ``p_values`` its evidence before any correction. ``odds`` is what
    ``settled`` takes.
    """

    labels: Array
    resolution: float
    odds: float
    held_out: Dual
    memberships: Csr
    parts: Array
    inside: Array
    p_values: Array


@dataclass(frozen=True)
class Analysis:
    """The first fold's mixture, the score of all the folds', and the scales from coarse to fine.

    The scales settled on ``network``, in which one observation has the weight ``count_size``.
    """

    mixture: Mixture
    held_out: Dual
    p_value: float
    unit: str
    notes: tuple[str, ...]
    scales: list[Scale]
    network: Network | None = None
    count_size: float = 1.0


def without_levels(
    split: Split, evidence: Evidence, fit: MultiscaleFit | None = None, held_out: Dual = _ZERO
) -> Analysis:
    """Return the fit and its score, which by default are those of D = 1."""
    mixture = fit.mixtures[0] if fit else Mixture([], np.ones(1))
    return Analysis(mixture, held_out, evidence.p_value, split.observations.unit, (), [])


def unfitted(split: Split, evidence: Evidence, request: Request) -> Analysis:
    """Return D = 1."""
    return replace(without_levels(split, evidence), notes=notes.guesses(split, False, request.rng))


def fitted(
    split: Split,
    tree: Tree,
    evidence: Evidence,
    fit: MultiscaleFit,
    held_out: Dual,
    request: Request,
) -> Analysis:
    """Choose the levels, score each alone, and settle them on all edges."""
    request.report("settling the levels on all edges")
    network, scales = Network.of_table(split.tree_whole, split.graph.kind), list[Scale]()
    above, count_size = np.zeros(network.size, np.uint32), split.tree_whole.quantum or 1.0
    chosen = list(levels.chosen(split, tree, fit.dense_labels, fit.likelihood))
    fold = levels.typical_fold([level for level, _ in chosen], network.volumes) if chosen else 0
    own_above, of_parents = [above] * len(split.folds), np.ones(1)
    for own, odds in chosen:
        labels = settled(network, own[fold], above, odds, count_size)
        labels, resolution = connected(network, labels, above, request.rng)
        if levels.is_finer(labels, above, network.volumes):
            inherited = of_parents[coarsened(above, labels)]
            p_values = summary.p_values(split, own, own_above, labels, inherited)
            scales.append(_scale(split, own, labels, resolution, odds, p_values, request.f))
            above, own_above, of_parents = labels, own, p_values
    remarks = notes.guesses(split, True, request.rng) + (notes.NO_LEVEL,) * (not scales)
    found = without_levels(split, evidence, fit, held_out)
    return replace(found, notes=remarks, scales=scales, network=network, count_size=count_size)


def _scale(
    split: Split,
    own: Partitions,
    labels: Array,
    resolution: float,
    odds: float,
    p_values: Array,
    f: Divergence,
) -> Scale:
    models, graph = fit_alone(split, own, f), split.graph
    parts = summary.score_parts(split, models, own, labels, f)
    alone = Dual(float(parts.sum()), stderr=held_out_score(models, split, f).stderr)
    shares = terms.neighbours(split.tree_whole.csr, *graph._sides(labels), count_of(labels))
    inside = inside_shares(graph, labels)
    return Scale(labels, resolution, odds, alone, shares, parts, inside, p_values)
