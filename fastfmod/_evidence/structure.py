"""The parts of the test for structure that the singular vectors leave: the tree, and shuffles."""

import numpy as np

from .._holdout.split import Split
from .._runtime.progress import Report
from .._tree.grow import Tree
from . import shuffles
from .agreement import Agreement
from .level import LEVEL, SHUFFLES_SHARE, TREE_SHARE, upper_tail


def test_structure(
    split: Split, p_value: float, tree: Tree | None, rng: np.random.Generator, report: Report
) -> float:
    """Return the p-value so far, or that of the tree or the shuffles if it shows nothing."""
    if p_value > LEVEL and tree:
        p_value = min(p_value, test_tree(split, tree))
    if p_value > LEVEL:
        report("comparing the graph with its shuffles")
        p_value = min(p_value, shuffles.p_value(split.observations, rng) / SHUFFLES_SHARE)
    return p_value


def test_tree(split: Split, tree: Tree) -> float:
    """Return the p-value of the validation edges' falling inside the communities of some level."""
    agreement, p_value = Agreement(split), 1.0
    for depth, level in enumerate(tree.levels, 1):
        if p_value > LEVEL:
            share = TREE_SHARE / 2**depth
            p_value = min(p_value, upper_tail(agreement.of_partition(level.labels)) / share)
    return p_value
