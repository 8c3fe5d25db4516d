"""Growing each fold's tree from the top, a level at a time and only as far as it is asked for."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count

import numpy as np

from .._holdout.split import Split
from .._kernels.jit import Array
from .._partition.groups import entropy
from .._partition.network import Network
from .._runtime.parallel import run
from .._runtime.progress import Report
from .down import levels_down
from .up import levels_up

Partitions = list[Array]
"""One level: each fold's labels of all vertices, with a bipartite graph's rows first."""


class Tree:
    """Nested partitions of each fold's training edges, into connected communities."""

    def __init__(self, split: Split, rng: np.random.Generator, report: Report) -> None:
        self._split, self._report = split, report
        self._rngs = rng.spawn(len(split.folds))
        self._grown: list[Partitions] = []

    def down(self) -> Iterator[Partitions]:
        """Yield the levels from resolution 1 down. A fold whose tree has ended repeats its last."""
        for depth in count():
            if depth == len(self._grown) and not self._grow():
                return
            yield self._grown[depth]

    @cached_property
    def levels(self) -> list[Partitions]:
        """The first fold's levels from coarse to fine, each with the other folds' most alike."""
        down = list(zip(*self.down(), strict=True))
        levels, entropies = [], []
        for network, own in zip(self.networks, down, strict=True):
            levels.append([*levels_up(network, own[0]), *{id(x): x for x in own}.values()])
            entropies.append(np.array([entropy(x, network.volumes) for x in levels[-1]]))
        return [
            [own[abs(sizes - size).argmin()] for own, sizes in zip(levels, entropies, strict=True)]
            for size in (entropies[0] if levels else ())
        ]

    @cached_property
    def networks(self) -> list[Network]:
        """Each fold's training edges."""
        kind = self._split.graph.kind
        return [Network.of_table(fold.tree_train, kind) for fold in self._split.folds]

    @cached_property
    def _growing(self) -> list[Iterator[Array]]:
        parts = zip(self.networks, self._split.folds, self._rngs, strict=True)
        return [levels_down(network, fold.tree_choose, rng) for network, fold, rng in parts]

    def _grow(self) -> bool:
        """Add a level, and return whether there was one."""
        if self._growing:
            self._report(f"growing level {len(self._grown) + 1} of the tree")
        found = run(lambda levels: next(levels, None), self._growing)
        if all(labels is None for labels in found):
            self._growing = []
            return False
        self._grown.append([self._grown[-1][i] if x is None else x for i, x in enumerate(found)])
        return True


def grow_tree(split: Split, rng: np.random.Generator, report: Report) -> Tree:
    """Return the tree of the training edges. Its levels are found when they are first used."""
    return Tree(split, rng, report)
