"""The singular vectors of each fold's training edges, and how many of them hold."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from .._holdout.split import Split
from .._kernels.jit import Array
from .._runtime.parallel import run
from .._runtime.progress import Report
from .agreement import Agreement
from .level import LEVEL, VECTORS_SHARE, upper_tail
from .spectrum import Spectrum

FIRST_WIDTH = 16  # one SIMD vector
_LEADING = 4  # structure seldom shows in a later vector alone, so those get less of the level
_TAIL = 4  # real graphs have misses, so this many in a row are needed to end the search
_GAP = 0.9  # or a fall of the singular values to this share, which noise does not show
# the z that a further vector must have: noise reaches it about once in a hundred
_WORTH = 2.0
# and the share of its value that must hold, or it adds more noise than signal
_RELIABLE = 0.3
_LEAK = 0.1  # k-means is not troubled by this much noise in its vectors


@dataclass(frozen=True)
class Tested:
    """The test of the vectors found so far.

    Attributes:
        z: Each vector's agreement with the choosing edges.
        bar: The z that shows structure in a leading vector.
        p_value: Against the hypothesis that none agrees.
        count: How many are worth fitting.
        clear_cut: Whether a gap in the singular values follows those.
        open_ended: Whether the last still count, so that there may be more.
    """

    z: Array
    bar: float
    p_value: float
    count: int
    clear_cut: bool
    open_ended: bool


class Vectors:
    """A spectrum for each fold, which is found when it is first used and widened on request."""

    def __init__(
        self,
        split: Split,
        agreement: Agreement,
        width: int,
        rng: np.random.Generator,
        report: Report,
    ) -> None:
        self._split, self._agreement, self._width, self._report = split, agreement, width, report
        self._rngs = rng.spawn(len(split.folds))
        self._widest: Tested | None = None

    @cached_property
    def spectra(self) -> list[Spectrum]:
        self._report("testing the singular vectors")
        tables = [fold.train for fold in self._split.folds]
        return run(lambda i: Spectrum(tables[i], self._width, self._rngs[i]), range(len(tables)))

    @cached_property
    def first(self) -> Tested:
        """The test of the first few."""
        return self._settled(self._test())

    @property
    def latest(self) -> Tested:
        return self._widest or self.first

    def widened(self, width: int) -> Tested:
        """Find this many in all, and return their test."""
        self._report(f"testing {width} singular vectors")
        run(lambda spectrum: spectrum.widen(width), self.spectra)
        self._widest = self._settled(self._test())
        return self._widest

    def release(self) -> None:
        """Give the vectors' memory back. Their tests stay, and they cannot be widened again."""
        self.spectra.clear()

    def _settled(self, tested: Tested) -> Tested:
        """Give faint vectors the passes that they need to show, and return the new test."""
        effort = 1.0
        if tested.open_ended:
            return tested
        if tested.clear_cut and self.spectra[0].leakage(tested.count - 1) < _LEAK:
            effort = self._split.effort**2
        run(lambda spectrum: spectrum.settle(effort), self.spectra)
        return self._test()

    def _test(self) -> Tested:
        values = np.mean([spectrum.values for spectrum in self.spectra], axis=0)
        # Taking out the degrees costs one dimension, and some values are only rounding.
        usable = min(int(np.sum(values > 1e-5)), min(self._split.graph._matrix.shape) - 1)
        products, errors = (each[:usable] for each in self._agreement.of_vectors(self.spectra))
        z = products / errors
        shares = np.minimum(_LEADING / np.arange(1, usable + 1), 1)
        shares *= VECTORS_SHARE / shares.sum() if usable else 0
        p_value = min([1.0, *(upper_tail(x) / share for x, share in zip(z, shares, strict=True))])
        bar = -NormalDist().inv_cdf(LEVEL * shares.max(initial=1e-3))
        count = _worth_fitting(z, values[:usable] ** 2 / errors) if p_value <= LEVEL else 0
        clear_cut = 0 < count < len(values) and bool(values[count] < _GAP * values[count - 1])
        open_ended = usable == len(values) and count > usable - _TAIL and not clear_cut
        return Tested(z, bar, p_value, count, clear_cut, open_ended)


def _worth_fitting(z: Array, promised: Array) -> int:
    """Return the number of vectors at which their running surplus of evidence peaks.

    ``promised`` is in proportion to the z that each would have if all of its value held. The last
    vector that passes would jump with the seed.
    """
    clearest = int(z.argmax())
    needed = np.maximum(_WORTH, _RELIABLE * promised * z[clearest] / promised[clearest])
    surplus = np.maximum(z - needed, -_WORTH)  # so that a few heavy edges do not end the count
    return clearest + 1 + int(np.cumsum(surplus[clearest:]).argmax())
