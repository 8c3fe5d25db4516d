"""Check the accuracy of ``f_modularity``. Exits with 1 on a regression."""

import argparse
import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import datasets

from .. import folders
from . import checks
from .checks import NOT_JUDGED, Row, agreement, at_least, at_most, rate_at_least

ALPHAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
SIZES = {30: 1, 100: 1, 1000: 1, 20_000: 0.5, 200_000: 0.1}  # vertices: share of the draws

# The published figures for real graphs.
HELD_OUT = {"facebook_combined": 2.59, "ca-GrQc": 2.61, "email-Enron": 1.96}
AMI = {"football": 0.889, "email-Eu-core": 0.596}
WEIGHTED_RANK = {
    "got-network": 6.5,
    "lesmiserables": 6,
    "sociopatterns-infectious": 47.5,
    "usairport-2010": 64,
}
LOWEST_RANK = {
    "email-Eu-core": 26,
    "docword": 64,
    "wiki-Vote": 43,
    "usairport-2010": 48,
    "fly-larva": 64,
}


def random_graph(shape: str, weights: str, n: int, rng: np.random.Generator) -> Any:
    """Return a simple undirected graph with no structure, and a mean degree of 3 to 16."""
    degree = int(rng.integers(3, 7 if n < 100 else 17))
    if shape == "regular":
        ends = rng.permutation(np.repeat(np.arange(n), degree)).reshape(2, -1)
    else:
        propensity = np.minimum(1 + rng.pareto(2 if shape == "heavy-tailed" else 1e9, n), n**0.5)
        ends = rng.choice(n, (2, n * degree // 2), p=propensity / propensity.sum())
    half = sp.triu(sp.csr_array((np.ones(ends.shape[1]), np.sort(ends, axis=0)), (n, n)), 1)
    half.data = {
        "no": np.ones(half.nnz),
        "whole": rng.integers(1, 6, half.nnz).astype(float),
        "real": rng.lognormal(0, 1, half.nnz),
    }[weights]
    return half + half.T


def independent_table(rng: np.random.Generator) -> fm.Graph:
    """Return a table of counts whose rows and columns are independent."""
    a, b = (rng.dirichlet(np.full(rng.integers(3, 400), rng.choice([0.5, 5]))) for _ in "ab")
    counts = datasets.sample(np.outer(a, b), int(10 ** rng.uniform(2.5, 6)), random_state=rng)
    return fm.as_graph(counts, kind="bipartite")


def noise(options: argparse.Namespace) -> Iterator[Row]:
    draws = options.draws
    rng, tally = np.random.default_rng(0), []

    def count(what: str, graphs: Iterator[Any]) -> Row:
        scores = (fm.f_modularity(graph, random_state=rng) for graph in graphs)
        zero = [score.rank == 1 and score.value == 0 for score in scores]
        tally.extend(zero)
        return f"scored 0: {what}", f"{sum(zero)} of {len(zero)}", *NOT_JUDGED

    shapes, weightings = ("uniform", "regular", "heavy-tailed"), ("no", "whole", "real")
    sizes = [n for n, share in SIZES.items() for _ in range(max(1, round(share * draws / 2)))]
    for shape, weights in itertools.product(shapes, weightings):
        graphs = (random_graph(shape, weights, n, rng) for n in sizes)
        yield count(f"{shape}, {weights} weights", graphs)
    yield count("independent counts", (independent_table(rng) for _ in range(5 * draws)))
    for name, graph in folders.graphs(options):
        shuffles = (datasets.shuffle(graph, random_state=rng) for _ in range(max(1, draws // 2)))
        yield count(f"shuffled {name}", shuffles)
    measured = f"{np.mean(tally):.1%} of {len(tally)}"
    yield "scored 0: all noise", measured, *rate_at_least(sum(tally), len(tally), (671, 674))


def paper(options: argparse.Namespace) -> Iterator[Row]:
    draws = options.draws
    rng, right, worst = np.random.default_rng(0), [], {"js": 0.0, "kl": 0.0}
    for alpha in ALPHAS:
        for groups, f in itertools.product(datasets.PAPER_STAGES, worst):
            table = datasets.contract(datasets.block_model(alpha), groups)
            samples = (datasets.sample(table, random_state=rng) for _ in range(draws))
            scores = [fm.f_modularity(fm.as_graph(x, kind="bipartite"), f) for x in samples]
            right.extend(score.rank == len(groups) for score in scores)
            mean = np.mean([score.estimate for score in scores])
            worst[f] = max(worst[f], abs(mean - datasets.true_information(table, f)))
        yield f"true rank, α = {alpha}", f"{np.mean(right[-10 * draws :]):.1%}", *NOT_JUDGED
    measured = f"{np.mean(right):.1%} of {len(right)}"
    yield "true rank, all α", measured, *rate_at_least(sum(right), len(right), (1186, 1200))
    for f, published in (("js", 0.001), ("kl", 0.002)):
        what = f"worst error of the mean {f} estimate"
        yield what, f"{worst[f]:.4f}", *at_most(worst[f], published, tolerance=0.003)


def planted(options: argparse.Namespace) -> Iterator[Row]:
    draws = options.draws
    published_errors = {
        (16, 20, 0.3): {"kl": 0.020, "js": 0.021},
        (8, 10, 0.5): {"kl": 0.027, "js": 0.046},
    }
    for (k, degree, mixing), published in published_errors.items():
        name = f"Planted(20,000, {k}, {degree}, {mixing})"
        graphs = [datasets.planted(20_000, k, degree, mixing, random_state=i) for i in range(draws)]
        scores = [fm.f_modularity(graph, "kl", random_state=i) for i, graph in enumerate(graphs)]
        right = sum(score.rank == k for score in scores)
        yield f"{name}: true rank", f"{right} of {draws}", *rate_at_least(right, draws, (20, 20))
        js = [fm.f_modularity(graph, random_state=i) for i, graph in enumerate(graphs)]
        for f, results in (("kl", scores), ("js", js)):
            truth = datasets.planted_information(k, mixing, f)
            errors = [score.estimate / truth - 1 for score in results]
            spread = f"{min(errors):+.1%} to {max(errors):+.1%}"
            judgement = at_most(max(map(abs, errors)), published[f], tolerance=0.02)
            yield f"{name}: error of the {f.upper()} estimate", spread, *judgement
        if k == 16:
            ami = min(agreement(np.arange(20_000) % k, score.labels) for score in scores)
            yield f"{name}: least AMI", f"{ami:.3f}", *at_least(ami, 0.993, tolerance=0.01)


def real(options: argparse.Namespace) -> Iterator[Row]:
    draws = options.draws
    graphs = {"NetworkX's weighted karate": fm.as_graph(nx.karate_club_graph())}
    graphs.update(folders.graphs(options, "karate", "southernWomen", "football", *HELD_OUT))
    for name, graph in graphs.items():
        scores = [fm.f_modularity(graph, "kl", random_state=seed) for seed in range(draws)]
        if name in HELD_OUT:
            lowest = min(score.held_out for score in scores)
            judgement = at_least(lowest, HELD_OUT[name], tolerance=0.1)
            yield f"{name}: least held-out KL", f"{lowest:.3f}", *judgement
        else:
            low, high = (10, 12) if name == "football" else (2, 2)
            right = sum(low <= score.rank <= high for score in scores)
            what = f"{name}: rank {low}" + (f" to {high}" if high > low else "")
            yield what, f"{right} of {draws}", *rate_at_least(right, draws, (20, 20))
    for name, graph, truth in checks.known_groups(options, *AMI):
        theirs = [checks.leiden(graph.matrix, seed, weighted=False) for seed in range(draws)]
        ours = [fm.f_modularity(graph, random_state=seed).labels for seed in range(draws)]
        ami, leiden = (np.mean([agreement(truth, x) for x in runs]) for runs in (ours, theirs))
        measured = f"{ami:.3f}; Leiden {leiden:.3f}"
        yield f"{name}: mean AMI", measured, *at_least(ami, AMI.get(name), tolerance=0.02)


def ranks(options: argparse.Namespace) -> Iterator[Row]:
    def ranks_by_seed(graph: fm.Graph) -> list[int]:
        return [fm.f_modularity(graph, "kl", random_state=seed).rank for seed in range(12)]

    for name, graph in folders.graphs(options, *WEIGHTED_RANK):
        pattern = fm.as_graph(graph.matrix.astype(bool), graph.kind)
        weighted, unweighted = np.median(ranks_by_seed(graph)), np.median(ranks_by_seed(pattern))
        judgement = at_least(weighted, WEIGHTED_RANK[name], tolerance=WEIGHTED_RANK[name] / 4)
        yield f"{name}: rank / its 0/1 pattern's", f"{weighted:g} / {unweighted:g}", *judgement
    for name, graph in folders.graphs(options, *LOWEST_RANK):
        low, *_, high = sorted(ranks_by_seed(graph))
        judgement = at_least(low, LOWEST_RANK[name], tolerance=LOWEST_RANK[name] / 4)
        yield f"{name}: rank over 12 seeds", f"{low} to {high}", *judgement


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 20, noise, paper, planted, real, ranks)
