"""Check the accuracy of ``multiscale``, beside Infomap, Leiden and the low-rank fit.

Exits with 1 on a regression.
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
from fastfmod._holdout.score import HeldOutScorer
from fastfmod._holdout.split import hold_out
from fastfmod._measure.divergences import KL
from fastfmod._multiscale import terms
from fastfmod._multiscale.fit import CandidateTerms
from fastfmod._read.dispatch import data_of
from fastfmod._runtime.parallel import threads
from fastfmod._runtime.progress import silent

from .. import folders, published
from ..peers.rivals import infomap
from . import checks, models
from .checks import NOT_JUDGED, Row, agreement, at_least, at_most, leiden, rate_at_least

HEADER = (
    *("graph", "`multiscale`", "`f_modularity`", "Infomap", "Leiden"),
    "communities at each level",
)
_HIDDEN_EDGE_GRAPHS = (
    *("ca-GrQc", "email-Enron", "musae_facebook_edges", "facebook_combined", "PGPgiantcompo"),
    *("com-dblp", "road-NE", "opsahl-collaboration", "wiki-Vote", "fly-larva", "docword"),
)
# The published mean AMI of each set of graphs with known groups.
_AMI = {
    ("citeseer", "pubmed"): 0.215,
    ("cora-databases", "cora-networking", "cora-programming"): 0.330,
    ("news-2cl-1", "news-2cl1-sparse", "news-3cl1-sparse", "news-5cl1-sparse"): 0.634,
    ("world-airports, grouping 1", "world-airports, grouping 2"): 0.701,
    ("football",): 0.89,
    ("email-Eu-core",): 0.658,
    ("pbmc700-knn",): 0.624,
}
_MAX_EDGES_TO_RESHUFFLE = 400_000  # edges; a larger graph is shuffled once


def _infomap_levels(matrix: Any, directed: bool) -> list[Any]:
    """Return the labels at each of Infomap's levels. Isolated vertices share a community."""
    paths = infomap(matrix, directed=directed).run().multilevel_modules()
    levels = np.zeros((max(map(len, paths.values())), matrix.shape[0]), np.int64)
    levels[:, list(paths)] = np.transpose(list(paths.values()))
    return list(levels)


def _score_peer(graph: fm.Graph, search: Callable[[Any], list[Any]]) -> float:
    """Return the held-out KL of a peer's partitions of our training edges, mixed as ours are."""
    with threads():
        split = hold_out(Observations.of(data_of(graph), "auto"), np.random.default_rng(0), silent)
        stack, (n, m), found = split.tempered.train.csr.to_scipy(), split.test.fold_shape, []
        for fold in range(split.n_folds):
            train = stack[fold * n : (fold + 1) * n, fold * m : (fold + 1) * m]
            if graph.kind == "bipartite":
                train = sp.block_array([[None, train], [train.T, None]], format="csr")
            found.append([np.unique(x, return_inverse=True)[1] for x in search(train)])
        levels = []
        for depth in range(max(map(len, found))):
            labels = np.array([tree[min(depth, len(tree) - 1)] for tree in found])
            counts = labels.max(axis=1, keepdims=True) + 1
            levels.append(split.stacked_labels(labels + np.cumsum(counts, axis=0) - counts))
        mixed = CandidateTerms(split)
        mixed.add(levels, terms.hard_term, terms.soft_term)
        scorer = HeldOutScorer(split.test, split.observations.unordered_pairs)
        return scorer.scores(mixed.mixture(KL), [KL])[0].value


def judge_held_out(name: str, held_out: float) -> checks.Judgement:
    """Allow two of the published standard errors, and 0.01 for rounding."""
    value, stderr = (published.figure(HEADER, name, "`multiscale`", index) for index in (0, 1))
    return at_least(held_out, value, tolerance=2 * (stderr or 0) + 0.01)


def real(options: argparse.Namespace) -> Iterator[Row]:
    for name, graph in folders.graphs(options):
        found, low_rank = fm.multiscale(graph), fm.f_modularity(graph, "kl").held_out or 0
        directed = graph.kind == "directed"
        if not found.held_out:
            yield f"{name}: held-out KL", "no structure", *judge_held_out(name, 0)
            continue
        searches = (lambda x, d=directed: _infomap_levels(x, d)), (lambda x: [leiden(x)])
        peers = [_score_peer(graph, search) for search in searches]
        levels = ", ".join(f"{level.n_communities:,}" for level in found.levels) or "none"
        measured = (
            f"{found.held_out:.3f} ± {found.stderr:.3f}; low rank {low_rank:.3f}, "
            f"Infomap {peers[0]:.3f}, Leiden {peers[1]:.3f}; levels {levels}"
        )
        yield f"{name}: held-out KL", measured, *judge_held_out(name, found.held_out)


def outside(graph: fm.Graph, seed: int = 0) -> tuple[fm.Multiscale, float, float]:
    """Hide a tenth of the pairs, and run ``multiscale`` on the rest.

    Returns the result, its KL dual sum on the hidden pairs, and that sum's standard error.
    """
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


def hidden_edges(options: argparse.Namespace) -> Iterator[Row]:
    for name, graph in folders.graphs(options, *_HIDDEN_EDGE_GRAPHS):
        found, value, error = outside(graph)
        z = (found.held_out - value) / math.hypot(found.stderr, error)
        measured = f"{found.held_out:.3f}; on hidden edges {value:.3f}; z = {z:+.1f}"
        yield f"{name}: held-out KL, without a tenth", measured, *at_most(abs(z), 2.7, tolerance=1)


def noise(options: argparse.Namespace) -> Iterator[Row]:
    rng, tally = np.random.default_rng(0), []

    def count(what: str, graphs: Iterator[Any]) -> Row:
        results = (fm.multiscale(graph, random_state=rng) for graph in graphs)
        tally.extend(zero := [found.held_out == 0 and not found.levels for found in results])
        return f"scored 0: {what}", f"{sum(zero)} of {len(zero)}", *NOT_JUDGED

    for degree in (3, 5, 10, 20, 50):
        sizes = (200, 2000, 20_000) * options.draws
        graphs = (datasets.planted(n, 1, degree, 1, random_state=rng) for n in sizes)
        yield count(f"random graphs of degree {degree}", graphs)
    for name, graph in folders.graphs(options):
        draws = range(options.draws if graph.n_edges < _MAX_EDGES_TO_RESHUFFLE else 1)
        yield count(f"shuffled {name}", (datasets.shuffle(graph, random_state=rng) for _ in draws))
    measured = f"{sum(tally)} of {len(tally)}"
    yield "scored 0: all noise", measured, *rate_at_least(sum(tally), len(tally), (209, 210))


def _counts(found: fm.Multiscale) -> list[int]:
    """Return the number of communities at each level, leaving out isolated vertices."""
    return [int(np.sum(np.bincount(level.labels) > 1)) for level in found.levels]


def planted(options: argparse.Namespace) -> Iterator[Row]:
    name = "Planted(100,000, 1,000, 20, 0.3)"
    found = fm.multiscale(datasets.planted(100_000, 1000, 20, 0.3))
    ami = agreement(np.arange(100_000) % 1000, found.best.labels)
    share = found.held_out / datasets.planted_information(1000, 0.3)
    yield f"{name}: levels", str(_counts(found)), *NOT_JUDGED
    yield f"{name}: AMI", f"{ami:.3f}", *at_least(ami, 0.998, tolerance=0.005)
    yield f"{name}: share of the information", f"{share:.1%}", *NOT_JUDGED
    cases: dict[tuple[int, ...], Callable[[int], Any]] = {
        (k,): lambda seed, k=k: datasets.planted(20_000, k, 20, 0.3, random_state=seed)
        for k in (2, 3, 16, 50)
    }
    for pair in ((8, 128), (5, 400)):
        cases[pair] = lambda seed, pair=pair: models.nested(40_000, *pair, seed=seed)
    n_right = 0
    for groups, draw in cases.items():
        results = [fm.multiscale(draw(seed), random_state=seed) for seed in range(options.draws)]
        right = sum(_counts(found) == list(groups) for found in results)
        n_right += right
        yield f"exactly the levels {list(groups)}", f"{right} of {options.draws}", *NOT_JUDGED
    total = len(cases) * options.draws
    yield "exactly the levels", f"{n_right} of {total}", *rate_at_least(n_right, total, (29, 30))
    count = fm.communities(models.clique_ring(1000, 5), resolution="auto").n_communities
    yield "a ring of 1,000 5-cliques: communities", f"{count:,}", *NOT_JUDGED


def lfr(options: argparse.Namespace) -> Iterator[Row]:
    for mixing in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6):
        matrix, truth = models.lfr(mixing)
        ours = agreement(truth, fm.communities(matrix, resolution="auto").labels)
        theirs = agreement(truth, leiden(matrix))
        measured = f"{ours:.3f}; Leiden {theirs:.3f}"
        yield f"LFR, μ = {mixing}: AMI", measured, *at_least(ours, 1, tolerance=0.005)


def groups(options: argparse.Namespace) -> Iterator[Row]:
    """Report the AMI of each method's closest level with known groups, ignoring directions."""

    def shown(scores: Any) -> str:
        return "{:.3f}; Leiden {:.3f}, Infomap {:.3f}".format(*scores)

    table, seeds = {}, range(options.draws)
    for name, graph, truth in checks.known_groups(options):
        matrix = graph.matrix + graph.matrix.T if graph.kind == "directed" else graph.matrix
        ours = [[x.labels for x in fm.multiscale(matrix, random_state=s).levels] for s in seeds]
        methods = ours, [[leiden(matrix, s)] for s in seeds], [_infomap_levels(matrix, False)]
        closest = [[max(agreement(truth, x) for x in run) for run in runs] for runs in methods]
        table[name] = [np.mean(scores) for scores in closest]
        yield f"{name}: AMI", shown(table[name]), *NOT_JUDGED
    for names, ami in _AMI.items():
        if all(name in table for name in names):
            means = np.mean([table[name] for name in names], axis=0)
            what = f"mean AMI: {'; '.join(names)}"
            yield what, shown(means), *at_least(means[0], ami, tolerance=0.02)


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 5, real, hidden_edges, noise, planted, lfr, groups)
