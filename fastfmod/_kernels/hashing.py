"""Random numbers as hashes of a key, so that no draw depends on the order of work."""

import numpy as np

from .jit import inline

STEP = np.uint64(0x9E3779B97F4A7C15)  # add this to a key for the next draw of a stream


@inline
def mix(key: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inline
def pair_key(first: int, second: int) -> np.uint64:
    """One key for an ordered pair of vertices."""
    return (np.uint64(first) << np.uint64(32)) | np.uint64(second)


@inline
def uniform(key: np.uint64) -> float:
    """A draw from the open interval (0, 1)."""
    return (np.int64(mix(key) >> np.uint64(12)) + 0.5) / 2.0**52
