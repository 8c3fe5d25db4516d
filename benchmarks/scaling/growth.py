"""Measure a call's time and peak memory at each size, in a new process. Linux only."""

import ctypes
import gc
import json
import pickle
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import scipy.sparse as sp

import fastfmod as fm

from .. import timing
from ..report import note
from ..suite.inputs import ROOT, planted_file, planted_table

_WARM_UP_EDGES = 1_200_000  # enough to load the kernels of a big graph and of its reader
_PREPARED_ROUNDS = 3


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


def measure_graph(function: str, graph: fm.Graph) -> Point:
    """Measure the function on a prepared graph. The peak does not include the graph."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph.pickle")
        path.write_bytes(pickle.dumps(graph))
        return _in_new_process(function, path, path)


def _call(function: str, graph: Any) -> Any:
    """Call a public function. A model of links is also asked for its 1,000 likeliest pairs."""
    result = getattr(fm, function)(graph)
    return result.missing(1000) if function == "links" else result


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
    if path.endswith(".pickle"):
        return _measure_prepared(function, Path(path).read_bytes())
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


def _measure_prepared(function: str, pickled: bytes) -> Point:
    """Each call gets a fresh copy of the graph, which has cached nothing."""
    _call(function, pickle.loads(pickled))
    graphs = [pickle.loads(pickled) for _ in range(_PREPARED_ROUNDS)]
    baseline = _baseline()
    times = [timing.timed(partial(_call, function, graphs[0]))[0]]
    peak = _memory("VmHWM") - baseline
    times += [timing.timed(partial(_call, function, graph))[0] for graph in graphs[1:]]
    return Point(graphs[0].n_edges, min(times), peak, 0, None)


if __name__ == "__main__":
    print(json.dumps(asdict(_measure_here(*sys.argv[1:]))))
