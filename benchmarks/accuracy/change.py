"""Check the false alarms, power and time of ``compare`` and ``track``.

Exits with 1 on a regression.
"""

import argparse
import itertools
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

import fastfmod as fm
from fastfmod import datasets

from .. import folders, published, timing
from ..report import duration, times
from ..suite.inputs import simple
from . import checks, models
from .checks import NOT_JUDGED, Row, at_least, at_most, rate_at_least

KINDS, WEIGHTS = ("undirected", "directed", "bipartite"), ("0/1", "counts", "strengths")
SAME = "a new draw", "a third of the edges", "other degrees", "one community twice as busy"
CHANGES = "1% moved", "two merged", "one split"


def draw_propensities(n: int, rng: np.random.Generator) -> Any:
    """Draw a heavy-tailed factor of each vertex's expected degree."""
    return np.minimum(1 + rng.pareto(2, n), n**0.5 / 3)


def drawn(
    groups: Any, propensity: Any, degree: float, kind: str, weights: str, rng: Any
) -> fm.Graph:
    """Draw a block model with a mixing of 0.3. Counts come from three times as many events."""
    n, repeats = len(groups), 3 if weights == "counts" else 1
    first, second = models.blocks(groups, propensity, int(repeats * n * degree / 2), 0.3, rng)
    matrix = sp.csr_array((np.ones(len(first)), (first, second)), (n, n))
    if kind == "undirected":
        matrix = sp.csr_array(sp.triu(matrix + matrix.T, 1))
    if weights != "counts":
        matrix.data = rng.lognormal(0, float(weights == "strengths"), matrix.nnz)
    return fm.as_graph(matrix + matrix.T if kind == "undirected" else matrix, kind)


def alike(case: str, kind: str, weights: str, n: int, seed: Any) -> tuple[fm.Graph, fm.Graph]:
    """Return two graphs with the same communities, which differ as a case of ``SAME`` says."""
    rng, groups = np.random.default_rng(seed), np.arange(n) % 8
    propensity = draw_propensities(n, rng)
    other = {SAME[2]: rng.permutation(propensity), SAME[3]: propensity * (1 + (groups == 0))}.get(
        case, propensity
    )
    degree = 20 / 3 if case == SAME[1] else 20
    return drawn(groups, propensity, 20, kind, weights, rng), drawn(
        groups, other, degree, kind, weights, rng
    )


def changed(case: str, n: int, seed: int, k: int = 16) -> tuple[fm.Graph, fm.Graph, Any]:
    """Return graphs before and after a case of ``CHANGES``, and whether each vertex moved."""
    rng, groups = np.random.default_rng(seed), np.arange(n) % k
    propensity, later, moved = draw_propensities(n, rng), groups.copy(), np.zeros(n, bool)
    if case == CHANGES[0]:
        moved[rng.choice(n, n // 100, replace=False)] = True
        later[moved] = (groups[moved] + rng.integers(1, k, moved.sum())) % k
    elif case == CHANGES[1]:
        later[groups == k - 1] = 0
    else:
        later[np.arange(n) % (2 * k) == 0] = k
    return *(drawn(x, propensity, 20, "undirected", "0/1", rng) for x in (groups, later)), moved


def _is_unflagged(change: fm.Change) -> bool:
    """Return whether no change is reported, by the p-value or by the distance."""
    return change.p_value > 0.01 and not change.distance


def _unflagged_row(what: str, outcomes: list[bool], published_count: tuple[int, int]) -> Row:
    count, total = sum(outcomes), len(outcomes)
    judgement = rate_at_least(count, total, published_count)
    return f"not flagged: {what}", f"{count} of {total}", *judgement


def same(options: argparse.Namespace) -> Iterator[Row]:
    """Count false alarms. The draws of each kind take the four cases in turn."""
    unflagged = []
    for number, (kind, weights) in enumerate(itertools.product(KINDS, WEIGHTS)):
        draws = range(4 * options.draws)
        graphs = (alike(SAME[x % 4], kind, weights, 12_000, [number, x]) for x in draws)
        changes = (fm.compare(*pair, random_state=x) for x, pair in enumerate(graphs))
        outcomes = [_is_unflagged(change) for change in changes]
        unflagged.extend(outcomes)
        yield _unflagged_row(f"one structure, {kind}, {weights}", outcomes, (77, 80))
    yield _unflagged_row("one structure, every kind", unflagged, (714, 720))


def part(graph: fm.Graph, low: float, high: float, seed: int) -> fm.Graph:
    """Give each edge a uniform random number, and keep those from ``low`` to ``high``."""
    undirected = graph.kind == "undirected"
    matrix = sp.csr_array(sp.triu(graph.matrix, 1) if undirected else graph.matrix, copy=True)
    numbers = np.random.default_rng(seed).random(matrix.nnz)
    matrix.data = matrix.data * ((low <= numbers) & (numbers < high))
    return fm.as_graph(matrix + matrix.T if undirected else matrix, graph.kind)


def parts(options: argparse.Namespace) -> Iterator[Row]:
    bounds = (
        ((0, 0.5), (0.5, 1)),
        ((0, 0.75), (0.75, 1)),
        ((0, 0.6), (0.3, 0.9)),
        ((0, 1), (0, 0.5)),
    )
    for name, graph in folders.graphs(options, "ca-GrQc", "facebook_combined", "wiki-Vote"):
        changes = [
            fm.compare(*(part(graph, *x, seed) for x in bounds[seed % 4]), random_state=seed)
            for seed in range(2 * options.draws)
        ]
        outcomes = [_is_unflagged(change) for change in changes]
        yield _unflagged_row(f"parts of {name}, apart or overlapping", outcomes, (40, 40))
        z = max(abs(np.subtract(*x.scores)) / np.hypot(*x.score_errors) for x in changes[3::4])
        measured = f"at most {z:.1f} standard errors apart"
        yield f"{name} and half of it: scores", measured, *at_most(z, 1.3, tolerance=1.7)


def power(options: argparse.Namespace) -> Iterator[Row]:
    draws, expected_events = options.draws, ([], ["merged"] * 2, ["split"] * 2)
    for case, expected, published_named in zip(CHANGES, expected_events, (20, 20, 18), strict=True):
        rows = []
        for seed in range(options.draws):
            first, second, truth = changed(case, 10_000, seed)
            change = fm.compare(first, second, random_state=seed)
            events, moved = change.events()["event"], change.table()["moved"]
            named = events[events != "kept"].tolist() == expected
            rows.append(
                [change.p_value <= 0.01, named, np.sum(moved & truth), moved.sum(), truth.sum()]
            )
        found, named, right, called, true = np.sum(rows, axis=0)
        yield f"{case}: found", f"{found} of {draws}", *rate_at_least(found, draws, (20, 20))
        judgement = rate_at_least(named, draws, (published_named, 20))
        yield f"{case}: exactly its events", f"{named} of {draws}; {called} moved", *judgement
        if true:
            precision, recall = right / max(called, 1), right / true
            yield "moved: precision", f"{precision:.2f}", *at_least(precision, 0.99, tolerance=0.03)
            yield "moved: recall", f"{recall:.2f}", *at_least(recall, 1, tolerance=0.03)


def stages(alpha: float, seed: int) -> list[fm.Graph]:
    """Return two draws of each of the paper's stages."""
    rng, model = np.random.default_rng(seed), datasets.block_model(alpha)
    tables = [datasets.contract(model, x) for x in datasets.PAPER_STAGES for _ in range(2)]
    return [fm.as_graph(datasets.sample(x, random_state=rng), "bipartite") for x in tables]


def paper(options: argparse.Namespace) -> Iterator[Row]:
    for alpha, published_merges in ((0.1, 20), (0.3, 20), (0.6, 0)):
        histories = [fm.track(stages(alpha, seed)) for seed in range(max(options.draws // 4, 1))]
        flagged = np.array([x.table()["change_p_value"][1:] <= 0.01 for x in histories])
        merges, repeats = flagged[:, 1::2], flagged[:, ::2]
        what = f"the paper's stages, α = {alpha}"
        judgement = rate_at_least(merges.sum(), merges.size, (published_merges, 20))
        yield f"merges found: {what}", f"{merges.sum()} of {merges.size}", *judgement
        yield _unflagged_row(f"repeats of {what}", (~repeats).ravel().tolist(), (25, 25))


def speed(options: argparse.Namespace) -> Iterator[Row]:
    for n, published_ratio in ((100_000, 3.8), (1_000_000, 3.9)):
        first, second, _ = changed(CHANGES[0], n, 0)
        calls = partial(fm.compare, first, second), partial(fm.multiscale, first)
        compare, multiscale = timing.interleaved(calls, 1)
        what = f"{first.n_edges:,} edges in {duration(compare)}: multiple of multiscale's time"
        yield published.judge(what, compare / multiscale, published_ratio, times)


def graspologic(options: argparse.Namespace) -> Iterator[Row]:
    try:
        from graspologic.inference import latent_position_test
    except ImportError:
        yield "latent_position_test", "skipped: pip install graspologic", *NOT_JUDGED
        return
    groups = np.arange(400) % 4
    cases = {
        "a new draw": groups,
        "5% moved": np.where(np.arange(400) < 20, (groups + 1) % 4, groups),
    }
    for case, later in (cases | {"two merged": groups % 3}).items():
        rows = []
        for seed in range(options.draws):
            rng = np.random.default_rng(seed)
            pair = [
                simple(400, *models.blocks(x, np.ones(400), 4000, 0.3, rng))
                for x in (groups, later)
            ]
            dense = [matrix.toarray() for matrix in pair]
            our_seconds, ours = timing.timed(partial(fm.compare, *pair))
            peer_seconds, theirs = timing.timed(
                partial(latent_position_test, *dense, n_components=4, n_bootstraps=200)
            )
            rows.append([ours.p_value <= 0.01, theirs.pvalue <= 0.01, our_seconds, peer_seconds])
        flags, seconds = np.sum(rows, axis=0)[:2].astype(int), np.median(rows, axis=0)[2:]
        our_time, peer_time = map(duration, seconds)
        measured = f"{flags[0]} in {our_time}; graspologic {flags[1]} in {peer_time}"
        yield f"flagged of {options.draws}, 400 vertices: {case}", measured, *NOT_JUDGED


def main(parser: argparse.ArgumentParser) -> int:
    return checks.run(parser, 20, same, parts, power, paper, speed, graspologic)
