"""The accuracy of ``multiscale``, beside Infomap, Leiden and the low-rank fit.

Exits with 1 on a miss.
"""

import argparse
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import datasets
from fastfmod._holdout.observations import Observations
from fastfmod._holdout.score import HeldOut
from fastfmod._holdout.split import hold_out
from fastfmod._measure.divergences import KL
from fastfmod._multiscale import terms
from fastfmod._multiscale.fit import Terms
from fastfmod._runtime.parallel import threads
from fastfmod._runtime.progress import silent

from .. import folders
from ..peers.rivals import infomap
from . import checks, models
from .checks import Row, agreement, leiden

HELD_OUT = {
    **{"ca-GrQc": 3.1, "email-Enron": 2.55, "musae_facebook_edges": 3.4, "facebook_combined": 2.6},
    **{"PGPgiantcompo": 2.55, "com-dblp": 6.4, "road-NE": 4.4, "opsahl-collaboration": 3.2},
}
_MOST_SHUFFLED = 400_000  # edges; a larger graph is shuffled once


def _infomap_levels(matrix: Any, directed: bool) -> list[Any]:
    """Vertices without edges, which it leaves out, share a community."""
    paths = infomap(matrix, directed=directed).run().multilevel_modules()
    levels = np.zeros((max(map(len, paths.values())), matrix.shape[0]), np.int64)
    levels[:, list(paths)] = np.transpose(list(paths.values()))
    return list(levels)


def _scored_alike(graph: fm.Graph, search: Callable[[Any], list[Any]]) -> float:
    """A peer's partitions of our training edges, mixed as ours are, on our held-out ones."""
    with threads():
        split = hold_out(Observations.of(graph, "auto"), np.random.default_rng(0), silent)
        stack, (n, m), found = split.tempered.train.csr.to_scipy(), split.test.fold_shape, []
        for fold in range(split.n_folds):
            train = stack[fold * n : (fold + 1) * n, fold * m : (fold + 1) * m]
            if graph.kind == "bipartite":
                train = sp.block_array([[None, train], [train.T, None]], format="csr")
            found.append([np.unique(x, return_inverse=True)[1] for x in search(train)])
        levels = []
        for depth in range(max(map(len, found))):
            labels = np.array([own[min(depth, len(own) - 1)] for own in found])
            counts = labels.max(axis=1, keepdims=True) + 1
            levels.append(split.stacked_labels(labels + np.cumsum(counts, axis=0) - counts))
        mixed = Terms(split)
        mixed.add(levels, terms.hard, terms.near)
        return HeldOut(split.test, split.observations.tied).scores(mixed.mixture(KL), [KL])[0].value


def real(options: argparse.Namespace) -> Iterator[Row]:
    for name, graph in folders.graphs(options):
        found, low_rank = fm.multiscale(graph), fm.f_modularity(graph, "kl").held_out or 0
        directed = graph.kind == "directed"
        if not found.held_out:
            yield f"{name}: held-out KL", "no structure", "", None
            continue
        searches = (lambda x, d=directed: _infomap_levels(x, d)), (lambda x: [leiden(x)])
        peers = [_scored_alike(graph, search) for search in searches]
        levels = ", ".join(f"{level.n_communities:,}" for level in found.levels) or "none"
        measured = (
            f"{found.held_out:.3f} ± {found.stderr:.3f}; low rank {low_rank:.3f}, "
            f"Infomap {peers[0]:.3f}, Leiden {peers[1]:.3f}; levels {levels}"
        )
        least = max(HELD_OUT.get(name, -math.inf), low_rank - 2 * found.stderr, *peers)
        yield f"{name}: held-out KL", measured, f"≥ {least:.3f}", found.held_out >= least


def outside(graph: fm.Graph, seed: int = 0) -> tuple[fm.Multiscale, float, float]:
    """``multiscale`` without a tenth of the pairs; the KL dual sum on those, and its error."""
    rng, cells, (n, m) = np.random.default_rng(seed), graph.matrix.tocoo(), graph.matrix.shape
    ends = np.array([cells.row, cells.col], np.int64)
    low, high = ends if graph.kind == "bipartite" else np.sort(ends, axis=0)
    _, pair = np.unique(low * m + high, return_inverse=True)
    hidden = (rng.random(pair.max() + 1) < 0.1)[pair]
    rest = sp.csr_array((cells.data[~hidden], ends[:, ~hidden]), (n, m))
    found = fm.multiscale(fm.as_graph(rest, graph.kind))
    (rows, columns), shares = ends[:, hidden], cells.data[hidden] / cells.data[hidden].sum()
    gains = np.log(found.ratio(rows, columns)) + 1
    # Under J, the two ends come from two different observations.
    first, second = rng.choice(len(rows), (2, 4_000_000), p=shares / shares.sum())
    costs = found.ratio(rows[first], columns[second])[pair[hidden][first] != pair[hidden][second]]
    gain = shares @ gains
    variance = np.sum(np.bincount(pair[hidden], shares * (gains - gain)) ** 2)
    return found, float(gain - costs.mean()), math.sqrt(variance + costs.var() / len(costs))


def honesty(options: argparse.Namespace) -> Iterator[Row]:
    for name, graph in folders.graphs(options, *HELD_OUT, "wiki-Vote", "fly-larva", "docword"):
        found, value, error = outside(graph)
        z = (found.held_out - value) / math.hypot(found.stderr, error)
        measured = f"{found.held_out:.3f}; on hidden edges {value:.3f}; z = {z:+.1f}"
        yield f"{name}: held-out KL, without a tenth", measured, "within 3", abs(z) <= 3


def noise(options: argparse.Namespace) -> Iterator[Row]:
    rng, tally = np.random.default_rng(0), []

    def count(what: str, graphs: Iterator[Any]) -> Row:
        results = (fm.multiscale(graph, random_state=rng) for graph in graphs)
        tally.extend(zero := [found.held_out == 0 and not found.levels for found in results])
        return f"scored 0: {what}", f"{sum(zero)} of {len(zero)}", "", None

    for degree in (3, 5, 10, 20, 50):
        sizes = (200, 2000, 20_000) * options.draws
        graphs = (datasets.planted(n, 1, degree, 1, random_state=rng) for n in sizes)
        yield count(f"random graphs of degree {degree}", graphs)
    for name, graph in folders.graphs(options):
        draws = range(options.draws if graph.n_edges < _MOST_SHUFFLED else 1)
        yield count(f"shuffled {name}", (datasets.shuffle(graph, random_state=rng) for _ in draws))
    share = float(np.mean(tally))
    yield "scored 0: all noise", f"{share:.1%} of {len(tally)}", "≥ 97%", share >= 0.97


def _counts(found: fm.Multiscale) -> list[int]:
    """A vertex without edges is a community of its own, and does not count here."""
    return [int(np.sum(np.bincount(level.labels) > 1)) for level in found.levels]


def planted(options: argparse.Namespace) -> Iterator[Row]:
    name = "Planted(100,000, 1,000, 20, 0.3)"
    found = fm.multiscale(datasets.planted(100_000, 1000, 20, 0.3))
    ami = agreement(np.arange(100_000) % 1000, found.best.labels)
    share = found.held_out / datasets.planted_information(1000, 0.3)
    yield f"{name}: levels", str(_counts(found)), "one", len(found.levels) == 1
    yield f"{name}: AMI", f"{ami:.3f}", "≥ 0.98", ami >= 0.98
    yield f"{name}: share of the information", f"{share:.1%}", "90% to 100%", 0.9 <= share <= 1
    cases: dict[tuple[int, ...], Callable[[int], Any]] = {
        (k,): lambda seed, k=k: datasets.planted(20_000, k, 20, 0.3, random_state=seed)
        for k in (2, 3, 16, 50)
    }
    for pair in ((8, 128), (5, 400)):
        cases[pair] = lambda seed, pair=pair: models.nested(40_000, *pair, seed=seed)
    for groups, draw in cases.items():
        results = [fm.multiscale(draw(seed), random_state=seed) for seed in range(options.draws)]
        right = sum(_counts(found) == list(groups) for found in results)
        measured = f"{right} of {options.draws}"
        yield f"exactly the levels {list(groups)}", measured, "all", right == options.draws
    count = fm.communities(models.clique_ring(1000, 5), resolution="auto").n_communities
    yield "a ring of 1,000 5-cliques: communities", f"{count:,}", "1,000", count == 1000


def lfr(options: argparse.Namespace) -> Iterator[Row]:
    for mixing in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6):
        matrix, truth = models.lfr(mixing)
        ours = agreement(truth, fm.communities(matrix, resolution="auto").labels)
        theirs = agreement(truth, leiden(matrix))
        measured = f"{ours:.3f}; Leiden {theirs:.3f}"
        yield f"LFR, μ = {mixing}: AMI", measured, "≥ 0.99, Leiden", ours >= max(0.99, theirs)


def groups(options: argparse.Namespace) -> Iterator[Row]:
    """The AMI of each method's closest level with known groups. Arcs join their reverses."""

    def shown(scores: Any) -> str:
        return "{:.3f}; Leiden {:.3f}, Infomap {:.3f}".format(*scores)

    table, seeds = [], range(options.draws)
    for name, graph, truth in checks.known_groups(options):
        matrix = graph.matrix + graph.matrix.T if graph.kind == "directed" else graph.matrix
        ours = [[x.labels for x in fm.multiscale(matrix, random_state=s).levels] for s in seeds]
        methods = ours, [[leiden(matrix, s)] for s in seeds], [_infomap_levels(matrix, False)]
        closest = [[max(agreement(truth, x) for x in run) for run in runs] for runs in methods]
        table.append([np.mean(scores) for scores in closest])
        yield f"{name}: AMI", shown(table[-1]), "", None
    if table:
        means = np.mean(table, axis=0)
        yield f"mean AMI of {len(table)}", shown(means), "≥ both", means[0] >= means.max()


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 5, real, honesty, noise, planted, lfr, groups)
