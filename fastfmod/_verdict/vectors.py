"""Widening a spectrum for as long as its last vectors pass the test."""

from collections.abc import Callable

import numpy as np

from .._evidence.significance import Evidence
from .._evidence.spectrum import Spectrum
from .._evidence.splits import Split
from .._runtime.progress import Report

_LARGE = 1e6  # matrix entries
_LEAK = 0.1  # k-means is not troubled by this much noise in its vectors
_CLEARER = 1.1  # a lower power of the weights must show this many times the evidence


class Vectors:
    """The spectrum of the weights at one ``power``, and its latest ``evidence``."""

    def __init__(
        self,
        spectrum: Spectrum,
        test: Callable[[Spectrum], Evidence],
        power: float,
        view: Split | None,
    ) -> None:
        self.spectrum, self.power, self.view, self._test = spectrum, power, view, test
        self.evidence, self._settled = test(spectrum), False

    def search(self, widest: int, report: Report, *, settle: bool = True) -> None:
        spectrum = self.spectrum
        while True:
            if self.evidence.open_ended and len(spectrum.values) < widest:
                count = min(2 * len(spectrum.values), widest)
                report(f"testing {count} singular vectors")
                spectrum.widen(count)
                self._settled = False
            elif (
                self._settled
                or (self.evidence.open_ended and not settle)
                or (self.plain and spectrum.leakage(self.evidence.count - 1) < _LEAK)
            ):
                return
            else:
                spectrum.settle()
                self._settled = True
            self.evidence = self._test(spectrum)

    @property
    def plain(self) -> bool:
        """Whether the structure stands well clear of the noise, on so many edges that the test
        would show a faint vector early. Further passes over such a graph change nothing."""
        return self.evidence.clear_cut and self.spectrum.table.csr.nnz >= _LARGE

    def beats(self, higher: "Vectors") -> bool:
        """Whether to learn from these and not from those of a higher power."""
        ours, theirs = self.evidence, higher.evidence
        if not theirs.count or not ours.count:
            return not theirs.count
        return _strength(ours) > _CLEARER * _strength(theirs)


def _strength(evidence: Evidence) -> float:
    if evidence.name == "singular value":
        return evidence.count
    return float(np.sum(evidence.statistics[: evidence.count] ** 2))
