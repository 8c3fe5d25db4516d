"""Overlapping communities: their F1 beside LFM's and NMF's, their time, and evaluate's choice."""

import argparse
from collections.abc import Iterator
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

import fastfmod as fm

from .. import folders, timing
from ..report import Row, duration
from ..suite.inputs import edge_array
from . import checks
from .checks import NOT_JUDGED, at_least, at_most
from .models import overlapping

# The arguments of ``overlapping``, and the published F1 of a level and of the score.
CASES = {
    (3000, 15, 30, 0.1, 0.4): (0.97, 1.0),
    (5000, 100, 20, 0.2, 0.3): (0.97, 0.78),
    (50_000, 1000, 20, 0.1, 0.5): (0.89, 0.14),
    (5000, 100, 20, 0.3, 0): (0.99, 0.8),
}
_MAX_NMF_RANK = 100  # Beyond this, scikit-learn takes many minutes.


def as_matrix(sets: list[Any], n: int) -> Any:
    """Return the 0/1 memberships of sets of vertex numbers."""
    vertices = np.array([vertex for members in sets for vertex in members], int)
    communities = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    return sp.csr_array((np.ones(len(vertices)), (vertices, communities)), (n, len(sets)))


def as_sets(members: Any) -> list[set[int]]:
    return [set(row) for row in sp.lil_array(members.T).rows if row]


def best_match_f1(truth: Any, sets: list[Any]) -> float:
    """Return each community's F1 with its best match, averaged in both directions."""
    found = as_matrix(sets, truth.shape[0])
    f1 = sp.coo_array(truth.T @ found)
    f1.data = 2 * f1.data / (truth.sum(axis=0)[f1.row] + found.sum(axis=0)[f1.col])
    return float(f1.max(axis=0).mean() + f1.max(axis=1).mean()) / 2


def _level(matrix: Any, overlap: bool = True) -> list[Any]:
    best = fm.multiscale(matrix).best
    return best.sets(overlap=overlap) if best else [range(matrix.shape[0])]


def _lfm(matrix: Any) -> list[Any]:
    import networkit

    networkit.setSeed(0, False)
    graph = networkit.Graph(matrix.shape[0])
    graph.addEdges(tuple(np.ascontiguousarray(edge_array(matrix).T, np.uint64)))
    cover = networkit.community.LFM(graph, networkit.scd.LFMLocal(graph)).run().getCover()
    return [cover.getMembers(number) for number in cover.getSubsetIds()]


def _nmf(matrix: Any, rank: int) -> list[Any]:
    """Give scikit-learn the true rank, and cut its memberships as ours are cut."""
    from sklearn.decomposition import NMF

    model = NMF(rank, init="nndsvda", random_state=0)
    shares = model.fit_transform(matrix) * model.components_.sum(axis=1)
    is_member = shares > 0.15 * shares.sum(axis=1, keepdims=True)
    return as_sets(is_member | (shares.argmax(axis=1)[:, None] == np.arange(rank)))


def _rows(name: str, matrix: Any, truth: Any, published: tuple[Any, Any]) -> Iterator[Row]:
    methods = {
        "level, without overlaps": (partial(_level, matrix, False), None),
        "level": (partial(_level, matrix), published[0]),
        "score": (lambda: fm.f_modularity(matrix).sets(overlap=True), published[1]),
        "LFM": (partial(_lfm, matrix), None),
    }
    if truth.shape[1] <= _MAX_NMF_RANK:
        methods["NMF"] = partial(_nmf, matrix, truth.shape[1]), None
    for method, (call, figure) in methods.items():
        start = perf_counter()
        sets = call()
        seconds, f1 = perf_counter() - start, best_match_f1(truth, sets)
        measured = f"{f1:.3f} in {duration(seconds)}"
        yield f"{name}: F1, {method}", measured, *at_least(f1, figure, tolerance=0.02)


def accuracy(_: argparse.Namespace) -> Iterator[Row]:
    _level(overlapping(*next(iter(CASES)))[0])  # compiles
    for shape, published in CASES.items():
        yield from _rows(f"overlapping{shape}", *overlapping(*shape), published)


def real(options: argparse.Namespace) -> Iterator[Row]:
    """Known groups do not overlap, so overlaps can only cost here."""
    for name, graph, groups in checks.known_groups(options, "email-Eu-core", "football"):
        codes = np.unique(groups, return_inverse=True)[1]
        matrix = sp.csr_array((graph.matrix + graph.matrix.T > 0).astype(float))
        matrix.setdiag(0)
        matrix.eliminate_zeros()
        truth = sp.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))
        yield from _rows(name, matrix, truth, (None, None))


def false_overlaps(_: argparse.Namespace) -> Iterator[Row]:
    for shape in (2000, 2, 10, 0.2), (5000, 8, 20, 0.3), (5000, 16, 8, 0.3), (5000, 40, 20, 0.5):
        matrix = fm.datasets.planted(*shape)
        for name, result in (
            ("level", fm.multiscale(matrix).best),
            ("score", fm.f_modularity(matrix)),
        ):
            assert result
            extra = sum(map(len, result.sets(overlap=True))) / shape[0] - 1
            what = f"planted{shape}: further memberships, {name}"
            yield what, f"{extra:.1%}", *at_most(extra, 0.03, tolerance=0.02)


def choice(_: argparse.Namespace) -> Iterator[Row]:
    matrix, truth = overlapping(5000, 100, 20, 0.2, 0.3)
    shuffled = truth[np.random.default_rng(0).permutation(truth.shape[0])]
    candidates = {"true cover": truth, "one label": truth.argmax(axis=1), "random cover": shuffled}
    result = fm.evaluate(matrix, candidates)
    for name, score in zip(candidates, result.table()["held_out"], strict=True):
        yield f"evaluate: {name}", f"{score:.3f}", *NOT_JUDGED
    yield "evaluate: the best", result.best, "true cover", result.best == "true cover"


def speed(options: argparse.Namespace) -> Iterator[Row]:
    for name, graph in folders.graphs(options, "com-dblp"):
        level = fm.multiscale(graph).best
        assert level
        calls = partial(level.sets, overlap=True), partial(fm.multiscale, graph)
        ours, whole = timing.interleaved(calls, rounds=3)
        what = f"{name}: sets with overlaps, {duration(ours)}, over multiscale"
        yield what, f"{ours / whole:.3f}", *at_most(ours / whole, 0.1, tolerance=0.05)


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 1, accuracy, real, false_overlaps, choice, speed)
