"""The accuracy of evaluate: its scores, its choice, its false alarms and its standard errors."""

import argparse
import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np

import fastfmod as fm
from fastfmod import datasets

from .. import published, timing
from ..report import Row, duration
from ..suite.inputs import simple
from . import checks
from .checks import NOT_JUDGED, at_most, leiden, rate_at_least

SPEED_HEADER = "call", "multiple of `f_modularity`'s time"
SPEED_ROW = "`evaluate`, one set of labels"
_SPREAD_DRAWS_FACTOR = 5  # A spread needs more draws than a rate does.


def unlike_only(n: int, n_groups: int, degree: int, seed: int) -> Any:
    """Return a graph whose edges join group 0 with group 1, 2 with 3, and so on.

    Vertex i is in group i mod ``n_groups``. The KL information is log ``n_groups``.
    """
    first, second = np.random.default_rng(seed).integers(n, size=(2, n * degree // 2))
    return simple(n, first, second - second % n_groups + (first % n_groups ^ 1))


def scores(options: argparse.Namespace) -> Iterator[Row]:
    n, vertices = 20_000, np.arange(20_000)
    cases = {
        "planted(20,000, 8, 20, 0.3)": (
            lambda seed: datasets.planted(n, 8, 20, 0.3, random_state=seed),
            datasets.planted_information(8, 0.3),
        ),
        "8 groups, joined only with unlike": (partial(unlike_only, n, 8, 20), math.log(8)),
    }
    for name, (draw, information) in cases.items():
        results = []
        for seed in range(options.draws):
            random_labels = np.random.default_rng(seed).integers(8, size=n)
            candidates = {"truth": vertices % 8, "random": random_labels, "alone": vertices}
            results.append(fm.evaluate(draw(seed), candidates, random_state=seed).table())
        truth, random_labels, alone = np.transpose([table["held_out"] for table in results])
        error = abs(truth / information - 1).max()
        yield f"{name}: truth, largest error", f"{error:.1%}", *at_most(error, 0.017, 0.01)
        for what, values in ("random labels", random_labels), ("every vertex alone", alone):
            largest = abs(values).max()
            yield f"{name}: {what}, largest", f"{largest:.4f}", *at_most(largest, 0.0001, 0.002)


def best(options: argparse.Namespace) -> Iterator[Row]:
    n_right = n_draws = 0
    for n, mixing in (400, 0.2), (2000, 0.3), (2000, 0.6), (20_000, 0.3):
        candidates = {k: np.arange(n) % k for k in (4, 8, 16)}
        graphs = (datasets.planted(n, 8, 20, mixing, random_state=s) for s in range(options.draws))
        right = sum(fm.evaluate(graph, candidates).best == 8 for graph in graphs)
        n_right, n_draws = n_right + right, n_draws + options.draws
        what = f"planted({n:,}, 8, 20, {mixing}): 8 beats 4 and 16"
        yield what, f"{right} of {options.draws}", *NOT_JUDGED
    yield "the truth is best", f"{n_right} of {n_draws}", *rate_at_least(n_right, n_draws, (80, 80))


def noise(options: argparse.Namespace) -> Iterator[Row]:
    louvain = partial(nx.community.louvain_communities, seed=0)
    n_quiet = n_draws = 0
    for n, n_edges in (50, 200), (300, 600), (300, 3000), (1000, 5000):
        graphs = (nx.gnm_random_graph(n, n_edges, seed) for seed in range(options.draws))
        quiet = sum(fm.evaluate(graph, louvain).table()["p_value"][0] > 0.01 for graph in graphs)
        n_quiet, n_draws = n_quiet + quiet, n_draws + options.draws
        what = f"Louvain on {n:,} vertices with {n_edges:,} random edges: p > 0.01"
        yield what, f"{quiet} of {options.draws}", *NOT_JUDGED
    measured = f"{n_quiet} of {n_draws}"
    yield "p > 0.01 on noise", measured, *rate_at_least(n_quiet, n_draws, (80, 80))


def errors(options: argparse.Namespace) -> Iterator[Row]:
    """Compare the mean standard error with the spread of the scores over fresh graphs."""
    for n in 200, 1000, 5000, 20_000:
        vertices = np.arange(n)
        candidates: dict[str, Any] = {"truth": vertices % 8, "coarser": vertices % 4}
        candidates["finer"] = vertices % 16
        if n <= 1000:
            candidates["Leiden"] = leiden
        tables = [
            fm.evaluate(
                datasets.planted(n, 8, 20, 0.3, random_state=seed), candidates, random_state=seed
            ).table()
            for seed in range(_SPREAD_DRAWS_FACTOR * options.draws)
        ]
        held_out, stderr, behind, behind_stderr = (
            np.array([table[key] for table in tables])
            for key in ("held_out", "stderr", "behind", "behind_stderr")
        )
        ratios = dict(zip(candidates, stderr.mean(axis=0) / held_out.std(axis=0), strict=True))
        for column, name in (1, "coarser"), (2, "finer"):
            errors = np.sqrt(np.mean(behind_stderr[:, column] ** 2))
            ratios[f"the gap to {name}"] = errors / behind[:, column].std()
        for what, ratio in ratios.items():
            judgement = at_most(abs(math.log(ratio)), 0.2, tolerance=0.15)
            yield f"{10 * n:,} edges, {what}: error over spread", f"{ratio:.2f}", *judgement


def unstable_errors(options: argparse.Namespace) -> Iterator[Row]:
    """Do the same for Leiden on graphs whose groups it finds only in part."""
    for shape in (1000, 8, 20, 0.55), (1000, 8, 20, 0.62), (300, 4, 10, 0.4):
        tables = [
            fm.evaluate(datasets.planted(*shape, random_state=seed), leiden).table()
            for seed in range(_SPREAD_DRAWS_FACTOR * options.draws)
        ]
        held_out, stderr = (np.array([x[key] for x in tables]) for key in ("held_out", "stderr"))
        ratio = stderr.mean() / held_out.std()
        yield f"Leiden on planted{shape}: error over spread", f"{ratio:.2f}", *NOT_JUDGED


def speed(_: argparse.Namespace) -> Iterator[Row]:
    matrix, labels = datasets.planted(200_000, 16, 20, 0.3), np.arange(200_000) % 16
    calls = partial(fm.evaluate, matrix, labels), partial(fm.f_modularity, matrix)
    ours, score = timing.interleaved(calls, rounds=5)
    what = f"2 million edges: evaluate, {duration(ours)}, over f_modularity"
    yield published.judge(
        what,
        ours / score,
        published.figure(SPEED_HEADER, SPEED_ROW, SPEED_HEADER[1]),
        "{:.2f}".format,
    )


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 20, scores, best, noise, errors, unstable_errors, speed)
