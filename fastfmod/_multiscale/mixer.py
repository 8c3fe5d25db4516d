"""Gathering the terms of every fold, and weighing them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from .._kernels.jit import Array
from .._measure.divergences import KL, TVD, Divergence
from .._measure.dual import Dual
from .._partition.groups import count_of, renumbered, singletons
from .._runtime.parallel import run
from .._verdict import estimator
from .._verdict.inquiry import Inquiry
from .._verdict.rank import judge
from . import levels, terms
from .held import Held
from .mixing import Sample, evenly
from .scoring import adapted, cross_fitted
from .terms import DenseTerm

_LARGE = 500_000  # edges; from here on, terms that are unlikely to help are not worth their memory
_LITTLE = 1e-3  # nats
_TRIAL = 30  # steps of EM


@dataclass(frozen=True)
class Candidate:
    """A partition that may become a level: the first fold's labels, and its term's numbers."""

    labels: Array
    resolution: float | None
    given: int
    seen: int


class Mixer:
    """The terms of every fold, on the weights as given; and the hard ones as the tests see them."""

    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry, self._is_large = inquiry, inquiry.graph.n_edges >= _LARGE
        self._candidates: list[Candidate] = []
        self._hard = terms.Hard(max(inquiry.graph.matrix.shape))
        views, splits = inquiry.views, inquiry.splits
        self.folds = list(map(Held, splits))
        tempered = inquiry.power != 1
        self._seen = list(map(Held, views)) if tempered else self.folds
        # Where the weights were tempered, those as given may still say where a vertex belongs.
        sources = [views, inquiry.untempered()] if tempered else [views]
        self._sources = [
            [(split, held.margins(split)) for split, held in zip(source, self.folds, strict=True)]
            for source in sources
        ]

    def add_partition(self, partitions: list[Array], resolution: float | None) -> None:
        given, sides = len(self.folds[0].terms), self._inquiry.sides
        for fold, (held, labels) in enumerate(zip(self.folds, partitions, strict=True)):
            ends = *sides(labels), count_of(labels)
            tasks = []
            for split, margins in (source[fold] for source in self._sources):
                shares = self._hard(*ends), terms.near(split.train, *ends)
                tasks += [partial(held.sparse, side, margins) for side in shares]
            held.terms += run(lambda task: task(), tasks)
            if (seen := self._seen[fold]) is not held:
                seen.terms.append(seen.sparse(self._hard(*ends), seen.margins(seen.split)))
        number = given if self._seen is self.folds else len(self._seen[0].terms) - 1
        self._candidates.append(Candidate(partitions[0], resolution, given, number))
        self._drop_idle()

    def add_common_neighbours(self) -> None:
        """The near term of single vertices. The two sides of a bipartite graph share none."""
        if self._inquiry.graph.kind == "bipartite":
            return
        alone = singletons(self._inquiry.graph.matrix.shape[0])
        for held, (split, margins) in zip(self.folds, self._sources[0], strict=True):
            held.terms.append(
                held.sparse(terms.near(split.train, alone, alone, len(alone)), margins)
            )
        self._drop_idle()

    def add_dense_fit(self) -> None:
        """It also offers its labels, since a search splits two or three big communities."""
        inquiry = self._inquiry
        if not inquiry.vectors.evidence.count:
            return
        verdict = judge(inquiry)
        stages = estimator.train(inquiry, verdict)
        if not verdict.capped:
            kind = inquiry.graph.kind
            self.add_partition([renumbered(fit.labels(kind)) for fit in stages[0].mixtures], None)
        for held, mixture in zip(self.folds, stages[-1].mixtures, strict=True):
            left, right = mixture.factors(held.split.train)
            mirrored = held.split.train.undirected and left is not right
            held.terms.append(held.dense(DenseTerm(left, right, mirrored)))

    @property
    def live(self) -> list[int]:
        """The numbers of the terms that can be mixed with the constant."""
        return [number for number, scaled in enumerate(self.folds[0].terms) if scaled.term]

    def leaves_room(self, rank: int) -> bool:
        """Whether dense factors, which cannot hold more than ln(rank), may add to the terms.

        Where partitions that coarse add nothing to the finer ones, half of that is enough.
        """
        sample, most = Sample(self.folds, self._inquiry.protocol.loops), math.log(rank)

        def kl(numbers: list[int]) -> float:
            mixing = sample.mixed(evenly(len(self.folds[0].terms), numbers), _TRIAL)
            return float(np.average(sample.logs(mixing), weights=sample.weights))

        explained = kl(self.live)
        if not self._is_large or not most / 2 <= explained < most:
            return explained < most
        coarse = [level.given for level in self._candidates if self._entropy(level) <= most]
        return explained - kl([x for x in self.live if x < min(coarse, default=math.inf)]) > _LITTLE

    def scored(self, numbers: Sequence[int], f: Divergence) -> tuple[Dual, Array]:
        """The held-out dual sum of the best mixture of these terms, and its weights.

        Each half of the edges is scored with the weights that the other half gives.
        """
        start, rng = evenly(len(self.folds[0].terms), numbers), self._inquiry.fit_rng
        mixings = run(lambda sample: sample.mixed(start), self._halves)
        if f not in (KL, TVD):  # TVD has no slope to climb
            mixings = adapted(self.folds, mixings, f, rng)
        return cross_fitted(self.folds, mixings, f, rng), np.mean(mixings, axis=0)

    def chosen(self) -> list[Candidate]:
        by_number = {level.seen: level for level in self._candidates}
        entropies = {number: self._entropy(level) for number, level in by_number.items()}
        sample = Sample(self._seen, self._inquiry.protocol.loops)
        return [by_number[number] for number in levels.chosen(sample, entropies)]

    def alone(self, level: Candidate, f: Divergence) -> float:
        return self.scored(self._hard_terms(level), f)[0].value

    def _entropy(self, level: Candidate) -> float:
        degrees = self._inquiry.views[0].train.row_sums
        return levels.entropy(level.labels[: len(degrees)], degrees)

    def _hard_terms(self, level: Candidate) -> range:
        return range(level.given, level.given + 2 * len(self._sources), 2)

    def _drop_idle(self) -> None:
        """Free the terms that neither half of the edges has a use for, but for the hard ones."""
        if not self._is_large:
            return
        start, loops = evenly(len(self.folds[0].terms), self.live), self._inquiry.protocol.loops
        weights = run(lambda half: Sample(self.folds, loops, half).mixed(start, _TRIAL), (0, 1))
        hard = {number for level in self._candidates for number in self._hard_terms(level)}
        for number in set(self.live) - hard - set(np.flatnonzero(np.sum(weights, axis=0))):
            for held in self.folds:
                held.terms[number] = held.terms[number]._replace(term=None)

    @cached_property
    def _halves(self) -> list[Sample]:
        return run(partial(Sample, self.folds, self._inquiry.protocol.loops), (1, 0))
