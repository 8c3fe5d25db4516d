"""The mixture of every scale: two terms for each level of the tree, and two more."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

from .._evidence.vectors import Vectors, leading_vectors, widened
from .._graphs.table import Table
from .._holdout.split import Split
from .._kernels.jit import Array
from .._lowrank import fit as dense
from .._lowrank import starts
from .._lowrank.fitted import Request
from .._measure.divergences import KL, Divergence
from .._partition.groups import renumbered, singletons
from .._runtime import memory
from .._runtime.parallel import run
from .._tree.grow import Tree
from . import terms
from .mixture import Mixture, adapted, mixed_likelihood, mixing_weights, useful_terms
from .terms import SparseTerm, Term

Make = Callable[[Split, Array, Table], SparseTerm]


@dataclass(frozen=True)
class MultiscaleFit:
    """The mixture of the stacked folds.

    Attributes:
        likelihood: Its mean log D on the validation edges.
        dense_labels: The dense fit's partition, if it counted the communities.
    """

    mixture: Mixture
    likelihood: float
    dense_labels: Array | None


def fit(split: Split, tree: Tree, vectors: Vectors | None, request: Request) -> MultiscaleFit:
    """Mix the terms of the tree's levels, of common neighbours and of the dense fit."""
    found, labels = Terms(split), None
    request.report(f"weighing {len(tree.levels)} levels")
    memory.trim(8 * split.raw.train.csr.nnz)
    if split.graph.kind != "bipartite":  # whose two sides have no common neighbours
        found.add([singletons(split.test.csr.shape[0])], terms.near)
    # From fine to coarse, since a term is seldom of use again once coarser ones have come.
    for level in reversed(tree.levels):
        found.add([level.labels], terms.near, terms.hard)
        found.prune()
    if _leaves_room(found.likelihood(), found.mixture(KL).weights[0], request.max_rank):
        vectors = vectors or leading_vectors(split, request.rng, request.report)
        vectors = widened(split, vectors, tree, request.max_rank, request.rng, request.report)
        start, vectors = starts.from_vectors(vectors, request), None
        dense_fit = dense.fit(split, [start], request.report)
        found.add_dense(dense_fit)
        labels = None if dense_fit.capped else renumbered(dense_fit.model.labels(split.graph.kind))
        del dense_fit
        found.prune()
        if labels is not None:
            found.add([labels], terms.hard, terms.near)
            found.prune()
    return MultiscaleFit(found.mixture(request.f), found.likelihood(), labels)


def _leaves_room(likelihood: float, background: float, rank: int) -> bool:
    """Return whether dense factors could explain more than the sparse terms do.

    Once those explain much, the constant's weight is taken for a ``background`` of random edges.
    """
    inside = background + (1 - background) * rank
    most = inside / rank * math.log(inside) + (1 - inside / rank) * math.log(background)
    return likelihood < max(most, math.log(rank) / 2)


class Terms:
    """The terms so far, and their values at the validation edges."""

    def __init__(self, split: Split) -> None:
        self._split, self._edges = split, split.raw.edges
        self._terms: list[Term] = []
        self._values: list[Array] = []
        # Where the weights were tempered, those as given may still say where a vertex belongs.
        self._sources = [split.tempered.train]
        self._sources += [split.raw.train] * (split.raw.train is not split.tempered.train)

    def add(self, levels: list[Array], *makers: Make) -> None:
        def made(task: tuple[Make, Array, Table]) -> tuple[Term, Array]:
            make, labels, train = task
            term = make(self._split, labels, train)
            return term, term.at(self._edges.rows, self._edges.columns)

        for term, values in run(made, list(product(makers, levels, self._sources))):
            self._terms.append(term)
            self._values.append(values)

    def add_dense(self, found: dense.DenseFit) -> None:
        mirrored = self._split.graph._undirected and not found.model.symmetric
        self._terms.append(replace(found.product, mirrored=mirrored))
        self._values.append(self._terms[-1].at(self._edges.rows, self._edges.columns))

    def prune(self) -> None:
        """Give back the memory of the terms that add next to nothing."""
        used = useful_terms(self._edges, self._values)
        self._terms, self._values = [self._terms[j] for j in used], [self._values[j] for j in used]

    def likelihood(self) -> float:
        return mixed_likelihood(self._edges, self._values)

    def mixture(self, f: Divergence) -> Mixture:
        weights = mixing_weights(self._edges, self._values)
        return adapted(Mixture.of(self._terms, weights), self._split, f)
