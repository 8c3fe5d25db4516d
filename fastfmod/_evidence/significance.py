"""The significance level of the test for structure, and how its three parts share it."""

import math

# The chance of finding structure in noise. Higher finds fainter structure, with more false alarms.
SIGNIFICANCE_LEVEL = 0.01

# Each part's p-value is divided by its share (a weighted Bonferroni correction). The shares sum to
# 1, so a larger share makes one part more sensitive at the cost of the others.
SHUFFLE_TEST_SHARE = 0.5
# A partition that matters passes by a wide margin, so the tree test needs little.
TREE_TEST_SHARE = 0.1
SPECTRAL_TEST_SHARE = 1 - SHUFFLE_TEST_SHARE - TREE_TEST_SHARE


def normal_upper_tail(z: float) -> float:
    """Return the chance that a standard normal variable exceeds ``z``."""
    return math.erfc(z / math.sqrt(2)) / 2
