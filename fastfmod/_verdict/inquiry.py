"""One graph's hold-out, and the two tests on it: of singular vectors, and of partitions.

There is structure if either passes. Each has random numbers of its own and runs only when it is
asked for, so every caller gets one verdict, whichever test it asks first.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from .._evidence import significance
from .._evidence.protocol import Protocol
from .._evidence.significance import LEVEL, Evidence
from .._evidence.spectrum import Spectrum
from .._evidence.splits import Draw, Split
from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._partition import ladder
from .._partition.groups import count_of
from .._partition.network import Network
from .._partition.optimiser import Optimiser
from .._runtime.progress import Report
from .vectors import Vectors

MAX_RANK = 64
_LADDER_SHARE = 0.1  # of the level, since partitions that matter pass by far
_RECOUNTS = 4
_TINY = 800  # edges; below this, threads only wait for each other's Python


class Inquiry:
    """With ``rank``, that many vectors are found whatever the test says."""

    def __init__(
        self,
        graph: Graph,
        holdout: str,
        rng: np.random.Generator,
        report: Report,
        rank: int | None = None,
        max_rank: int = MAX_RANK,
    ) -> None:
        self.graph, self.protocol, self.report = graph, Protocol(graph, holdout), report
        self.rank, self.widest = rank, rank or max_rank
        self._draws = self.protocol.draws(rng)
        self._vector_rng, self._ladder_rng, self.fit_rng = rng.spawn(3)
        self.n_jobs = 1 if self.protocol.small and graph.n_edges < _TINY else None

    @cached_property
    def power(self) -> float:
        """Of the weights."""
        powers = self.protocol.powers
        return powers[0] if len(powers) == 1 else self.vectors.power

    @cached_property
    def views(self) -> list[Split]:
        """A split for each fold, as the fits and tests see it."""
        if not self.protocol.small and len(self.protocol.powers) > 1:
            assert self.vectors.view
            return [self.vectors.view]
        self.report("holding out a tenth of the edges")
        views = {draw: self.protocol.view(draw, self.power) for draw in self._draws}
        if self.protocol.small:
            self._draws = [draw for draw, view in views.items() if self._is_usable(draw, view)]
        return [views[draw] for draw in self._draws]

    @cached_property
    def splits(self) -> list[Split]:
        """The same, with the weights as given."""
        views = self.views
        altered = self.protocol.alters(self.power)
        if not altered:
            return views
        given = map(self.protocol.given, self._draws)
        return [replace(x, cells=view.cells) for x, view in zip(given, views, strict=True)]

    def untempered(self) -> list[Split]:
        """The views at the first power of the weights."""
        return [self.protocol.view(draw, 1) for draw in self._draws]

    @cached_property
    def vectors(self) -> Vectors:
        """The first few, at the power of the weights that shows the most. A search adds more."""
        protocol, rng = self.protocol, self._vector_rng
        powers, width = protocol.powers, self.rank or significance.FIRST_WIDTH
        if protocol.small:
            self.report("comparing the graph with its shuffles")
            tops = significance.shuffled_tops(protocol.observations(), powers, rng)
        best = None
        for index, power in enumerate(powers):
            test: Callable[[Spectrum], Evidence]
            if protocol.small:
                view, table = None, protocol.shuffled_view(power)
                test = partial(significance.by_shuffles, tops, index)
            else:
                view = protocol.view(self._draws[0], power) if len(powers) > 1 else self.views[0]
                table = view.train
                test = partial(
                    significance.by_held_out_edges, view, protocol.saturation, len(powers)
                )
            self.report("testing the singular vectors")
            found = Vectors(Spectrum(table, width, rng), test, power, view)
            found.search(width, self.report, settle=False)
            best = found if best is None or found.beats(best) else best
        assert best
        return best

    def recounted(self) -> int:
        """The median count of vectors, over further tenths that are held out in turn."""
        counts, width = [self.vectors.evidence.count], len(self.vectors.spectrum.values)
        for fold in range(1, _RECOUNTS + 1):
            view = self.protocol.view(self._draws[0]._replace(fold=fold), self.power)
            spectrum = Spectrum(view.train, width, self._vector_rng)
            spectrum.settle()
            test = significance.by_held_out_edges(view, self.protocol.saturation, 1, spectrum)
            counts.append(test.count)
        return int(np.median(counts))

    def partition(self, resolution: float) -> Array:
        """Of the training edges: the ladder's rung, if that has been climbed."""
        for rung in vars(self).get("_ladder", ()):
            if rung.resolution == resolution:
                return rung.labels
        network = Network.of_table(self.views[0].train, self.graph.kind)
        return Optimiser(self.fit_rng).louvain(network.at(resolution))

    @cached_property
    def ladders(self) -> list[list[ladder.Rung]]:
        """Each fold's partitions, from fine to coarse."""
        networks = (Network.of_table(view.train, self.graph.kind) for view in self.views[1:])
        return [
            self._ladder,
            *(ladder.retraced(x, self._ladder, self._ladder_rng) for x in networks),
        ]

    @cached_property
    def ladder_z(self) -> list[float]:
        """The first fold's test of each rung."""
        return [
            significance.partition_z(
                *self.sides(labels), count_of(labels), self.views[0], self.protocol.saturation
            )
            for _, labels in (self._ladder if self.views else [])
        ]

    @property
    def ladder_p(self) -> float:
        tails = map(significance.upper_tail, self.ladder_z)
        return min([1.0, *(tail * len(self.ladder_z) / _LADDER_SHARE for tail in tails)])

    @property
    def by_ladder(self) -> bool:
        return self.ladder_p <= LEVEL

    def forget_splits(self) -> None:
        """Let their memory go."""
        for name in ("views", "splits", "vectors"):
            vars(self).pop(name, None)

    def sides(self, labels: Array) -> tuple[Array, Array]:
        """A partition's labels of the rows, and of the columns."""
        rows, columns = self.graph.matrix.shape
        if self.graph.kind != "bipartite":
            return labels, labels
        return labels[:rows], labels[len(labels) - columns :]

    @cached_property
    def _ladder(self) -> list[ladder.Rung]:
        network = Network.of_table(self.views[0].train, self.graph.kind)
        self.report("searching for partitions at every scale")
        return ladder.climbed(network, self._ladder_rng)

    def _is_usable(self, draw: Draw, view: Split) -> bool:
        given = self.protocol.given(draw) if self.protocol.alters(self.power) else view
        return all(part.has_null for split in (view, given) for part in (split.train, split.test))
