"""The test for structure. It has three parts, and one of them must pass."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._holdout.split import Split
from .._runtime.progress import Report
from .._tree.grow import Tree
from . import shuffles
from .agreement import Agreement
from .level import LEVEL, SHUFFLES_SHARE, TREE_SHARE, upper_tail
from .vectors import FIRST_WIDTH, Vectors


@dataclass(frozen=True)
class Evidence:
    """The verdict, and the singular vectors for a fit to start from."""

    p_value: float
    vectors: Vectors

    @property
    def has_structure(self) -> bool:
        return self.p_value <= LEVEL


def test_structure(
    split: Split,
    tree: Tree,
    rng: np.random.Generator,
    report: Report,
    *,
    tree_first: bool = False,
    n_vectors: int = FIRST_WIDTH,
) -> Evidence:
    """Test the singular vectors, the tree and the shuffles, until one shows structure.

    Each has random numbers of its own, so their order changes the cost and not the verdict.
    """
    agreement, (vectors_rng, shuffles_rng) = Agreement(split), rng.spawn(2)
    vectors = Vectors(split, agreement, n_vectors, vectors_rng, report)

    def by_vectors() -> float:
        return vectors.first.p_value

    def by_tree() -> float:
        p_value = 1.0
        for depth, partitions in enumerate(tree.down(), 1):
            share = TREE_SHARE / 2**depth
            p_value = min(p_value, upper_tail(agreement.of_partitions(partitions)) / share)
            if p_value <= LEVEL:
                break
        return p_value

    def by_shuffles() -> float:
        report("comparing the graph with its shuffles")
        return shuffles.p_value(split, shuffles_rng) / SHUFFLES_SHARE

    held_out_tests = [by_tree, by_vectors] if tree_first else [by_vectors, by_tree]
    tests: list[Callable[[], float]] = [*held_out_tests, by_shuffles] if split.folds else []
    p_value = 1.0
    for test in tests:
        p_value = min(p_value, test())
        if p_value <= LEVEL:
            break
    return Evidence(float(p_value), vectors)
