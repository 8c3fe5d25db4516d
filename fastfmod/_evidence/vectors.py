"""The spectral test: how many singular vectors of the training edges do validation edges confirm?

Each vector gets a z-score. One that is high enough shows that the graph has structure. The number
of *confirmed* vectors suggests the rank: k communities give k − 1 of them.
"""

from dataclasses import dataclass

import numpy as np

from .._holdout.split import Split
from .._holdout.validation import SIGNIFICANT_Z
from .._kernels.jit import Array
from .._runtime.progress import Report
from .agreement import Agreement
from .significance import SIGNIFICANCE_LEVEL, SPECTRAL_TEST_SHARE, normal_upper_tail
from .spectrum import Spectrum

# The vectors that are tested, which fill one SIMD vector. More make every pass slower.
N_VECTORS = 16
# This many leading vectors get equal shares of the significance level, and later ones less, since
# structure seldom shows in a later vector alone. Higher takes sensitivity from the first vectors.
_N_LEADING_VECTORS = 4
# Real graphs have unconfirmed vectors between confirmed ones. So the confirmed vectors have ended
# only if this many in a row fail. Lower ends them too early; higher often leaves the rank open.
_N_TRAILING_VECTORS = 4
# There is a gap where a singular value is under this share of the one before, which does not happen
# in noise. Higher would see gaps in noise; lower would miss real ones.
_GAP_RATIO = 0.9
# The share of a vector's singular value that the validation edges must confirm. Below it, a vector
# adds more noise than signal to the fit. Higher loses faint communities.
_MIN_RELIABILITY = 0.3
# A singular value above this shows a community that keeps most of its edges inside. Lower grows the
# tree for more graphs, which takes time; higher may miss the better start that it gives.
_MIN_TIGHT_COMMUNITY_VALUE = 0.5
# k-means is not troubled by an error of this share in its vectors. Lower takes more passes.
_MAX_VECTOR_ERROR = 0.1


@dataclass(frozen=True)
class SingularVectors:
    """The singular vectors of the training edges, and the result of testing them."""

    spectrum: Spectrum
    # Each vector's z-score on the validation edges.
    z: Array
    # The corrected p-value against the hypothesis that no vector holds.
    p_value: float
    # The number of confirmed vectors. It is 0 unless the p-value is significant.
    count: int
    # Whether a gap in the singular values follows the confirmed vectors.
    has_gap: bool
    # Whether the confirmed vectors reach the last few that were computed, so there may be more.
    open_ended: bool

    def tree_could_do_better(self, kind: str) -> bool:
        """Return whether the tree could give a better rank or start than the vectors do.

        If not, there is no need to grow it. ``kind`` is the kind of the graph.
        """
        # The confirmed vectors end clearly: at a gap, or where no later vector holds at all.
        rest_all_fail = 0 < self.count < len(self.z) and self.z[self.count :].max() < 0
        if self.has_gap or rest_all_fail:
            # That end can be trusted if the test is strong enough to have confirmed a further
            # vector, even the least reliable one that is worth fitting.
            weakest_useful_z = _MIN_RELIABILITY * self.z[self.count - 1]
            return weakest_useful_z <= SIGNIFICANT_Z

        # No vector is confirmed, or they fade out: the vectors give no clear rank.
        if not self.open_ended:
            return True

        # There are more communities than vectors. The tree can count them, unless the structure is
        # of a kind that no partition describes: unlike linked with unlike, and no tight community.
        if kind == "bipartite":
            return True
        if self.spectrum.values[-_N_TRAILING_VECTORS] > _MIN_TIGHT_COMMUNITY_VALUE:
            return True
        is_assortative_in_some_fold = self.spectrum.assortative().any(axis=0)
        return bool(is_assortative_in_some_fold.all())


def run_spectral_test(split: Split, rng: np.random.Generator, report: Report) -> SingularVectors:
    """Compute the leading singular vectors of each fold, and test them."""
    report(f"testing {N_VECTORS} singular vectors")
    agreement = Agreement(split)
    spectrum = Spectrum(split.tempered.train, N_VECTORS, rng)
    rough = _test_vectors(spectrum, agreement)
    if rough.open_ended:
        return rough
    # Faint vectors need more passes to emerge. A large graph may skip most of them if the confirmed
    # vectors end at a gap and are already accurate.
    is_accurate = rough.has_gap and spectrum.leakage(rough.count - 1) < _MAX_VECTOR_ERROR
    spectrum.run_to_convergence(split.optional_work**2 if is_accurate else 1)
    return _test_vectors(spectrum, agreement)


def _test_vectors(spectrum: Spectrum, agreement: Agreement) -> SingularVectors:
    """Test the current vectors of a spectrum on the validation edges."""
    values = spectrum.values
    # Subtracting the null model removes one dimension, and the tiniest values are only rounding.
    n_usable = min(int(np.sum(values > 1e-5)), min(spectrum.table.fold_shape) - 1)
    products, errors = (x[:n_usable] for x in agreement.vector_statistics(spectrum))
    z = products / errors

    # Each vector's share of the significance level.
    shares = np.minimum(_N_LEADING_VECTORS / np.arange(1, n_usable + 1), 1)
    if n_usable:
        shares *= SPECTRAL_TEST_SHARE / shares.sum()
    p_value = min(
        [1.0, *(normal_upper_tail(x) / share for x, share in zip(z, shares, strict=True))]
    )

    is_significant = p_value <= SIGNIFICANCE_LEVEL
    count = _count_confirmed(z, values[:n_usable] ** 2 / errors) if is_significant else 0
    has_gap = 0 < count < len(values) and bool(values[count] < _GAP_RATIO * values[count - 1])
    open_ended = n_usable == len(values) and count > n_usable - _N_TRAILING_VECTORS and not has_gap
    return SingularVectors(spectrum, z, float(p_value), count, has_gap, open_ended)


def _count_confirmed(z: Array, ideal_z: Array) -> int:
    """Return how many leading vectors are worth fitting.

    ``ideal_z`` is proportional to the z-score that each vector would have if all of its singular
    value held on the validation edges. The vector with the highest z-score sets the scale.

    The count ends where the cumulative surplus over the required z-scores peaks. Ending it at the
    last vector that passes would make it jump with the seed.
    """
    best = int(z.argmax())
    required = np.maximum(SIGNIFICANT_Z, _MIN_RELIABILITY * ideal_z * z[best] / ideal_z[best])
    # Limit what one vector can lose, so that a few heavy edges do not end the count.
    surplus = np.maximum(z - required, -SIGNIFICANT_Z)
    return best + 1 + int(np.cumsum(surplus[best:]).argmax())
