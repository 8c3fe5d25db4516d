"""A call's time and peak memory at a size, each in a new process. Linux only."""

import ctypes
import gc
import json
import re
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path

import scipy.sparse as sp

import fastfmod as fm

from .. import timing
from ..report import note
from ..suite.inputs import ROOT, planted_file

_WARM_UP_EDGES = 150_000  # enough to sample pairs, and so to load the kernels of a big graph


@dataclass(frozen=True)
class Point:
    """Sizes are in bytes. ``peak`` is above the warmed-up interpreter, and includes the input."""

    edges: int
    seconds: float
    peak: int
    csr: int
    factors: int

    @property
    def bound(self) -> int:
        return 4 * self.csr + self.factors


def measure(sizes: Iterable[float], function: str = "f_modularity") -> list[Point]:
    warm_up = planted_file(_WARM_UP_EDGES)
    _in_new_process(function, warm_up, warm_up)  # compiling leaves memory that a call would reuse
    points = []
    for edges in sizes:
        note(f"{function} of {edges:,.0f} edges")
        points.append(_in_new_process(function, warm_up, planted_file(edges)))
    return points


def _in_new_process(function: str, *paths: Path) -> Point:
    command = [sys.executable, "-m", __spec__.name, function, *(str(p.resolve()) for p in paths)]
    return Point(**json.loads(subprocess.check_output(command, cwd=ROOT)))


def _memory(field: str) -> int:
    # Not getrusage: its peak starts from the parent's.
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])


def _baseline() -> int:
    """Give freed memory back and forget the peak. Without the latter, peaks read too high."""
    gc.collect()
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return _memory("VmRSS")


def _probe(function: str, warm_up: str, path: str) -> Point:
    getattr(fm, function)(sp.load_npz(warm_up))
    baseline = _baseline()
    matrix = sp.load_npz(path)
    call = partial(getattr(fm, function), matrix)
    seconds, result = timing.timed(call)
    peak, factors = _memory("VmHWM") - baseline, 0
    if isinstance(result, fm.Score):
        factors = result.row_factors.nbytes + result.col_factors.nbytes
    del result
    (seconds,) = timing.interleaved([call], 3, [seconds])
    csr = matrix.data.nbytes + matrix.indices.nbytes + matrix.indptr.nbytes
    return Point(matrix.nnz // 2, seconds, peak, csr, factors)


if __name__ == "__main__":
    print(json.dumps(asdict(_probe(*sys.argv[1:]))))
