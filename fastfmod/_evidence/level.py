"""The level of the test for structure, and how its three parts share it."""

import math

LEVEL = 0.01  # the chance of finding structure in noise
# Half of it is the least that 199 shuffles can show. A partition that matters passes by far.
SHUFFLES_SHARE, VECTORS_SHARE, TREE_SHARE = 0.5, 0.4, 0.1


def upper_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2
