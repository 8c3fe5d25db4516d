"""The mixture of every scale: two terms for each level of the tree, and two more."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

from .._evidence.structure import Evidence
from .._graphs.table import Table
from .._holdout.split import Split
from .._kernels.jit import Array
from .._lowrank import search as dense
from .._lowrank.fitted import Request
from .._measure.divergences import Divergence
from .._partition.groups import renumbered, singletons
from .._runtime.parallel import run
from .._tree.grow import Partitions, Tree
from . import terms
from .ascent import adapted
from .mixture import Mixture, Sample
from .terms import SparseTerm, Term

Make = Callable[[Array, Array, Table, Table], SparseTerm]
_AT_ONCE = 2  # levels; the terms of each take as much memory as the graph


@dataclass(frozen=True)
class MultiscaleFit:
    """A mixture for each fold.

    Attributes:
        likelihood: Their mean log D on the choosing edges.
        dense_labels: The dense fit's partition, if it counted the communities.
    """

    mixtures: list[Mixture]
    likelihood: float
    dense_labels: Partitions | None


def fit(split: Split, tree: Tree, evidence: Evidence, request: Request) -> MultiscaleFit:
    """Mix the terms of the tree's levels, of common neighbours and of the dense fit."""
    found, levels = Terms(split), tree.levels
    request.report(f"weighing {len(levels)} levels")
    if split.graph.kind != "bipartite":  # whose two sides have no common neighbours
        found.add([[singletons(split.graph._matrix.shape[0])] * len(split.folds)], terms.near)
    # From fine to coarse, since a term is seldom of use again once coarser ones have come.
    for first in range(0, len(levels), _AT_ONCE):
        found.add(levels[::-1][first : first + _AT_ONCE], terms.near, terms.hard)
        found.prune()
    labels = None
    # Dense factors cannot hold more than the logarithm of their rank.
    if found.likelihood() < math.log(request.max_rank):
        dense_fit = dense.fit(split, tree, evidence, request)
        found.add_dense(dense_fit)
        if not dense_fit.capped:
            labels = [renumbered(x.labels(split.graph.kind)) for x in dense_fit.trained.models]
            found.add([labels], terms.hard, terms.near)
    return MultiscaleFit(found.mixtures(request.f), found.likelihood(), labels)


def fit_alone(split: Split, partitions: Partitions, f: Divergence) -> list[Mixture]:
    """Mix one partition with the constant."""
    found = Terms(split)
    found.add([partitions], terms.hard)
    return found.mixtures(f)


class Terms:
    """Each fold's terms, and their values at the choosing edges."""

    def __init__(self, split: Split) -> None:
        self._split, self._sample = split, Sample([fold.raw_choose for fold in split.folds])
        self._terms: list[list[Term]] = []
        self._values: list[Array] = []
        # Where the weights were tempered, those as given may still say where a vertex belongs.
        self._sources = [[fold.train for fold in split.folds]]
        self._sources += [[fold.raw_train for fold in split.folds]] * split.is_altered

    def add(self, levels: list[Partitions], *makers: Make) -> None:
        graph, degrees = self._split.graph, self._split.observations.table

        def made(task: tuple[Make, Partitions, list[Table]]) -> tuple[list[Term], Array]:
            make, partitions, trains = task
            folds = zip(partitions, trains, strict=True)
            each: list[Term] = [make(*graph._sides(x), train, degrees) for x, train in folds]
            return each, self._sample.values(each)

        for each, values in run(made, list(product(makers, levels, self._sources))):
            self._terms.append(each)
            self._values.append(values)

    def add_dense(self, found: dense.DenseFit) -> None:
        mirrored = self._split.graph._undirected and not found.trained.models[0].symmetric
        self._terms.append([replace(term, mirrored=mirrored) for term in found.products])
        self._values.append(self._sample.values(self._terms[-1]))

    def prune(self) -> None:
        """Give back the memory of the terms that add next to nothing."""
        used = self._sample.useful(self._values)
        self._terms, self._values = [self._terms[j] for j in used], [self._values[j] for j in used]

    def likelihood(self) -> float:
        return self._sample.likelihood(self._values)

    def mixtures(self, f: Divergence) -> list[Mixture]:
        weights = self._sample.mixed(self._values)
        folds = range(len(self._split.folds))
        mixtures = [Mixture.of([each[i] for each in self._terms], weights) for i in folds]
        return adapted(mixtures, self._split, f)
