"""Measure a call's time and peak memory at each size, in a new process. Linux only."""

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
from ..suite.inputs import ROOT, planted_file, planted_table

_WARM_UP_EDGES = 1_200_000  # enough to load the kernels of a big graph and of its reader


@dataclass(frozen=True)
class Point:
    """Sizes are in bytes. ``peak`` is above the warmed-up interpreter, and includes the input."""

    edges: int
    seconds: float
    peak: int
    csr: int
    rank: int | None


def measure(
    sizes: Iterable[float], function: str = "f_modularity", suffix: str | None = None
) -> list[Point]:
    """Measure the function on a planted graph of each number of edges.

    The input is a matrix. With a ``suffix`` it is a file of that format, which is read and scored
    once, and the time includes the reading.
    """
    file = partial(planted_table, suffix=suffix) if suffix else planted_file
    warm_up = file(_WARM_UP_EDGES)
    _in_new_process(function, warm_up, warm_up)  # compiling leaves memory that a call would reuse
    points = []
    for edges in sizes:
        note(f"{function} of {edges:,.0f} edges")
        points.append(_in_new_process(function, warm_up, file(edges)))
    return points


def _in_new_process(function: str, *paths: Path) -> Point:
    command = [sys.executable, "-m", __spec__.name, function, *(str(p.resolve()) for p in paths)]
    return Point(**json.loads(subprocess.check_output(command, cwd=ROOT)))


def _memory(field: str) -> int:
    # getrusage will not do, because its peak starts from the parent process's.
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])


def _baseline() -> int:
    """Release freed memory, reset the recorded peak, and return the resident size."""
    gc.collect()
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return _memory("VmRSS")


def _measure_here(function: str, warm_up: str, path: str) -> Point:
    is_matrix = path.endswith(".npz")
    getattr(fm, function)(sp.load_npz(warm_up) if is_matrix else warm_up)
    baseline = _baseline()
    reading, graph = timing.timed(partial(sp.load_npz if is_matrix else fm.read_graph, path))
    call = partial(getattr(fm, function), graph)
    seconds, result = timing.timed(call)
    peak, rank = _memory("VmHWM") - baseline, getattr(result, "rank", None)
    del result
    if not is_matrix:
        return Point(graph.n_edges, reading + seconds, peak, 0, rank)
    (seconds,) = timing.interleaved([call], 3, [seconds])
    csr = graph.data.nbytes + graph.indices.nbytes + graph.indptr.nbytes
    return Point(graph.nnz // 2, seconds, peak, csr, rank)


if __name__ == "__main__":
    print(json.dumps(asdict(_measure_here(*sys.argv[1:]))))
