"""The long statistical checks of the default estimator. Exits 1 if one misses its target."""

import argparse
import itertools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import datasets

Row = tuple[str, str, str, bool | None]  # what, measured, target, whether it is met
ALPHAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
SIZES = {30: 1, 100: 1, 1000: 1, 20_000: 0.5, 200_000: 0.1}  # vertices: share of the draws
HELD_OUT = {"facebook_combined.txt": 2.5, "ca-GrQc.txt": 2.4, "email-Enron.txt.gz": 1.85}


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


def real_graphs(folder: Path | None) -> Iterator[tuple[str, fm.Graph]]:
    for path in sorted(folder.iterdir()) if folder else ():
        if path.name != "SOURCES.tsv" and "labels" not in path.name:
            yield path.name, fm.read_graph(path, kind="bipartite" if "Women" in path.name else None)


def noise(draws: int, folder: Path | None) -> Iterator[Row]:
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
    for name, graph in real_graphs(folder):
        shuffles = (datasets.shuffle(graph, random_state=rng) for _ in range(max(1, draws // 2)))
        yield count(f"shuffled {name}", shuffles)
    share = float(np.mean(tally))
    yield "scored 0: all noise", f"{share:.1%} of {len(tally)}", "≥ 97%", share >= 0.97


def paper(draws: int, folder: Path | None) -> Iterator[Row]:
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


def planted(draws: int, folder: Path | None) -> Iterator[Row]:
    for k, degree, mixing in ((16, 20, 0.3), (8, 10, 0.5)):
        name, truth = (
            f"Planted(20,000, {k}, {degree}, {mixing})",
            datasets.planted_information(k, mixing),
        )
        graphs = (datasets.planted(20_000, k, degree, mixing, random_state=i) for i in range(draws))
        scores = [fm.f_modularity(graph, "kl", random_state=i) for i, graph in enumerate(graphs)]
        right = sum(score.rank == k for score in scores)
        errors = [score.estimate / truth - 1 for score in scores]
        yield f"{name}: true rank", f"{right} of {draws}", "≥ 90%", right >= 0.9 * draws
        spread = f"{min(errors):+.1%} to {max(errors):+.1%}"
        yield f"{name}: KL estimate", spread, "within 6%", max(map(abs, errors)) <= 0.06
        if k == 16:
            least = min(agreement(np.arange(20_000) % k, score.labels) for score in scores)
            yield f"{name}: least AMI of the labels", f"{least:.3f}", "≥ 0.95", least >= 0.95


def agreement(truth: Any, labels: Any) -> float:
    from sklearn.metrics import adjusted_mutual_info_score

    return float(adjusted_mutual_info_score(truth, labels))


def real(draws: int, folder: Path | None) -> Iterator[Row]:
    graphs = {"NetworkX's weighted karate": fm.as_graph(nx.karate_club_graph())}
    graphs.update(real_graphs(folder))
    ranks = {name: (2, 2) for name in graphs if "karate" in name or "Women" in name}
    for name, graph in graphs.items():
        low, high = ranks.get(name, (10, 12))
        if name not in (*ranks, "football.gml", *HELD_OUT):
            continue
        scores = [fm.f_modularity(graph, "kl", random_state=seed) for seed in range(draws)]
        if name in HELD_OUT:
            least = min(score.held_out for score in scores)
            target = HELD_OUT[name]
            yield f"{name}: least held-out KL", f"{least:.3f}", f"≥ {target}", least >= target
        else:
            right = sum(low <= score.rank <= high for score in scores)
            what = f"{name}: rank {low}" + (f" to {high}" if high > low else "")
            yield what, f"{right} of {draws}", "≥ 90%", right >= 0.9 * draws
    if folder:
        yield from known_groups(draws, folder, graphs)


def known_groups(draws: int, folder: Path, graphs: dict[str, fm.Graph]) -> Iterator[Row]:
    """Our labels and those of igraph's Leiden against the groups that came with the data."""
    import igraph

    departments = np.loadtxt(folder / "email-Eu-core-department-labels.txt", dtype=int)
    truths = {
        "football.gml": re.findall(r"value (\d+)", (folder / "football.gml").read_text()),
        "email-Eu-core.txt": departments[np.argsort(departments[:, 0]), 1],
    }
    for name, truth in truths.items():
        matrix = graphs[name].matrix
        peer = igraph.Graph(matrix.shape[0], np.argwhere(sp.triu(matrix + matrix.T, 1).toarray()))
        theirs = [peer.community_leiden("modularity").membership for _ in range(draws)]
        ours = [fm.f_modularity(graphs[name], random_state=seed).labels for seed in range(draws)]
        mine, leiden = (np.mean([agreement(truth, x) for x in runs]) for runs in (ours, theirs))
        target = f"≥ Leiden's {leiden:.3f} − 0.02"
        yield f"{name}: mean AMI of the labels", f"{mine:.3f}", target, mine >= leiden - 0.02


CHECKS: dict[str, Callable[[int, Path | None], Iterator[Row]]] = {
    check.__name__: check for check in (noise, paper, planted, real)
}


def main(parser: argparse.ArgumentParser) -> int:
    parser.add_argument("--data", type=Path, help="a folder of real graphs")
    parser.add_argument("--draws", type=int, default=20, help="graphs or seeds for each case")
    parser.add_argument("--only", nargs="+", choices=CHECKS, default=list(CHECKS))
    options, missed = parser.parse_args(), False
    print("| check | measured | target | |\n|---|---|---|---|")
    for name in options.only:
        for what, measured, target, met in CHECKS[name](options.draws, options.data):
            verdict = "" if met is None else "met" if met else "MISSED"
            print(f"| {what} | {measured} | {target} | {verdict} |", flush=True)
            missed |= verdict == "MISSED"
    return int(missed)
