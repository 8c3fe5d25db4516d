"""The parts of the test for structure that the singular vectors leave: the tree, and shuffles."""

import numpy as np

from .._holdout.split import Split
from .._runtime.progress import Report
from .._tree.grow import Tree
from . import shuffles
from .agreement import Agreement
from .level import LEVEL, SHUFFLES_SHARE, TREE_SHARE, upper_tail


def test_tree(split: Split, tree: Tree) -> float:
    """Return the p-value of the validation edges' falling inside the communities of some level."""
    agreement, p_value = Agreement(split), 1.0
    for depth, level in enumerate(tree.levels, 1):
        p_value = min(
            p_value, upper_tail(agreement.of_partition(level.labels)) * 2**depth / TREE_SHARE
        )
        if p_value <= LEVEL:
            break
    return p_value


def test_shuffles(split: Split, rng: np.random.Generator, report: Report) -> float:
    """Return the p-value of the graph's extreme eigenvalues among those of its shuffles."""
    report("comparing the graph with its shuffles")
    return shuffles.p_value(split.observations, rng) / SHUFFLES_SHARE
