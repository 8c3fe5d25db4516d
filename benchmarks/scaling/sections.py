"""How the score scales with threads, edges and rank, and how soon it starts.

Exits with 1 if a figure misses its target.
"""

import argparse
import math
import os
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

import fastfmod as fm

from .. import timing
from ..report import duration, has_avx512, machine, megabytes, note, print_table, times, verdict
from ..suite.inputs import EDGES, RANK, Inputs, factors, tiny_file
from ..suite.steps import NMF_ITERATIONS, STEPS
from . import growth

Row = tuple[str, str, str, str, bool | None]  # what, measured, ratio, target, whether it is met
_HIGH_RANK = 64
_EDGE_BYTES = {"f_modularity": 36, "communities": 25, "multiscale": 45}


def _at_most(what: str, seconds: float, other: float, limit: float) -> Row:
    measured, ratio = f"{duration(seconds)} / {duration(other)}", seconds / other
    return what, measured, times(ratio), f"at most {times(limit)}", ratio <= limit


def _threads(options: argparse.Namespace) -> Iterator[Row]:
    score = STEPS["score"].ours(Inputs(options.scale))
    one, two = timing.interleaved([partial(score, n_jobs=n) for n in (1, 2)], options.rounds)
    measured = f"{duration(one)} / {duration(two)}"
    yield "score: 1 thread / 2", measured, times(one / two), "at least 1.6×", one / two >= 1.6


def _growth(options: argparse.Namespace) -> Iterator[Row]:
    sizes = [EDGES * options.scale, 10 * EDGES * options.scale]
    points = {function: growth.measure(sizes, function) for function in _EDGE_BYTES}
    for function, (small, large) in points.items():
        yield _at_most(f"{function}, ten times the edges", large.seconds, small.seconds, 12)
    for score, every in zip(points["f_modularity"], points["multiscale"], strict=True):
        what = f"multiscale / f_modularity, {score.edges:,} edges"
        yield _at_most(what, every.seconds, score.seconds, 3)


def _memory(options: argparse.Namespace) -> Iterator[Row]:
    sizes = [5 * EDGES * options.scale, 20 * EDGES * options.scale]
    for (function, most), suffix in product(_EDGE_BYTES.items(), ("csv", "parquet")):
        small, large = growth.measure(sizes, function, suffix)
        each = (large.peak - small.peak) / (large.edges - small.edges)
        what = f"{function} from {suffix}: peak bytes for each further edge"
        peaks = f"{megabytes(small.peak)}, {megabytes(large.peak)}"
        yield what, peaks, f"{each:.1f}", f"at most {most}", each <= most


def _largest(options: argparse.Namespace) -> Iterator[Row]:
    for point in growth.measure(options.edges, "f_modularity", "parquet") if options.edges else ():
        what = f"reading and scoring {point.edges:,} edges, at rank {point.rank}"
        yield what, f"{duration(point.seconds)}, {megabytes(point.peak)}", "", "", None


def _iteration_costs(graph: fm.Graph, rounds: int) -> list[float]:
    """Seconds for a KL update of both factors: a long run less a short one, at each rank."""
    matrix, calls = graph.matrix.astype(np.float32), []
    for rank in (_HIGH_RANK, RANK):
        W, Q = factors(matrix.shape, rank)
        fit = partial(fm.linalg.nmf, matrix, rank, loss="kl", tol=0, init=(W, Q.T))
        calls += [partial(fit, max_iter=1 + NMF_ITERATIONS), partial(fit, max_iter=1)]
    long, short = np.reshape(timing.interleaved(calls, rounds), (2, 2)).T
    return list((long - short) / NMF_ITERATIONS)


def _rank(options: argparse.Namespace) -> Iterator[Row]:
    if options.graph:
        name = options.graph.name
        graph = fm.read_graph(options.graph, options.format, options.kind, options.columns)
    else:
        name, graph = "benchmark graph", fm.as_graph(Inputs(options.scale).graph)
    high, low = _iteration_costs(graph, options.rounds)
    *cells, met = _at_most(f"{name}: KL iteration, rank {_HIGH_RANK} / {RANK}", high, low, 4)
    if not met and not has_avx512():  # a wide row does not fit the registers
        cells[3], met = f"{cells[3]}, with AVX-512", None
    yield (*cells, met)
    score = partial(fm.f_modularity, graph)
    rank = score().rank
    chosen, given = timing.interleaved([score, partial(score, rank=rank)], options.rounds)
    yield _at_most(f"{name}: choosing rank {rank} / given it", chosen, given, 2)


def _startup(options: argparse.Namespace) -> Iterator[Row]:
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    command = [Path(sysconfig.get_path("scripts"), "fastfmod"), "score", tiny_file()]
    with tempfile.TemporaryDirectory() as cache:
        score = partial(run, command, env={**os.environ, "NUMBA_CACHE_DIR": cache})
        imports = partial(run, [sys.executable, "-c", "import numba, scipy.sparse"])
        imports()
        first, _ = timing.timed(score)
        warm, floor = timing.interleaved([score, imports], options.rounds, [math.inf] * 2)
    yield _at_most("tiny file, warm cache / importing Numba and SciPy", warm, floor, 3)
    yield _at_most("tiny file, first run / importing Numba and SciPy", first, floor, 25)


_SECTIONS = {
    "threads": _threads,
    "growth": _growth,
    "memory": _memory,
    "largest": _largest,
    "rank": _rank,
    "startup": _startup,
}


def _column(text: str) -> str | int:
    return int(text) if text.isdigit() else text


def main(parser: argparse.ArgumentParser) -> int:
    add = parser.add_argument
    add("--only", nargs="+", choices=_SECTIONS, help="the sections to run")
    timing.add_options(parser)
    add("--edges", nargs="+", type=float, default=[], help="largest: its sizes, such as 4e8")
    add("--graph", type=Path, metavar="FILE", help="rank: use this, not the benchmark graph")
    add("--format", help="as in read_graph")
    add("--kind", help="as in read_graph")
    add("--columns", nargs="+", type=_column, help="as in read_graph")
    options = parser.parse_args()

    rows: list[Row] = []
    for name in options.only or _SECTIONS:
        note(name)
        for row in _SECTIONS[name](options):
            note("  " + " | ".join(row[:4]))
            rows.append(row)
    header = "what", "measured", "ratio", "target", "met"
    print_table(header, ([*row[:4], verdict(row[4])] for row in rows))
    print(machine())
    return int(not all(row[4] for row in rows if row[4] is not None))
