"""The test for structure: the one place where its three parts are put together."""

import math
from collections.abc import Callable

import numpy as np

from .._holdout.split import Split
from .._partition.moving import moves_in_parallel
from .._runtime.lazy import lazy
from .._runtime.parallel import run_with_spare
from .._runtime.progress import Report
from .._tree.grow import Tree, grow_tree
from .agreement import Agreement
from .shuffles import run_shuffle_test
from .significance import SIGNIFICANCE_LEVEL, TREE_TEST_SHARE, normal_upper_tail
from .vectors import SingularVectors, run_spectral_test


class Evidence:
    """The singular vectors and the tree of a split's training edges, and the verdict on them.

    Each is computed when it is first needed, from random numbers of its own. So the verdict does
    not depend on the order in which the parts of the test run.

    Parameters
    ----------
    max_communities : int, default=None
        The most communities that the caller can use. The tree then stops there, and is tested after
        the vectors. By default the caller needs the whole tree, so it is tested first.
    """

    def __init__(
        self,
        split: Split,
        rng: np.random.Generator,
        report: Report,
        max_communities: int | None = None,
    ) -> None:
        self.split = split
        self._spectral_rng, self.tree_rng, self._shuffle_rng = rng.spawn(3)
        self._report = report
        self._max_communities = max_communities

    @lazy
    def p_value(self) -> float:
        """The smallest corrected p-value of the parts, which run until one is significant."""
        parts = [self._test_tree, lambda: self.vectors.p_value]
        if self._max_communities:
            parts.reverse()
        p_value = 1.0
        for part in (*parts, self._test_shuffles):
            p_value = min(p_value, part())
            if p_value <= SIGNIFICANCE_LEVEL:
                break
        return p_value

    @property
    def has_structure(self) -> bool:
        return self.p_value <= SIGNIFICANCE_LEVEL

    @lazy
    def vectors(self) -> SingularVectors:
        return run_spectral_test(self.split, self._spectral_rng, self._report)

    @lazy
    def tree(self) -> Tree:
        # Unless the vectors have shown structure, the tree test must see every level.
        target = math.inf
        if self._max_communities and self.vectors.p_value <= SIGNIFICANCE_LEVEL:
            target = self._max_communities
        return grow_tree(self.split, self.tree_rng, self._report, target)

    def grow_tree_beside(self, optional: Callable[[], object]) -> None:
        """If growing the tree would leave a thread idle, grow it while that runs ``optional``."""
        train = self.split.raw.train.csr
        if not moves_in_parallel(sum(train.shape) // 2, train.nnz):
            run_with_spare(lambda: self.tree, optional)

    def release_vectors(self) -> None:
        """Free the memory of the vectors, which must not be needed again."""
        vars(self).pop("vectors", None)

    def _test_tree(self) -> float:
        """Test whether validation edges fall inside the tree's communities more than by chance.

        Levels are tested from coarse to fine until one passes. Each gets half as much of the
        significance level as the one above.
        """
        agreement = Agreement(self.split)
        p_value = 1.0
        for depth, level in enumerate(self.tree.levels, 1):
            share = TREE_TEST_SHARE / 2**depth
            p_value = min(p_value, normal_upper_tail(agreement.partition_z(level.labels)) / share)
            if p_value <= SIGNIFICANCE_LEVEL:
                break
        return p_value

    def _test_shuffles(self) -> float:
        self._report("comparing the graph with its shuffles")
        return run_shuffle_test(self.split.observations, self._shuffle_rng)
