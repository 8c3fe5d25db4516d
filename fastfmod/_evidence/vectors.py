"""The singular vectors of the training edges, and how many of them the validation edges confirm."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .._holdout.split import Split
from .._kernels.jit import Array
from .._runtime.progress import Report
from .._tree.grow import Tree
from .agreement import Agreement
from .level import LEVEL, VECTORS_SHARE, upper_tail
from .spectrum import Spectrum

FIRST_WIDTH = 16  # one SIMD vector
_LEADING = 4  # structure seldom shows in a later vector alone, so those get less of the level
_TAIL = 4  # real graphs have misses, so the confirmed vectors end only after this many in a row
_GAP = 0.9  # or where the singular values fall to this share, which noise does not show
_WORTH = 2.0  # the z that a further vector must have; noise reaches it about once in a hundred
_RELIABLE = 0.3  # and the share of its value that must hold, or it adds more noise than signal
_TIGHT = 0.5  # a singular value above this shows a community that keeps most of its edges
_LEAK = 0.1  # k-means is not troubled by this much noise in its vectors


@dataclass(frozen=True)
class Vectors:
    """A spectrum and its test.

    Attributes:
        z: Each vector's agreement with the validation edges.
        bar: The z that shows structure in a leading vector.
        p_value: Against the hypothesis that none agrees.
        count: How many are worth fitting.
        has_gap: Whether a gap in the singular values follows those.
        open_ended: Whether the last still count, so that there may be more.
    """

    spectrum: Spectrum
    z: Array
    bar: float
    p_value: float
    count: int
    has_gap: bool
    open_ended: bool

    @property
    def is_flat(self) -> bool:
        """Whether these are a few of many equal vectors, as where many communities are alike."""
        values = self.spectrum.values
        return self.open_ended and values[-_TAIL] > _GAP * values[1]

    def leave_room_for_tree(self, kind: str) -> bool:
        """Return whether a partition could give a better rank or start than the vectors do.

        It cannot if they end at a gap in their values or in their evidence, where the test would
        have seen a further one. Nor can it if some join unlike with unlike, which no partition
        does, and no tight communities are left.
        """
        if self.has_gap or (0 < self.count < len(self.z) and self.z[self.count :].max() < 0):
            return _RELIABLE * self.z[self.count - 1] <= _WORTH
        if not self.open_ended or self.is_flat or kind == "bipartite":
            return True
        spectrum = self.spectrum
        return bool(spectrum.values[-_TAIL] > _TIGHT or spectrum.assortative().any(0).all())


def leading_vectors(
    split: Split, rng: np.random.Generator, report: Report, width: int = FIRST_WIDTH
) -> Vectors:
    """Find and test this many singular vectors of each fold."""
    report(f"testing {width} singular vectors")
    agreement, spectrum = Agreement(split), Spectrum(split.tempered.train, width, rng)
    found = _tested(spectrum, agreement)
    if found.open_ended:
        return found
    # Faint vectors need more passes to show.
    is_clean = found.has_gap and spectrum.leakage(found.count - 1) < _LEAK
    spectrum.finish(split.effort**2 if is_clean else 1)
    return _tested(spectrum, agreement)


def widened(
    split: Split, vectors: Vectors, tree: Tree, cap: int, rng: np.random.Generator, report: Report
) -> Vectors:
    """Return enough vectors to end a flat spectrum, unless even the tree's top exceeds the cap."""
    while vectors.is_flat and max(len(vectors.z), tree.levels[0].size) < cap:
        vectors = leading_vectors(split, rng, report, 2 * len(vectors.z))
    return vectors


def _tested(spectrum: Spectrum, agreement: Agreement) -> Vectors:
    values = spectrum.values
    # Taking out the degrees costs one dimension, and some values are only rounding.
    usable = min(int(np.sum(values > 1e-5)), min(spectrum.table.fold_shape) - 1)
    products, errors = (each[:usable] for each in agreement.of_vectors(spectrum))
    z = products / errors
    shares = np.minimum(_LEADING / np.arange(1, usable + 1), 1)
    shares *= VECTORS_SHARE / shares.sum() if usable else 0
    p_value = min([1.0, *(upper_tail(x) / share for x, share in zip(z, shares, strict=True))])
    bar = -NormalDist().inv_cdf(LEVEL * shares.max(initial=1e-3))
    count = _worth_fitting(z, values[:usable] ** 2 / errors) if p_value <= LEVEL else 0
    has_gap = 0 < count < len(values) and bool(values[count] < _GAP * values[count - 1])
    open_ended = usable == len(values) and count > usable - _TAIL and not has_gap
    return Vectors(spectrum, z, bar, float(p_value), count, has_gap, open_ended)


def _worth_fitting(z: Array, promised: Array) -> int:
    """Return the number of vectors at which their running surplus of evidence peaks.

    ``promised`` is in proportion to the z that each would have if all of its value held. The last
    vector that passes would jump with the seed.
    """
    clearest = int(z.argmax())
    needed = np.maximum(_WORTH, _RELIABLE * promised * z[clearest] / promised[clearest])
    surplus = np.maximum(z - needed, -_WORTH)  # so that a few heavy edges do not end the count
    return clearest + 1 + int(np.cumsum(surplus[clearest:]).argmax())
