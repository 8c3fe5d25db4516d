"""Count how often the answers on plain graphs are right. Exits with 1 on a regression.

Run it before any change to the core lands. Each miss is printed with its seed.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import folders, published
from ..report import Row, note, print_checks, print_table
from . import checks, plain

ANSWERS = "rank", "labels", "value", "held_out", "levels", "all"
HEADER = ("family", "draws", *(f"`{name}`" for name in ANSWERS[:4]), "levels", "all at once")
PEER_HEADER = "method", "told the number of groups", "right number of groups", "right labels"
_DRAWS = {"block models": 600, "nested": 100, "overlapping": 100, "tiny": 200}


def _spectral(case: plain.Case) -> Any:
    """Cluster the rows by k-means on the leading singular vectors, with regularised degrees."""
    from sklearn.cluster import KMeans
    from sklearn.preprocessing import normalize
    from sklearn.utils.extmath import randomized_svd

    matrix = case.graph.matrix
    left, right = (sp.diags_array((x + x.mean()) ** -0.5) for x in (matrix.sum(1), matrix.sum(0)))
    vectors = randomized_svd(left @ matrix @ right, case.rank, n_iter=30, random_state=0)[0]
    return KMeans(case.rank, n_init=10, random_state=0).fit_predict(normalize(vectors))


def _leiden(case: plain.Case) -> Any:
    return checks.leiden(folders.square(case.graph))[: len(case.labels)]


def _print_peers(seeds: range) -> None:
    peers = {"igraph's Leiden": _leiden, "spectral clustering": _spectral}
    counts, labels = defaultdict(list), defaultdict(list)
    for case in map(plain.block_model, seeds):
        has_edges = case.graph.matrix.sum(axis=1) > 0
        for name, cluster in peers.items():
            found = cluster(case)
            counts[name].append(len(np.unique(found[has_edges])) == case.rank)
            labels[name].append(plain.accuracy(case.labels, found) >= plain.MIN_ACCURACY)
    rows = [
        [name, *(["yes", ""] if cluster is _spectral else ["no", f"{np.mean(counts[name]):.1%}"])]
        for name, cluster in peers.items()
    ]
    print_table(PEER_HEADER, ([*row, f"{np.mean(labels[row[0]]):.1%}"] for row in rows))


def _tally(family: str, seeds: range) -> dict[str, list[bool]]:
    tally = defaultdict(list)
    for seed in seeds:
        case = plain.FAMILIES[family](seed)
        right = plain.check(case)
        for answer, is_right in right.items():
            tally[answer].append(is_right)
        if not right.pop("all"):
            missed = ", ".join(answer for answer, is_right in right.items() if not is_right)
            note(f"{family}, seed {seed} ({case.description}) misses: {missed}")
    return tally


def _judge(family: str, tally: dict[str, list[bool]]) -> Iterator[Row]:
    for answer, column in zip(ANSWERS, HEADER[2:], strict=True):
        if results := tally.get(answer):
            judgement = checks.NOT_JUDGED
            if percent := published.figure(HEADER, family, column):
                # Not every draw has every answer.
                total = round(_DRAWS[family] * len(results) / len(tally["all"]))
                hits = round(total * percent / 100)
                judgement = checks.rate_at_least(sum(results), len(results), (hits, total))
            yield f"{family}: {answer}", f"{sum(results)} of {len(results)}", *judgement


def main(parser: argparse.ArgumentParser) -> int:
    parser.add_argument("--share", type=float, default=1, help="the share of the draws to run")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument(
        "--peers", action="store_true", help="cluster the block models by peers too"
    )
    options = parser.parse_args()
    seeds = {
        family: range(options.first, options.first + max(round(options.share * draws), 1))
        for family, draws in _DRAWS.items()
    }
    tallies = {family: _tally(family, seeds[family]) for family in seeds}

    def shares(tally: dict[str, list[bool]]) -> list[str]:
        return [f"{np.mean(tally[x]):.1%}" if x in tally else "" for x in ANSWERS]

    print_table(HEADER, ([name, str(len(seeds[name])), *shares(x)] for name, x in tallies.items()))
    if options.peers:
        _print_peers(seeds["block models"])
    return print_checks(row for family, tally in tallies.items() for row in _judge(family, tally))
