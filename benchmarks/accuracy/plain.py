"""Draw graphs whose answer is plain, and check whether fastfmod gives it.

A block model is plain if its weakest pattern is at least four times the threshold of detection, and
if a classifier that knows the model and all other labels gets 98% of the vertices right.
"""

import itertools
import warnings
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

import fastfmod as fm

from ..suite.inputs import simple
from . import models

_CONTRASTS = np.geomspace(1.05, 1000, 60)
_MIN_GROUP_SIZE = 5
MIN_ACCURACY = 0.95


class Case(NamedTuple):
    """A graph and its answers. An answer that is None is not checked."""

    description: str
    graph: fm.Graph
    rank: int | None
    labels: Any = None  # of the rows
    levels: list[int] | None = None  # the number of communities at each level of `multiscale`


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _pattern(name: str, k: int, kind: str, rng: np.random.Generator) -> Any:
    """Return the (k, k) mask of the pairs of groups that link often."""
    own = np.eye(k, dtype=bool)
    if name == "paired":
        return np.roll(own, 1, axis=1) if kind == "directed" else own[::-1]
    if name == "mixed":
        mask = (own & (rng.random(k) < 0.7)) | (rng.random((k, k)) < 1 / k)
        return mask | mask.T if kind == "undirected" else mask
    return own if name == "like" else ~own


def _rates(mask: Any, volumes: Any, n_entries: float, least_signal: float) -> Any:
    """Return the table of the lowest contrast whose weakest pattern has this signal, or None.

    The signal is the number of entries times the square of the scaled table's last singular value.
    """
    for contrast in _CONTRASTS:
        rates = np.where(mask, contrast, 1.0)
        joint = rates * np.outer(volumes, volumes)
        scaled = joint / np.sqrt(np.outer(joint.sum(axis=1), joint.sum(axis=0)))
        if n_entries * np.linalg.svd(scaled, compute_uv=False)[-1] ** 2 >= least_signal:
            return rates * n_entries / joint.sum()
    return None


def block_model(seed: int) -> Case:
    """Draw a block model of 2 to 56 groups and up to 2,500 vertices."""
    rng = np.random.default_rng([seed, 1])
    pattern = str(rng.choice(["like", "unlike", "paired", "mixed"], p=np.array([3, 1, 1, 1]) / 6))
    kind = str(rng.choice(["undirected", "directed", "bipartite"], p=[0.6, 0.2, 0.2]))
    traits = {"uneven": 0.4, "hubs": 0.4, "counts": 0.2}
    traits = [name for name, chance in traits.items() if rng.random() < chance]
    most_groups = _log_uniform(rng, 2, 6 if pattern == "unlike" else 56)
    for attempt in itertools.count():
        # Some patterns cannot be plain with so many groups.
        k = max(round(most_groups - attempt / 20), 2)
        n = int(_log_uniform(rng, _MIN_GROUP_SIZE * k, 2500))
        shares = rng.dirichlet(np.full(k, 6 if "uneven" in traits else 1e6))
        sizes = np.maximum(np.rint(n * shares).astype(int), _MIN_GROUP_SIZE)
        labels = rng.permutation(np.repeat(np.arange(k), sizes))
        n = len(labels)
        activity = (1 + rng.pareto(2, n) * ("hubs" in traits)).clip(max=8)
        degree, volumes = _log_uniform(rng, 4, min(n, 200)), np.bincount(labels, activity)
        mask = _pattern(pattern, k, kind, rng)
        rates = _rates(mask, volumes, degree * n, n * _log_uniform(rng, 4, 30))
        if rates is None or ("counts" not in traits and rates.max() > 1):
            continue
        means = activity[:, None] * rates[np.ix_(labels, labels)] * activity
        if "counts" not in traits and np.mean(means > 1) > 0.02 / k:
            continue  # Too many pairs would need a chance above 1.
        cells = rng.poisson(means) if "counts" in traits else rng.random(means.shape) < means
        if kind == "undirected":
            cells = np.tril(cells, -1) + np.tril(cells, -1).T
        elif kind == "directed":
            np.fill_diagonal(cells, 0)
        matrix = sp.csr_array(cells, dtype=float)
        chances = rates * volumes / (rates @ volumes)[:, None]
        scores = matrix @ np.log(chances.T)[labels] + np.log(sizes)
        if np.mean(scores.argmax(axis=1) == labels) >= 0.98:
            break
    words = [pattern, kind, *traits, f"{k} groups, {n} vertices, degree {degree:.0f}"]
    levels = [k] if pattern == "like" else None
    return Case(", ".join(words), fm.as_graph(matrix, kind=kind), k, labels, levels)


def nested(seed: int) -> Case:
    """Draw 2 to 8 groups, each of 4 to 24 smaller ones."""
    rng = np.random.default_rng([seed, 2])
    coarse, parts, size, degree = map(int, rng.integers([2, 4, 30, 20], [9, 25, 100, 30]))
    fine = coarse * parts
    matrix = models.nested(fine * size, coarse, fine, degree, (0.15, 0.35, 0.5), seed)
    rank = fine if fine <= 56 else None
    return Case(f"{coarse} groups of {parts}", fm.as_graph(matrix), rank, levels=[coarse, fine])


def overlapping(seed: int) -> Case:
    """Draw 2 to 30 communities, with up to half of the vertices in several."""
    rng = np.random.default_rng([seed, 3])
    k, degree = round(_log_uniform(rng, 2, 30)), int(rng.integers(25, 50))
    mixing, several = rng.uniform([0.05, 0.1], [0.25, 0.5])
    matrix, _ = models.overlapping(3000, k, degree, mixing, several, seed)
    return Case(f"{k} communities, degree {degree}", fm.as_graph(matrix), k)


def tiny(seed: int) -> Case:
    """Draw 2 to 6 cliques of 5 to 9 vertices, which are separate or joined in a chain."""
    rng = np.random.default_rng([seed, 4])
    sizes = rng.integers(5, 10, rng.integers(2, 7))
    labels = np.repeat(np.arange(len(sizes)), sizes)
    starts = np.cumsum(sizes)[: -1 if rng.random() < 0.5 else 0]
    ends = np.hstack([np.nonzero(labels[:, None] == labels), [starts - 1, starts]])
    graph = fm.as_graph(simple(len(labels), *ends))
    description = f"cliques of {sizes.tolist()}, {len(starts)} bridges"
    return Case(description, graph, len(sizes), labels, [len(sizes)])


FAMILIES: dict[str, Callable[[int], Case]] = {
    "block models": block_model,
    "nested": nested,
    "overlapping": overlapping,
    "tiny": tiny,
}


def accuracy(truth: Any, labels: Any) -> float:
    """Return the share of right labels, once the groups are matched one to one."""
    codes = np.unique(labels, return_inverse=True)[1]
    table = np.zeros((truth.max() + 1, codes.max() + 1))
    np.add.at(table, (truth, codes), 1)
    return float(table[linear_sum_assignment(-table)].sum() / len(truth))


def _planted_scores(case: Case) -> tuple[float, float]:
    """Return the KL of the true blocks on all edges, and on held-out edges."""
    members = sp.eye_array(case.rank, format="csr")[case.labels]
    blocks = (members.T @ case.graph.matrix @ members).toarray()
    both_sides = (case.labels,) * 2 if case.graph.kind == "bipartite" else case.labels
    table = fm.evaluate(case.graph, both_sides).table()
    held_out = table.get("with_links", table["held_out"])[0]
    return fm.datasets.true_information(blocks / blocks.sum(), "kl"), held_out


def check(case: Case) -> dict[str, bool]:
    """Return whether each answer is right, and whether all are."""
    right = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if case.rank:
            score = fm.f_modularity(case.graph, "kl")
            right["rank"] = score.rank == case.rank
        if case.labels is not None:
            value, held_out = _planted_scores(case)
            right["labels"] = accuracy(case.labels, score.labels) >= MIN_ACCURACY
            right["value"] = score.value >= 0.95 * value
            right["held_out"] = (score.held_out or 0) + 2 * (score.stderr or 0) >= 0.85 * held_out
        if case.levels:
            result = fm.multiscale(case.graph)
            levels = result.levels if len(case.levels) > 1 else filter(None, [result.best])
            right["levels"] = [x.n_communities - x.n_isolated for x in levels] == case.levels
            if right["levels"] and case.labels is not None:
                right["levels"] = accuracy(case.labels, result.best.labels) >= MIN_ACCURACY
    return right | {"all": all(right.values())}


def share_right(family: str, seeds: Iterable[int]) -> float:
    """Return the share of a family's draws on which every answer is right."""
    return float(np.mean([check(FAMILIES[family](seed))["all"] for seed in seeds]))
