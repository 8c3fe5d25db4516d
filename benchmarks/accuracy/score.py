"""The long statistical checks of the default estimator. Exits 1 if one misses its target."""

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
from .checks import Row, agreement

ALPHAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
SIZES = {30: 1, 100: 1, 1000: 1, 20_000: 0.5, 200_000: 0.1}  # vertices: share of the draws
HELD_OUT = {"facebook_combined": 2.5, "ca-GrQc": 2.4, "email-Enron": 1.85}
WEIGHTED = ("sociopatterns-infectious", "usairport-2010", "lesmiserables", "got-network")
UNSTEADY = ("email-Eu-core", "docword", "wiki-Vote", "usairport-2010", "fly-larva")


def random_graph(shape: str, weights: str, n: int, rng: np.random.Generator) -> Any:
    """A simple undirected graph with no structure, and a mean degree of 3 to 16."""
    degree = int(rng.integers(3, 7 if n < 100 else 17))
    if shape == "regular":
        ends = rng.permutation(np.repeat(np.arange(n), degree)).reshape(2, -1)
    else:
        pull = np.minimum(1 + rng.pareto(2 if shape == "heavy-tailed" else 1e9, n), n**0.5)
        ends = rng.choice(n, (2, n * degree // 2), p=pull / pull.sum())
    half = sp.triu(sp.csr_array((np.ones(ends.shape[1]), np.sort(ends, axis=0)), (n, n)), 1)
    half.data = {
        "no": np.ones(half.nnz),
        "whole": rng.integers(1, 6, half.nnz).astype(float),
        "real": rng.lognormal(0, 1, half.nnz),
    }[weights]
    return half + half.T


def independent_table(rng: np.random.Generator) -> fm.Graph:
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
        return f"scored 0: {what}", f"{sum(zero)} of {len(zero)}", "", None

    shapes, weightings = ("uniform", "regular", "heavy-tailed"), ("no", "whole", "real")
    sizes = [n for n, share in SIZES.items() for _ in range(max(1, round(share * draws / 2)))]
    for shape, weights in itertools.product(shapes, weightings):
        graphs = (random_graph(shape, weights, n, rng) for n in sizes)
        yield count(f"{shape}, {weights} weights", graphs)
    yield count("independent counts", (independent_table(rng) for _ in range(5 * draws)))
    for name, graph in folders.graphs(options):
        shuffles = (datasets.shuffle(graph, random_state=rng) for _ in range(max(1, draws // 2)))
        yield count(f"shuffled {name}", shuffles)
    share = float(np.mean(tally))
    yield "scored 0: all noise", f"{share:.1%} of {len(tally)}", "≥ 97%", share >= 0.97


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
        yield f"true rank, α = {alpha}", f"{np.mean(right[-10 * draws :]):.1%}", "", None
    share = float(np.mean(right))
    yield "true rank, all α", f"{share:.1%} of {len(right)}", "≥ 95%", share >= 0.95
    for f, error in worst.items():
        yield f"worst error of the mean {f} estimate", f"{error:.4f}", "≤ 0.01", error <= 0.01


def planted(options: argparse.Namespace) -> Iterator[Row]:
    draws = options.draws
    for k, degree, mixing in ((16, 20, 0.3), (8, 10, 0.5)):
        name = f"Planted(20,000, {k}, {degree}, {mixing})"
        graphs = [datasets.planted(20_000, k, degree, mixing, random_state=i) for i in range(draws)]
        scores = [fm.f_modularity(graph, "kl", random_state=i) for i, graph in enumerate(graphs)]
        right = sum(score.rank == k for score in scores)
        yield f"{name}: true rank", f"{right} of {draws}", "≥ 90%", right >= 0.9 * draws
        js = [fm.f_modularity(graph, random_state=i) for i, graph in enumerate(graphs)]
        for f, results, most in (("kl", scores, 0.06), ("js", js, 0.05)):
            truth = datasets.planted_information(k, mixing, f)
            errors = [score.estimate / truth - 1 for score in results]
            spread, met = f"{min(errors):+.1%} to {max(errors):+.1%}", max(map(abs, errors)) <= most
            yield f"{name}: {f.upper()} estimate", spread, f"within {most:.0%}", met
        if k == 16:
            least = min(agreement(np.arange(20_000) % k, score.labels) for score in scores)
            yield f"{name}: least AMI of the labels", f"{least:.3f}", "≥ 0.95", least >= 0.95


def real(options: argparse.Namespace) -> Iterator[Row]:
    draws = options.draws
    graphs = {"NetworkX's weighted karate": fm.as_graph(nx.karate_club_graph())}
    graphs.update(folders.graphs(options, "karate", "southernWomen", "football", *HELD_OUT))
    ranks = {name: (2, 2) for name in graphs if "karate" in name or "Women" in name}
    for name, graph in graphs.items():
        low, high = ranks.get(name, (10, 12))
        scores = [fm.f_modularity(graph, "kl", random_state=seed) for seed in range(draws)]
        if name in HELD_OUT:
            least = min(score.held_out for score in scores)
            target = HELD_OUT[name]
            yield f"{name}: least held-out KL", f"{least:.3f}", f"≥ {target}", least >= target
        else:
            right = sum(low <= score.rank <= high for score in scores)
            what = f"{name}: rank {low}" + (f" to {high}" if high > low else "")
            yield what, f"{right} of {draws}", "≥ 90%", right >= 0.9 * draws
    for name, graph, truth in checks.known_groups(options, "football", "email-Eu-core"):
        theirs = [checks.leiden(graph.matrix, seed, weighted=False) for seed in range(draws)]
        ours = [fm.f_modularity(graph, random_state=seed).labels for seed in range(draws)]
        mine, leiden = (np.mean([agreement(truth, x) for x in runs]) for runs in (ours, theirs))
        target = f"≥ Leiden's {leiden:.3f} − 0.02"
        yield f"{name}: mean AMI of the labels", f"{mine:.3f}", target, mine >= leiden - 0.02


def ranks(options: argparse.Namespace) -> Iterator[Row]:
    def twelve(graph: fm.Graph) -> list[int]:
        return [fm.f_modularity(graph, "kl", random_state=seed).rank for seed in range(12)]

    for name, graph in folders.graphs(options, *WEIGHTED):
        pattern = fm.as_graph(graph.matrix.astype(bool), graph.kind)
        ours, plain = np.median(twelve(graph)), np.median(twelve(pattern))
        measured = f"{ours:g} / {plain:g}"
        yield f"{name}: rank / its 0/1 pattern's", measured, "≥ 2/3", 3 * ours >= 2 * plain
    for name, graph in folders.graphs(options, *UNSTEADY):
        low, *_, high = sorted(twelve(graph))
        yield f"{name}: rank over 12 seeds", f"{low} to {high}", "≤ 1.35×", high <= 1.35 * low


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 20, noise, paper, planted, real, ranks)
