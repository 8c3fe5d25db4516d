"""Measure how time and memory scale with threads, edges and rank, and the time to start.

Exits with 1 on a regression from the published figures.
"""

import argparse
import math
import os
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fastfmod as fm

from .. import published, timing
from ..report import Row, duration, machine, megabytes, note, print_checks, print_table
from ..suite.inputs import EDGES, RANK, Inputs, factors, tiny_file
from ..suite.steps import NMF_ITERATIONS, STEPS
from . import growth

_HIGH_RANK = 64
_FUNCTIONS = "f_modularity", "communities", "multiscale"
_SIZE_HEADER = "call", "time", "bytes per edge, from CSV", "bytes per edge, from Parquet"
_LARGEST_HEADER = "Parquet file", "time to read and score", "peak memory"
_RATIO_HEADER = "ratio of times", "measured"
_STARTUP_HEADER = "`fastfmod score` on a tiny file", "time", "multiple of the import time"


class Cell(NamedTuple):
    """Where a figure stands in the manual, and how it is written."""

    header: published.Header
    row: str
    column: str
    show: Callable[[float], str] = "{:.3g}".format


def _ratio_cell(row: str) -> Cell:
    return Cell(_RATIO_HEADER, row, "measured")


def largest_cells(edges: float) -> tuple[Cell, Cell]:
    cell = partial(Cell, _LARGEST_HEADER, f"{edges / 1e6:g} million edges")
    return cell("time to read and score", duration), cell("peak memory", megabytes)


THREADS = _ratio_cell("`f_modularity` on one thread, to two threads")
ITERATION = _ratio_cell(f"an iteration of the KL NMF at rank {_HIGH_RANK}, to rank {RANK}")
RANK_CHOICE = _ratio_cell("`f_modularity` choosing the rank, to being given it")
TIMES = {name: Cell(_SIZE_HEADER, f"`{name}`", "time", duration) for name in _FUNCTIONS}
BYTES = {
    (name, form): Cell(_SIZE_HEADER, f"`{name}`", f"bytes per edge, from {form}")
    for name, form in product(_FUNCTIONS, ("CSV", "Parquet"))
}
STARTUP = [
    (Cell(_STARTUP_HEADER, row, "time", duration), Cell(_STARTUP_HEADER, row, _STARTUP_HEADER[2]))
    for row in ("with cached kernels", "on the first run, which compiles")
]

Figures = Iterator[tuple[Cell, float]]


def _threads(options: argparse.Namespace) -> Figures:
    score = STEPS["score"].ours(Inputs(options.scale))
    one, two = timing.interleaved([partial(score, n_jobs=n) for n in (1, 2)], options.rounds)
    yield THREADS, one / two


def _growth(options: argparse.Namespace) -> Figures:
    for function, cell in TIMES.items():
        (point,) = growth.measure([10 * EDGES * options.scale], function)
        yield cell, point.seconds


def _memory(options: argparse.Namespace) -> Figures:
    sizes = [5 * EDGES * options.scale, 20 * EDGES * options.scale]
    for (function, form), cell in BYTES.items():
        small, large = growth.measure(sizes, function, form.lower())
        yield cell, (large.peak - small.peak) / (large.edges - small.edges)


def _largest(options: argparse.Namespace) -> Figures:
    for edges in options.edges:
        (point,) = growth.measure([edges], "f_modularity", "parquet")
        note(f"  {point.edges:,} distinct edges, scored at rank {point.rank}")
        yield from zip(largest_cells(edges), (point.seconds, point.peak), strict=True)


def _iteration_costs(graph: fm.Graph, rounds: int) -> list[float]:
    """Return the seconds of one KL iteration at each rank: a long run minus a short one."""
    matrix, calls = graph.matrix.astype(np.float32), []
    for rank in (_HIGH_RANK, RANK):
        W, Q = factors(matrix.shape, rank)
        fit = partial(fm.linalg.nmf, matrix, rank, loss="kl", tol=0, init=(W, Q.T))
        calls += [partial(fit, max_iter=1 + NMF_ITERATIONS), partial(fit, max_iter=1)]
    long, short = np.reshape(timing.interleaved(calls, rounds), (2, 2)).T
    return list((long - short) / NMF_ITERATIONS)


def _rank(options: argparse.Namespace) -> Figures:
    if options.graph:
        graph = fm.read_graph(options.graph, options.format, options.kind, options.columns)
    else:
        graph = fm.as_graph(Inputs(options.scale).graph)
    high, low = _iteration_costs(graph, options.rounds)
    yield ITERATION, high / low
    score = partial(fm.f_modularity, graph)
    chosen, given = timing.interleaved([score, partial(score, rank=score().rank)], options.rounds)
    yield RANK_CHOICE, chosen / given


def _startup(options: argparse.Namespace) -> Figures:
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    command = [Path(sysconfig.get_path("scripts"), "fastfmod"), "score", tiny_file()]
    with tempfile.TemporaryDirectory() as cache:
        score = partial(run, command, env={**os.environ, "NUMBA_CACHE_DIR": cache})
        imports = partial(run, [sys.executable, "-c", "import numba, scipy.sparse"])
        imports()
        first, _ = timing.timed(score)
        warm, importing = timing.interleaved([score, imports], options.rounds, [math.inf] * 2)
    for (time_cell, ratio_cell), seconds in zip(STARTUP, (warm, first), strict=True):
        yield time_cell, seconds
        yield ratio_cell, seconds / importing


SECTIONS = {
    "growth": _growth,
    "memory": _memory,
    "largest": _largest,
    "threads": _threads,
    "rank": _rank,
    "startup": _startup,
}


def _judge(figures: dict[Cell, float], options: argparse.Namespace) -> Iterator[Row]:
    def figure(cell: Cell) -> float | None:
        other_graph = options.graph and cell in (ITERATION, RANK_CHOICE)
        if options.scale != 1 or other_graph:
            return None
        return published.figure(cell.header, cell.row, cell.column)

    for cell, value in figures.items():
        if cell.header != _STARTUP_HEADER:
            what = cell.row if cell.header == _RATIO_HEADER else f"{cell.row}: {cell.column}"
            is_speedup = cell == THREADS
            yield published.judge(what, value, figure(cell), cell.show, higher_is_better=is_speedup)
    # Importing Numba and SciPy takes the place of a peer.
    for time_cell, ratio_cell in STARTUP:
        if time_cell in figures:
            seconds = figures[time_cell], figures[time_cell] / figures[ratio_cell]
            time, ratio = figure(time_cell), figure(ratio_cell)
            pair = (time, time / ratio) if time and ratio else (None, None)
            yield published.judge_beside_peer(f"start-up {time_cell.row}", seconds, pair)


def _print_tables(figures: dict[Cell, float]) -> None:
    tables: dict[published.Header, dict[str, list[str]]] = {}
    for (header, row, column, show), value in figures.items():
        cells = tables.setdefault(header, {}).setdefault(row, [row] + [""] * (len(header) - 1))
        cells[header.index(column)] = show(value)
    for header, rows in tables.items():
        print_table(header, rows.values())


def _column(text: str) -> str | int:
    return int(text) if text.isdigit() else text


def main(parser: argparse.ArgumentParser) -> int:
    add = parser.add_argument
    add("--only", nargs="+", choices=SECTIONS, help="the sections to run")
    timing.add_options(parser)
    add("--edges", nargs="+", type=float, default=[], help="largest: its sizes, such as 4e8")
    add("--graph", type=Path, metavar="FILE", help="rank: use this, not the benchmark graph")
    add("--format", help="as in read_graph")
    add("--kind", help="as in read_graph")
    add("--columns", nargs="+", type=_column, help="as in read_graph")
    options = parser.parse_args()

    figures = {}
    for name in options.only or SECTIONS:
        note(name)
        for cell, value in SECTIONS[name](options):
            note(f"  {cell.row}: {cell.column}: {cell.show(value)}")
            figures[cell] = value
    _print_tables(figures)
    status = print_checks(_judge(figures, options))
    print(f"The scale is {options.scale:g}. {machine()} {published.hardware_note()}")
    return status
