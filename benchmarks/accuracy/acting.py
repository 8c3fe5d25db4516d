"""Check communities' p-values, vertices' confidence, limits on size, and updates.

Exits with 1 on a regression.
"""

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

from .. import folders, published, timing
from ..peers import real
from ..suite.inputs import simple
from . import checks, communities, models
from .checks import NOT_JUDGED, Row, agreement, at_least, at_most, rate_at_least

# Planted graphs with faint structure, as (vertices, communities, degree, mixing).
_FAINT = (4000, 4, 10, 0.55), (2000, 2, 8, 0.5), (10_000, 16, 8, 0.5), (5000, 8, 6, 0.35)
_BLOCKS: dict[str, tuple[int, Callable[[int], Any]]] = {
    "a 25-clique": (25, partial(models.clique_in_noise, 25, 1000, 4000)),
    "a block of 300": (300, partial(models.block_in_noise, 300, 0.1, 5000, False)),
    "a block of 40, among hubs": (40, partial(models.block_in_noise, 40, 0.6, 2000, True)),
}
# The published AUC of the confidence, against known groups.
_AUC = {"football": 0.89, "email-Eu-core": 0.71, "pbmc700-knn": 0.50}


def significant(level: Any, n_real: int) -> tuple[int, int]:
    """Count the significant communities: those mostly of the first vertices, and the others."""
    table = level.summary()
    is_real = np.bincount(level.labels[:n_real], minlength=level.n_communities) > table["size"] / 2
    passes = table["p_value"] <= 0.01
    return int(np.sum(passes & is_real)), int(np.sum(passes & ~is_real))


def evidence(options: argparse.Namespace) -> Iterator[Row]:
    for name, (size, draw) in _BLOCKS.items():
        found = (fm.multiscale(draw(seed), random_state=seed) for seed in range(10 * options.draws))
        counts = [np.sum([significant(x, size) for x in y.levels] or [(0, 0)], 0) for y in found]
        alone = sum(block > 0 and noise == 0 for block, noise in counts)
        judgement = rate_at_least(alone, len(counts), (50, 50))
        yield f"only {name} is significant, in noise", f"{alone} of {len(counts)}", *judgement


def is_right(labels: Any, truth: Any) -> Any:
    """Return whether each vertex's community is the one that is paired with its true group."""
    groups = np.unique(truth, return_inverse=True)[1]
    found, true = linear_sum_assignment(
        -sp.csr_array((np.ones(len(labels)), (labels, groups))).toarray()
    )
    paired = np.full(labels.max() + 1, -1)
    paired[found] = true
    return paired[labels] == groups


def true_posterior(matrix: Any, k: int, mixing: float) -> Any:
    """Return belief propagation's marginals under the planted model, started at the truth."""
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
            right, certainty = is_right(level.labels, truth)[linked], level.confidence[linked]
            ideal = roc_auc_score((best.argmax(axis=1) == truth)[linked], best.max(axis=1)[linked])
            rows.append([right.mean(), certainty.mean(), roc_auc_score(right, certainty), ideal])
        share, mean, auc, ideal = np.mean(rows, axis=0)
        worst = max(abs(row[1] - row[0]) for row in rows)
        name, measured = f"planted{n, k, degree, mixing}", f"{mean:.3f}; right {share:.3f}"
        yield f"{name}: confidence", measured, *at_most(abs(mean - share), 0.04, tolerance=0.02)
        yield f"{name}: worst draw's gap", f"{worst:.3f}", *at_most(worst, 0.07, tolerance=0.03)
        measured = f"{auc:.3f}; true model {ideal:.3f}"
        yield f"{name}: loss of AUC", measured, *at_most(ideal - auc, 0.02, tolerance=0.02)
    for name, graph, truth in checks.known_groups(options):
        level = max(fm.multiscale(graph).levels, key=lambda x: agreement(truth, x.labels))
        right, certainty = is_right(level.labels, truth), level.confidence
        auc = roc_auc_score(right, certainty)
        measured = f"right {right.mean():.3f}, confidence {certainty.mean():.3f}, AUC {auc:.3f}"
        yield f"{name}: known groups", measured, *at_least(auc, _AUC.get(name), tolerance=0.05)


def max_size(options: argparse.Namespace) -> Iterator[Row]:
    import igraph
    import leidenalg

    headers = communities.HEADER, real.HEADERS["plm"]
    published_graphs = {row[0] for header in headers for row in published.table(header)}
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
            (seconds, found), (peer_seconds, rival) = map(
                timing.timed, (partial(fm.communities, ours, max_size=limit), peer)
            )
            q, size = fm.modularity(ours, rival.membership), np.bincount(found.labels).max()
            measured = (
                f"Q {found.modularity:.4f} to leidenalg's {q:.4f}; "
                f"{peer_seconds / seconds:.1f}× as fast"
            )
            what, shortfall = f"{name}, max_size={limit}", q - found.modularity
            published_shortfall = 0.008 if name in published_graphs else None
            yield what, measured, *at_most(shortfall, published_shortfall, tolerance=0.004)
            yield f"{what}: largest size", f"{size} to {max(rival.sizes())}", "", size <= limit


def changed(matrix: Any, share: float, seed: int = 0) -> Any:
    """Replace this share of the edges by random ones."""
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
        warm, fresh = (call() for call in calls)
        warm_seconds, fresh_seconds = timing.interleaved(calls, 3)
        kept, gap = np.mean(warm.labels == old.labels), fresh.modularity - warm.modularity
        what, is_published = f"{name}, 1% of the edges changed", name == "com-dblp"
        judgement = at_least(kept, 0.98, tolerance=0.02) if is_published else NOT_JUDGED
        yield f"{what}: keep their number", f"{kept:.1%}", *judgement
        judgement = at_most(gap, 0.001, tolerance=0.002) if is_published else NOT_JUDGED
        yield f"{what}: loss of Q", f"{gap:.4f}", *judgement
        yield published.judge(
            f"{what}: share of a fresh search's time",
            warm_seconds / fresh_seconds,
            0.25 if is_published else None,
            "{:.2f}".format,
        )


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 5, evidence, confidence, max_size, updates)
