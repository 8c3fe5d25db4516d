"""The weights of the terms, by EM on held-out edges."""

from collections.abc import Sequence

import numpy as np

from .._graphs import tall
from .._kernels import shares
from .._kernels.jit import Array
from .._kernels.vector import width_of
from .held import Held

STEPS = 80
_NEGLIGIBLE = 1e-3


class Sample:
    """Some of the held-out edges of every split."""

    def __init__(self, folds: Sequence[Held], cells: bool, half: int | None = None) -> None:
        values, parts = [], []
        for held in folds:
            chosen = held.some(half, cells)
            values.append(np.column_stack([term.values[chosen] for term in held.terms]))
            parts.append(held.frequencies[chosen] * held.split.test.total)
        self.values, weights = np.concatenate(values), np.concatenate(parts)
        self.weights = (weights / weights.mean() if len(weights) else weights).astype(np.float32)
        self._block = tall.padded(self.values, np.float32)

    def mixed(self, start: Array, steps: int = STEPS) -> Array:
        """The best weights of the terms that have some at the start.

        The constant is credited with one more edge, which keeps D above 0.
        """
        out, prior = (tall.padded(row[None], np.float32) for row in (start, np.eye(len(start))[0]))
        shares.mix(self._block, self.weights, prior, steps, width_of(out), out)
        mixing = out[0, : len(start)].astype(np.float64)
        mixing[1:] *= mixing[1:] > _NEGLIGIBLE
        return mixing / mixing.sum()

    def logs(self, mixing: Array) -> Array:
        return np.log(self.values @ mixing.astype(np.float32))


def evenly(count: int, terms: Sequence[int]) -> Array:
    """Equal weights for the constant and these terms."""
    mixing = np.zeros(count)
    mixing[[0, *terms]] = 1 / (1 + len(terms))
    return mixing
