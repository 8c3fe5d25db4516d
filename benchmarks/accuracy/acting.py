"""Whether communities can be acted on: evidence, confidence, sizes, updates. Exits 1 on a miss."""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment
from sklearn.metrics import roc_auc_score

import fastfmod as fm
from fastfmod import datasets

from .. import folders, timing
from ..suite.inputs import simple
from . import checks, models
from .checks import Row, agreement

_FAINT = (4000, 4, 10, 0.55), (2000, 2, 8, 0.5), (10_000, 16, 8, 0.5), (5000, 8, 6, 0.35)
_BLOCKS: dict[str, tuple[int, Callable[[int], Any]]] = {
    "a 25-clique": (25, partial(models.clique_in_noise, 25, 1000, 4000)),
    "a block of 300": (300, partial(models.block_in_noise, 300, 0.1, 5000, False)),
    "a block of 40, among hubs": (40, partial(models.block_in_noise, 40, 0.6, 2000, True)),
}


def significant(level: Any, n_real: int) -> tuple[int, int]:
    """Count the significant communities that are mostly of the first vertices, and the others."""
    table = level.summary()
    is_real = np.bincount(level.labels[:n_real], minlength=level.n_communities) > table["size"] / 2
    passes = table["p_value"] <= 0.01
    return int(np.sum(passes & is_real)), int(np.sum(passes & ~is_real))


def evidence(options: argparse.Namespace) -> Iterator[Row]:
    for name, (size, draw) in _BLOCKS.items():
        found = (fm.multiscale(draw(seed), random_state=seed) for seed in range(10 * options.draws))
        counts = [np.sum([significant(x, size) for x in y.levels] or [(0, 0)], 0) for y in found]
        real, noise = np.mean(np.array(counts) > 0, axis=0)
        measured = f"it in {real:.0%}, noise in {noise:.0%}, of {len(counts)}"
        yield f"significant: {name} in noise", measured, "noise ≤ 2%", noise <= 0.02


def is_right(labels: Any, truth: Any) -> Any:
    """Whether each vertex's community is the one that is paired with its true group."""
    groups = np.unique(truth, return_inverse=True)[1]
    found, true = linear_sum_assignment(
        -sp.csr_array((np.ones(len(labels)), (labels, groups))).toarray()
    )
    paired = np.full(labels.max() + 1, -1)
    paired[found] = true
    return paired[labels] == groups


def true_posterior(matrix: Any, k: int, mixing: float) -> Any:
    """Belief propagation's marginals under a planted graph's own model, from its true groups."""
    rows, columns = matrix.nonzero()
    back, n = np.lexsort((rows, columns)), matrix.shape[0]
    into = sp.csr_array((np.ones(len(rows)), (columns, np.arange(len(rows)))), (n, len(rows)))
    messages = np.eye(k)[rows % k]
    for _ in range(60):
        logs = np.log(mixing + (1 - mixing) * k * messages)
        beliefs = into @ logs
        for _ in range(3):  # the groups are of equal size
            beliefs -= np.log(_softmax(beliefs).mean(axis=0))
        messages = _softmax(beliefs[rows] - logs[back])
    return _softmax(beliefs)


def _softmax(logs: Any) -> Any:
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return weights / weights.sum(axis=1, keepdims=True)


def confidence(options: argparse.Namespace) -> Iterator[Row]:
    for n, k, degree, mixing in _FAINT:
        rows = []
        for seed in range(options.draws):
            matrix, truth = (
                datasets.planted(n, k, degree, mixing, random_state=seed),
                np.arange(n) % k,
            )
            level, best = fm.multiscale(matrix).best, true_posterior(matrix, k, mixing)
            linked = matrix.sum(axis=1) > 0  # an isolated vertex is alone by definition
            right, sure = is_right(level.labels, truth)[linked], level.confidence[linked]
            ideal = roc_auc_score((best.argmax(axis=1) == truth)[linked], best.max(axis=1)[linked])
            rows.append([right.mean(), sure.mean(), roc_auc_score(right, sure), ideal])
        (share, mean, auc, ideal), worst = np.mean(rows, 0), abs(np.diff(rows)[:, 0]).max()
        measured = (
            f"right {share:.3f}, confidence {mean:.3f} (worst gap {worst:.3f}), "
            f"AUC {auc:.3f}; true model {ideal:.3f}"
        )
        met = worst <= 0.04 and auc >= min(0.85, ideal - 0.02)
        yield f"planted{n, k, degree, mixing}", measured, "within 0.04; AUC 0.85", met
    for name, graph, truth in checks.known_groups(options):
        level = max(fm.multiscale(graph).levels, key=lambda x: agreement(truth, x.labels))
        right, sure = is_right(level.labels, truth), level.confidence
        auc = roc_auc_score(right, sure)
        measured = f"right {right.mean():.3f}, confidence {sure.mean():.3f}, AUC {auc:.3f}"
        yield f"{name}: known groups", measured, "", None


def max_size(options: argparse.Namespace) -> Iterator[Row]:
    import igraph
    import leidenalg

    for name, graph in folders.graphs(options):
        matrix = folders.plain(graph)
        ours, theirs = (
            fm.as_graph(matrix),
            igraph.Graph(matrix.shape[0], np.transpose(sp.triu(matrix).nonzero())),
        )
        largest = np.bincount(fm.communities(ours).labels).max()
        for limit in sorted({max(int(largest // part), 3) for part in (2, 10)}):
            peer = partial(
                leidenalg.find_partition,
                theirs,
                leidenalg.ModularityVertexPartition,
                max_comm_size=limit,
                seed=0,
            )
            (own, found), (other, rival) = map(
                timing.timed, (partial(fm.communities, ours, max_size=limit), peer)
            )
            q, size = fm.modularity(ours, rival.membership), np.bincount(found.labels).max()
            measured = (
                f"Q {found.modularity:.4f} to leidenalg's {q:.4f}; {other / own:.1f}× as fast; "
                f"largest {size} and {max(rival.sizes())}"
            )
            yield (
                f"{name}, max_size={limit}",
                measured,
                "Q no lower",
                size <= limit and found.modularity >= q - 1e-9,
            )


def changed(matrix: Any, share: float, seed: int = 0) -> Any:
    """This share of the edges is replaced by random ones."""
    rng, ends = np.random.default_rng(seed), np.array(sp.triu(matrix).nonzero())
    gone = rng.random(ends.shape[1]) < share
    ends[:, gone] = rng.integers(matrix.shape[0], size=(2, gone.sum()))
    return simple(matrix.shape[0], *ends)


def updates(options: argparse.Namespace) -> Iterator[Row]:
    for name, graph in folders.graphs(options):
        matrix = folders.plain(graph)
        old, new = fm.communities(matrix), fm.as_graph(changed(matrix, 0.01))
        calls = (
            partial(fm.communities, new, initial=old, keep_numbers=True),
            partial(fm.communities, new),
        )
        (warm, fresh), (own, other) = (call() for call in calls), timing.interleaved(calls, 3)
        kept, gap = np.mean(warm.labels == old.labels), fresh.modularity - warm.modularity
        measured = f"{kept:.1%} keep their number; Q {-gap:+.4f}; {own / other:.2f} of the time"
        met = kept >= 0.95 and gap <= 0.005 and own <= other / 3
        yield f"{name}: 1% of the edges change", measured, "95%; −0.005; 0.33", met


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 5, evidence, confidence, max_size, updates)
