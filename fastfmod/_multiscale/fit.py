"""Fitting the multiscale mixture.

The candidates are two terms for each level of the tree, a term for common neighbours, and a dense
low-rank fit. The validation edges give each its weight.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

from .._evidence.structure import Evidence
from .._graphs.table import Table
from .._holdout.split import Split
from .._kernels.jit import Array
from .._lowrank import fit as dense, starts
from .._lowrank.solver import FitOptions
from .._measure.divergences import KL, Divergence
from .._partition.labels import renumber_in_place, singletons
from .._runtime import memory
from .._runtime.parallel import run
from . import terms
from .mixture import (
    Mixture,
    best_log_likelihood,
    fit_mixture_weights,
    select_useful_terms,
)
from .terms import SparseTerm, Term

# Builds a term from the split, the labels of the stack, and the training edges.
TermFactory = Callable[[Split, Array, Table], SparseTerm]


@dataclass(frozen=True)
class MultiscaleFit:
    """The fitted mixture of all folds.

    Attributes
    ----------
    mixture : Mixture
    log_likelihood : float
        The mean of log D over the validation edges, with the weights that maximise it.
    dense_labels : ndarray or None
        The partition that the dense fit gives. None if that fit was skipped or met the rank cap.
    """

    mixture: Mixture
    log_likelihood: float
    dense_labels: Array | None


def fit_mixture(evidence: Evidence, options: FitOptions) -> MultiscaleFit:
    """Build the terms from the tree and the singular vectors, and mix them."""
    split, tree = evidence.split, evidence.tree
    builder = CandidateTerms(split)
    options.report(f"mixing {len(tree.levels)} levels")
    memory.trim(8 * split.raw.train.csr.nnz)
    # With a community for each vertex, the soft term counts common neighbours. A row and a column
    # of a bipartite graph have none.
    if split.graph.kind != "bipartite":
        builder.add([singletons(split.test.csr.shape[0])], terms.soft_term)
    # Go from fine to coarse: a term that is pruned would seldom be useful once coarser ones come.
    for level in reversed(tree.levels):
        builder.add([level.labels], terms.soft_term, terms.hard_term)
        builder.prune()

    dense_labels = None
    if _dense_fit_could_help(
        builder.log_likelihood(), builder.mixture(KL).weights[0], options.max_rank
    ):
        # A tree beyond the cap would only give the fit a blurred copy of the terms above.
        if tree.levels[-1].count > options.max_rank:
            proposals = [starts.from_vectors(evidence, options)]
        else:
            proposals = starts.propose(evidence, options)
        evidence.release_vectors()
        dense_fit = dense.fit(split, proposals, options)
        builder.add_dense(dense_fit)
        if not dense_fit.capped:
            dense_labels = renumber_in_place(dense_fit.labels(split.graph.kind))
        del dense_fit
        builder.prune()
        if dense_labels is not None:
            builder.add([dense_labels], terms.hard_term, terms.soft_term)
            builder.prune()
    return MultiscaleFit(builder.mixture(options.f), builder.log_likelihood(), dense_labels)


def _dense_fit_could_help(log_likelihood: float, background: float, rank: int) -> bool:
    """Return whether a dense fit of this rank could explain more than the sparse terms do.

    ``background`` is the mixture's weight on the constant, read as a share of random edges.
    The best case is then ``rank`` equal communities that hold all other edges. That reading is
    trusted only once the sparse terms explain half of log(rank), the limit of any fit of this rank.
    """
    ratio_inside = background + (1 - background) * rank
    share_inside = ratio_inside / rank
    best_case = share_inside * math.log(ratio_inside) + (1 - share_inside) * math.log(background)
    return log_likelihood < max(best_case, math.log(rank) / 2)


class CandidateTerms:
    """Collects candidate terms with their values at the validation edges, and mixes them."""

    def __init__(self, split: Split) -> None:
        self._split = split
        self._edges = split.raw.validation_sample
        self._terms: list[Term] = []
        self._values: list[Array] = []
        self._training_tables = [split.tempered.train]
        # If the weights were tempered, the original ones may still say where a vertex belongs.
        if split.raw.train is not split.tempered.train:
            self._training_tables.append(split.raw.train)

    def add(self, partitions: list[Array], *factories: TermFactory) -> None:
        """Add a term for each combination of a factory, a partition and a training table."""

        def build(task: tuple[TermFactory, Array, Table]) -> tuple[Term, Array]:
            factory, labels, train = task
            term = factory(self._split, labels, train)
            return term, term.at(self._edges.rows, self._edges.columns)

        for term, values in run(build, list(product(factories, partitions, self._training_tables))):
            self._terms.append(term)
            self._values.append(values)

    def add_dense(self, fit: dense.DenseFit) -> None:
        """Add a dense fit as a term. For an undirected graph it is made symmetric."""
        mirrored = self._split.graph.undirected and not fit.model.symmetric
        term = replace(fit.product, mirrored=mirrored)
        self._terms.append(term)
        self._values.append(term.at(self._edges.rows, self._edges.columns))

    def prune(self) -> None:
        """Drop the terms that add almost nothing, to free their memory."""
        kept = select_useful_terms(self._edges, self._values)
        self._terms = [self._terms[j] for j in kept]
        self._values = [self._values[j] for j in kept]

    def log_likelihood(self) -> float:
        """Return the validation log-likelihood of the best mixture of the terms."""
        return best_log_likelihood(self._edges, self._values)

    def mixture(self, f: Divergence) -> Mixture:
        """Return the mixture whose weights suit the divergence ``f`` on the validation edges."""
        weights = fit_mixture_weights(self._edges, self._values)
        validation, unordered = self._split.raw.validation, self._split.observations.unordered_pairs
        return Mixture.of(self._terms, weights).reweighted_for(f, validation, unordered)
