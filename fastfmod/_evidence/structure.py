"""The tree test, and the p-value that combines the parts of the test for structure."""

import numpy as np

from .._holdout.split import Split
from .._runtime.progress import Report
from .._tree.grow import Tree
from . import shuffles
from .agreement import Agreement
from .significance import SHUFFLE_TEST_SHARE, SIGNIFICANCE_LEVEL, TREE_TEST_SHARE, normal_upper_tail


def run_remaining_tests(
    split: Split, p_value: float, tree: Tree | None, rng: np.random.Generator, report: Report
) -> float:
    """Run the tree test and then the shuffle test, until a p-value is significant.

    ``p_value`` is that of the parts that have already run. The tree test is skipped if ``tree`` is
    None. Return the smallest corrected p-value.
    """
    if p_value > SIGNIFICANCE_LEVEL and tree:
        p_value = min(p_value, run_tree_test(split, tree))
    if p_value > SIGNIFICANCE_LEVEL:
        report("comparing the graph with its shuffles")
        shuffle_p_value = shuffles.run_shuffle_test(split.observations, rng)
        p_value = min(p_value, shuffle_p_value / SHUFFLE_TEST_SHARE)
    return p_value


def run_tree_test(split: Split, tree: Tree) -> float:
    """Test whether validation edges fall inside the tree's communities more often than by chance.

    Levels are tested from coarse to fine until one passes. Each gets half as much of the
    significance level as the one above. Return the smallest corrected p-value.
    """
    agreement = Agreement(split)
    p_value = 1.0
    for depth, level in enumerate(tree.levels, 1):
        share = TREE_TEST_SHARE / 2**depth
        p_value = min(p_value, normal_upper_tail(agreement.partition_z(level.labels)) / share)
        if p_value <= SIGNIFICANCE_LEVEL:
            break
    return p_value
