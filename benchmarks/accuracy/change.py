"""False alarms, power and time of ``compare`` and ``track``. Exits with 1 on a miss."""

import argparse
import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import datasets

from .. import folders, timing
from ..report import duration
from ..suite.inputs import simple
from . import checks, models
from .checks import Row

KINDS, WEIGHTS = ("undirected", "directed", "bipartite"), ("0/1", "counts", "strengths")
SAME = "a new draw", "a third of the edges", "other degrees", "one community twice as busy"
CHANGES = "1% moved", "two merged", "one split"


def pulls(n: int, rng: np.random.Generator) -> Any:
    return np.minimum(1 + rng.pareto(2, n), n**0.5 / 3)


def drawn(groups: Any, pull: Any, degree: float, kind: str, weights: str, rng: Any) -> fm.Graph:
    """Three tenths of the edges ignore the groups. Counts come from three times as many draws."""
    n, repeats = len(groups), 3 if weights == "counts" else 1
    first, second = models.blocks(groups, pull, int(repeats * n * degree / 2), 0.3, rng)
    matrix = sp.csr_array((np.ones(len(first)), (first, second)), (n, n))
    if kind == "undirected":
        matrix = sp.csr_array(sp.triu(matrix + matrix.T, 1))
    if weights != "counts":
        matrix.data = rng.lognormal(0, float(weights == "strengths"), matrix.nnz)
    return fm.as_graph(matrix + matrix.T if kind == "undirected" else matrix, kind)


def alike(case: str, kind: str, weights: str, n: int, seed: Any) -> tuple[fm.Graph, fm.Graph]:
    rng, groups = np.random.default_rng(seed), np.arange(n) % 8
    pull = pulls(n, rng)
    other = {SAME[2]: rng.permutation(pull), SAME[3]: pull * (1 + (groups == 0))}.get(case, pull)
    degree = 20 / 3 if case == SAME[1] else 20
    return drawn(groups, pull, 20, kind, weights, rng), drawn(
        groups, other, degree, kind, weights, rng
    )


def changed(case: str, n: int, seed: int, k: int = 16) -> tuple[fm.Graph, fm.Graph, Any]:
    """Two draws, and whether each vertex moved."""
    rng, groups = np.random.default_rng(seed), np.arange(n) % k
    pull, later, moved = pulls(n, rng), groups.copy(), np.zeros(n, bool)
    if case == CHANGES[0]:
        moved[rng.choice(n, n // 100, replace=False)] = True
        later[moved] = (groups[moved] + rng.integers(1, k, moved.sum())) % k
    elif case == CHANGES[1]:
        later[groups == k - 1] = 0
    else:
        later[np.arange(n) % (2 * k) == 0] = k
    return *(drawn(x, pull, 20, "undirected", "0/1", rng) for x in (groups, later)), moved


def _alarms(what: str, changes: Any) -> Row:
    found = [(change.p_value <= 0.01, change.distance) for change in changes]
    flagged = sum(flag for flag, _ in found)
    met = flagged <= max(0.03 * len(found), 1) and not any(x for flag, x in found if not flag)
    return f"flagged: {what}", f"{flagged} of {len(found)}", "≤ 3%", met


def same(options: argparse.Namespace) -> Iterator[Row]:
    """Each kind's draws take the four cases in turn."""
    for number, (kind, weights) in enumerate(itertools.product(KINDS, WEIGHTS)):
        draws = range(4 * options.draws)
        graphs = (alike(SAME[x % 4], kind, weights, 12_000, [number, x]) for x in draws)
        changes = (fm.compare(*pair, random_state=x) for x, pair in enumerate(graphs))
        yield _alarms(f"one structure, {kind}, {weights}", changes)


def part(graph: fm.Graph, low: float, high: float, seed: int) -> fm.Graph:
    """The edges whose random number lies between these bounds."""
    undirected = graph.kind == "undirected"
    matrix = sp.csr_array(sp.triu(graph.matrix, 1) if undirected else graph.matrix, copy=True)
    lots = np.random.default_rng(seed).random(matrix.nnz)
    matrix.data = matrix.data * ((low <= lots) & (lots < high))
    return fm.as_graph(matrix + matrix.T if undirected else matrix, graph.kind)


def parts(options: argparse.Namespace) -> Iterator[Row]:
    bounds = (
        ((0, 0.5), (0.5, 1)),
        ((0, 0.75), (0.75, 1)),
        ((0, 0.6), (0.3, 0.9)),
        ((0, 1), (0, 0.5)),
    )
    for name, graph in folders.graphs(options, "ca-GrQc", "facebook_combined", "wiki-Vote"):
        changes = [
            fm.compare(*(part(graph, *x, seed) for x in bounds[seed % 4]), random_state=seed)
            for seed in range(2 * options.draws)
        ]
        yield _alarms(f"parts of {name}, apart or overlapping", changes)
        z = max(abs(np.subtract(*x.scores)) / np.hypot(*x.score_errors) for x in changes[3::4])
        yield f"{name} and half of it: scores", f"at most {z:.1f} errors apart", "3", z <= 3


def power(options: argparse.Namespace) -> Iterator[Row]:
    for case, expected in zip(CHANGES, ([], ["merged"] * 2, ["split"] * 2), strict=True):
        rows = []
        for seed in range(options.draws):
            first, second, truth = changed(case, 10_000, seed)
            change = fm.compare(first, second, random_state=seed)
            events, moved = change.events()["event"], change.table()["moved"]
            named = events[events != "kept"].tolist() == expected
            rows.append(
                [change.p_value <= 0.01, named, np.sum(moved & truth), moved.sum(), truth.sum()]
            )
        found, named, right, called, true = np.sum(rows, axis=0)
        measured = f"found in {found}, exact events in {named}, of {options.draws}; {called} moved"
        yield case, measured, "95%", min(found, named) >= 0.95 * options.draws
        if true:
            scores = right / max(called, 1), right / true
            yield (
                "moved",
                "precision {:.2f}, recall {:.2f}".format(*scores),
                "0.8",
                min(scores) >= 0.8,
            )


def stages(alpha: float, seed: int) -> list[fm.Graph]:
    """Two draws of each of the paper's stages."""
    rng, model = np.random.default_rng(seed), datasets.block_model(alpha)
    tables = [datasets.contract(model, x) for x in datasets.PAPER_STAGES for _ in range(2)]
    return [fm.as_graph(datasets.sample(x, random_state=rng), "bipartite") for x in tables]


def paper(options: argparse.Namespace) -> Iterator[Row]:
    for alpha in (0.1, 0.3, 0.6):
        histories = [fm.track(stages(alpha, seed)) for seed in range(max(options.draws // 4, 1))]
        flagged = np.array([x.table()["change_p_value"][1:] <= 0.01 for x in histories])
        merges, repeats = flagged[:, 1::2], flagged[:, ::2]
        measured = (
            f"{merges.sum()} of {merges.size} merges; {repeats.sum()} of {repeats.size} repeats"
        )
        met = bool(merges.all() and not repeats.any()) if alpha < 0.5 else None
        yield f"flagged: the paper's stages, α = {alpha}", measured, "all; none", met


def speed(options: argparse.Namespace) -> Iterator[Row]:
    for n in (100_000, 1_000_000):
        first, second, _ = changed(CHANGES[0], n, 0)
        calls = partial(fm.compare, first, second), partial(fm.multiscale, first)
        own, one = timing.interleaved(calls, 1)
        yield (
            f"{first.n_edges:,} edges",
            f"{duration(own)}: {own / one:.1f}× multiscale",
            "3×",
            own <= 3 * one,
        )


def graspologic(options: argparse.Namespace) -> Iterator[Row]:
    try:
        from graspologic.inference import latent_position_test
    except ImportError:
        yield "latent_position_test", "skipped: pip install graspologic", "", None
        return
    groups = np.arange(400) % 4
    cases = {
        "a new draw": groups,
        "5% moved": np.where(np.arange(400) < 20, (groups + 1) % 4, groups),
    }
    for case, later in (cases | {"two merged": groups % 3}).items():
        rows = []
        for seed in range(options.draws):
            rng = np.random.default_rng(seed)
            pair = [
                simple(400, *models.blocks(x, np.ones(400), 4000, 0.3, rng))
                for x in (groups, later)
            ]
            dense = [matrix.toarray() for matrix in pair]
            own, ours = timing.timed(partial(fm.compare, *pair))
            other, theirs = timing.timed(
                partial(latent_position_test, *dense, n_components=4, n_bootstraps=200)
            )
            rows.append([ours.p_value <= 0.01, theirs.pvalue <= 0.01, own, other])
        flags, times = np.sum(rows, axis=0)[:2].astype(int), np.median(rows, axis=0)[2:]
        measured = (
            f"{flags[0]} in {duration(times[0])}; graspologic {flags[1]} in {duration(times[1])}"
        )
        yield f"flagged of {options.draws}, 400 vertices: {case}", measured, "", None


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 20, same, parts, power, paper, speed, graspologic)
