"""The paper's experiment: estimates of f-mutual information as communities are contracted."""

import itertools
import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .. import datasets, reference
from .._api.score import f_modularity
from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._lowrank.algorithm1 import PAPER_THETA
from .._runtime import checks
from .._runtime.parallel import resolve_jobs
from .._runtime.progress import Report, silent
from .._runtime.warnings import FModularityWarning

METHODS = {
    "plug_in": "plug-in baseline",
    "algorithm_1": f"Algorithm 1, theta = {PAPER_THETA}",
    "algorithm_1_true_rank": "Algorithm 1, given the true rank",
    "default_value": "default: value",
    "default_estimate": "default: estimate",
}
STAGES = range(len(datasets.PAPER_STAGES))

_Draw: TypeAlias = tuple[float, int, int]  # alpha, the stage and the graph's number


@dataclass(frozen=True)
class Design:
    divergences: tuple[str, ...]
    alphas: tuple[float, ...]
    graphs: int

    @classmethod
    def of(cls, divergences: Any, alphas: Any, graphs: Any) -> "Design":
        checked = {checks.number_between("alpha", alpha, 0, 1) for alpha in alphas}
        return cls(tuple(dict.fromkeys(divergences)), tuple(sorted(checked)), graphs)


@dataclass(frozen=True)
class Results:
    """``values`` and ``ranks`` are indexed by alpha, stage, graph, f and method."""

    design: Design
    values: Array
    ranks: Array

    def truth(self, f: str) -> Array:
        """By alpha and stage, as ``mean`` and ``std`` are."""
        return np.array(
            [
                [datasets.true_information(distribution(alpha, stage), f) for stage in STAGES]
                for alpha in self.design.alphas
            ]
        )

    def mean(self, f: str, method: str) -> Array:
        return self._of(self.values, f, method).mean(axis=2)

    def std(self, f: str, method: str) -> Array:
        return self._of(self.values, f, method).std(axis=2, ddof=min(1, self.design.graphs - 1))

    def table(self) -> dict[str, Array]:
        """A row for each f, method, alpha and stage."""
        design, rows = self.design, []
        for f in design.divergences:
            truth = self.truth(f).ravel()
            for method in METHODS:
                ranks = self._of(self.ranks, f, method).mean(axis=2)
                numbers = (x.ravel() for x in (self.mean(f, method), self.std(f, method), ranks))
                points = itertools.product(design.alphas, STAGES)
                for (alpha, stage), *measured in zip(points, truth, *numbers, strict=True):
                    rows.append((f, method, alpha, stage + 1, design.graphs, *measured))
        names = "f", "method", "alpha", "stage", "graphs", "truth", "mean", "std", "mean_rank"
        return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))

    def _of(self, numbers: Array, f: str, method: str) -> Array:
        return numbers[..., self.design.divergences.index(f), list(METHODS).index(method)]


def distribution(alpha: float, stage: int) -> Array:
    return datasets.contract(datasets.block_model(alpha), datasets.PAPER_STAGES[stage])


def measure(
    design: Design, report: Report = silent, random_state: int = 0, n_jobs: int | None = None
) -> Results:
    """Draw and score every graph. Each has its own seed, so a part of a design repeats its bits."""
    draws = list(itertools.product(design.alphas, STAGES, range(design.graphs)))
    task = partial(_measure_one, design.divergences, random_state)
    processes = min(resolve_jobs(n_jobs), len(draws) - 1)
    report(f"graph 1 of {len(draws):,}")
    measured = [task(draws[0])]  # here, so that the workers find its kernels compiled
    with _mapping(task, draws[1:], processes) as rest:
        for numbers in rest:
            measured.append(numbers)
            report(f"graph {len(measured):,} of {len(draws):,}")
    shape = len(design.alphas), len(STAGES), design.graphs, len(design.divergences), len(METHODS), 2
    values, ranks = np.moveaxis(np.reshape(measured, shape), -1, 0)
    return Results(design, values, ranks)


@contextmanager
def _mapping(
    task: Callable[[_Draw], Array], draws: list[_Draw], processes: int
) -> Iterator[Iterator[Array]]:
    """Processes, because on graphs this small threads would wait for the interpreter's lock."""
    if processes == 1:
        yield map(task, draws)
        return
    if sys.platform == "win32":
        processes = min(processes, 61)  # the most that a pool may have there
    # Ctrl-C reaches the whole process group, and only the parent should answer it.
    deaf = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), deaf)
    try:
        yield pool.map(task, draws)
    finally:
        pool.shutdown(cancel_futures=True)


def _measure_one(divergences: Sequence[str], seed: int, draw: _Draw) -> Array:
    alpha, stage, number = draw
    rng = np.random.default_rng([seed, round(alpha * 1e9), stage, number])
    counts = datasets.sample(distribution(alpha, stage), random_state=rng)
    graph, true_rank = Graph(counts, "bipartite"), len(datasets.PAPER_STAGES[stage])
    score = partial(f_modularity, graph, random_state=int(rng.integers(2**31)), n_jobs=1)
    measured = []
    for f in divergences:
        with warnings.catch_warnings():
            # That the rule picks rank 1 is a finding here, and the table records it.
            warnings.simplefilter("ignore", FModularityWarning)
            ruled = score(f, theta=PAPER_THETA)
            told = score(f, rank=true_rank, solver=ruled.solver)
        default = score(f)
        measured.append(
            [
                (reference.mutual_information(counts, f), min(counts.shape)),
                *((each.value, each.rank) for each in (ruled, told, default)),
                (default.estimate, default.rank),
            ]
        )
    return np.array(measured)
