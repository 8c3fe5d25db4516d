"""Counter-based random numbers: each is the hash of a key, so none depends on the order of work."""

import numpy as np

from .jit import inline

# SplitMix64's increment, 2⁶⁴ over the golden ratio. Add it to a key to get the stream's next key.
KEY_INCREMENT = np.uint64(0x9E3779B97F4A7C15)


@inline
def splitmix64(key: np.uint64) -> np.uint64:
    """Hash a 64-bit key with the SplitMix64 finaliser."""
    key = (key ^ (key >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    key = (key ^ (key >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return key ^ (key >> np.uint64(31))


@inline
def pair_key(first: int, second: int) -> np.uint64:
    """Pack an ordered pair of 32-bit indices into one 64-bit key."""
    return (np.uint64(first) << np.uint64(32)) | np.uint64(second)


@inline
def uniform(key: np.uint64) -> float:
    """Hash a key to a uniform random number in the open interval (0, 1)."""
    return (np.int64(splitmix64(key) >> np.uint64(12)) + 0.5) / 2.0**52
