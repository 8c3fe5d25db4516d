"""Run the paper's experiment: estimate f-mutual information as communities are merged.

Each *stage* merges more of a block model's communities. A *trial* samples one graph from a stage,
and scores it with every divergence and method.
"""

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from joblib import Parallel, delayed

from .. import datasets, reference
from .._api.score import f_modularity
from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._lowrank.algorithm1 import PAPER_THETA
from .._runtime import checks
from .._runtime.parallel import resolve_jobs
from .._runtime.progress import Report, silent
from .._runtime.warnings import FModularityWarning

# Each method's key and display name. ``_run_trial`` returns their results in this order.
METHODS = {
    "plug_in": "plug-in baseline",
    "algorithm_1": f"Algorithm 1, theta = {PAPER_THETA}",
    "algorithm_1_true_rank": "Algorithm 1, given the true rank",
    "default_value": "default: value",
    "default_estimate": "default: estimate",
}
STAGES = range(len(datasets.PAPER_STAGES))

_Trial: TypeAlias = tuple[float, int, int]  # (alpha, stage, the graph's number)


@dataclass(frozen=True)
class Design:
    """The settings of an experiment."""

    divergences: tuple[str, ...]
    alphas: tuple[float, ...]
    # The number of graphs for each alpha and stage.
    graphs: int

    @classmethod
    def of(cls, divergences: Any, alphas: Any, graphs: Any) -> "Design":
        """Check the alphas, sort them, and drop repeated alphas and divergences."""
        checked = {checks.number_between("alpha", alpha, 0, 1) for alpha in alphas}
        return cls(tuple(dict.fromkeys(divergences)), tuple(sorted(checked)), graphs)


@dataclass(frozen=True)
class Results:
    """Every trial's score and rank, in arrays indexed by [alpha, stage, graph, f, method]."""

    design: Design
    values: Array
    ranks: Array

    def truth(self, f: str) -> Array:
        """Return the true f-mutual information, as an array indexed by [alpha, stage]."""
        return np.array(
            [
                [datasets.true_information(distribution(alpha, stage), f) for stage in STAGES]
                for alpha in self.design.alphas
            ]
        )

    def mean(self, f: str, method: str) -> Array:
        """Return the mean score over the graphs, indexed by [alpha, stage]."""
        return self._select(self.values, f, method).mean(axis=2)

    def std(self, f: str, method: str) -> Array:
        """Return the standard deviation of the score over the graphs, indexed by [alpha, stage]."""
        ddof = 1 if self.design.graphs > 1 else 0
        return self._select(self.values, f, method).std(axis=2, ddof=ddof)

    def table(self) -> dict[str, Array]:
        """Return the columns of a table with a row for each f, method, alpha and stage."""
        design, rows = self.design, []
        for f in design.divergences:
            truth = self.truth(f)
            for method in METHODS:
                mean_rank = self._select(self.ranks, f, method).mean(axis=2)
                statistics = truth, self.mean(f, method), self.std(f, method), mean_rank
                for (i, alpha), stage in itertools.product(enumerate(design.alphas), STAGES):
                    numbers = [statistic[i, stage] for statistic in statistics]
                    rows.append((f, method, alpha, stage + 1, design.graphs, *numbers))
        names = "f", "method", "alpha", "stage", "graphs", "truth", "mean", "std", "mean_rank"
        return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))

    def _select(self, numbers: Array, f: str, method: str) -> Array:
        return numbers[..., self.design.divergences.index(f), list(METHODS).index(method)]


def distribution(alpha: float, stage: int) -> Array:
    """Return the block model's table of probabilities at a stage, counted from 0."""
    return datasets.contract(datasets.block_model(alpha), datasets.PAPER_STAGES[stage])


def run_trials(
    design: Design, report: Report = silent, random_state: int = 0, n_jobs: int | None = None
) -> Results:
    """Run every trial of a design.

    Each trial has its own seed, so its result does not depend on which other trials are run.
    """
    trials = list(itertools.product(design.alphas, STAGES, range(design.graphs)))
    task = partial(_run_trial, design.divergences, random_state)
    processes = min(resolve_jobs(n_jobs), len(trials) - 1)
    report(f"graph 1 of {len(trials):,}")
    # Run the first trial in this process, so that the workers find the kernels already cached.
    measured = [task(trials[0])]
    # Threads would not help: on graphs this small, they would mostly wait for the GIL.
    for numbers in Parallel(processes, return_as="generator")(map(delayed(task), trials[1:])):
        measured.append(numbers)
        report(f"graph {len(measured):,} of {len(trials):,}")
    shape = len(design.alphas), len(STAGES), design.graphs, len(design.divergences), len(METHODS), 2
    values, ranks = np.moveaxis(np.reshape(measured, shape), -1, 0)
    return Results(design, values, ranks)


def _run_trial(divergences: Sequence[str], seed: int, trial: _Trial) -> Array:
    """Sample one graph, and return (score, rank) for each divergence and method."""
    alpha, stage, number = trial
    rng = np.random.default_rng([seed, round(alpha * 1e9), stage, number])
    counts = datasets.sample(distribution(alpha, stage), random_state=rng)
    graph, true_rank = GraphData(counts, "bipartite"), len(datasets.PAPER_STAGES[stage])
    score = partial(f_modularity, graph, random_state=int(rng.integers(2**31)), n_jobs=1)
    measured = []
    for f in divergences:
        with warnings.catch_warnings():
            # Algorithm 1 warns when it picks rank 1. Here that is a result, recorded in the table.
            warnings.simplefilter("ignore", FModularityWarning)
            by_theta = score(f, theta=PAPER_THETA)
            at_true_rank = score(f, rank=true_rank, solver=by_theta.solver)
        default = score(f)
        measured.append(
            [
                (reference.mutual_information(counts, f), min(counts.shape)),
                (by_theta.value, by_theta.rank),
                (at_true_rank.value, at_true_rank.rank),
                (default.value, default.rank),
                (default.estimate, default.rank),
            ]
        )
    return np.array(measured)
