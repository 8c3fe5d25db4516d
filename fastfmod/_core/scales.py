"""What ``multiscale`` reports beside the held-out score."""

from dataclasses import dataclass

import numpy as np

from .._evidence.structure import Evidence
from .._graphs.csr import Csr
from .._holdout.score import held_out_score
from .._holdout.split import Split
from .._kernels.jit import Array
from .._lowrank.fitted import Request
from .._measure.dual import Dual
from .._multiscale import levels, terms
from .._multiscale.mixture import Mixture
from .._multiscale.search import MultiscaleFit, fit_alone
from .._partition.groups import count_of
from .._partition.network import Network
from .._tree.grow import Tree
from .._tree.settle import connected, settled
from . import notes


@dataclass(frozen=True)
class Scale:
    """A partition of all vertices, with a bipartite graph's rows first, and its score alone."""

    labels: Array
    resolution: float
    held_out: Dual
    memberships: Csr


@dataclass(frozen=True)
class Analysis:
    """The first fold's mixture, the score of all the folds', and the scales from coarse to fine."""

    mixture: Mixture
    held_out: Dual
    p_value: float
    unit: str
    notes: tuple[str, ...]
    scales: list[Scale]


def unfitted(split: Split, evidence: Evidence, request: Request) -> Analysis:
    """Return D = 1."""
    constant, remarks = Mixture([], np.ones(1)), notes.guesses(split, False, request.rng)
    return Analysis(constant, Dual(0.0), evidence.p_value, split.observations.unit, remarks, [])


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
    for partitions, odds in chosen:
        labels = settled(network, partitions[fold], above, odds, count_size)
        labels, resolution = connected(network, labels, above, request.rng)
        if levels.is_finer(labels, above, network.volumes):
            alone = held_out_score(fit_alone(split, partitions, request.f), split, request.f)
            shares = terms.neighbours(
                split.tree_whole.csr, *split.graph._sides(labels), count_of(labels)
            )
            scales.append(Scale(labels, resolution, alone, shares))
            above = labels
    remarks = notes.guesses(split, True, request.rng) + (notes.NO_LEVEL,) * (not scales)
    unit = split.observations.unit
    return Analysis(fit.mixtures[0], held_out, evidence.p_value, unit, remarks, scales)
