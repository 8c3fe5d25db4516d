"""Time the main calls beside their peers on real graphs.

Each graph is made undirected and 0/1, and is renumbered at random. Exits with 1 on a regression
from the published figures, or if a check of equal accuracy fails.
"""

import argparse
from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

import fastfmod as fm

from .. import folders, published, timing
from ..report import Row, duration, machine, note, print_checks, print_table
from ..suite.inputs import degree_scaled
from ..suite.quality import modularity_of
from . import rivals, trials
from .cases import Q_TOLERANCE, SVD_ERROR

CALLS = "`f_modularity`", "`communities`", "`multiscale`"
HEADERS = {
    "plm": ("graph", "edges", "PLM", *CALLS, "Q, ours and PLM's"),
    "infomap": ("graph", "edges", "Infomap", "`multiscale`"),
    "arpack": ("graph", "edges", "ARPACK", "`randomized_svd`", "error, ours and ARPACK's"),
}
_RANK = 64
_SOCIAL = ("blogcatalog", "email-Enron", "gowalla", "slashdot0902")
_EDGE_ROUNDING = 1000  # the manual may round a graph's number of edges to this


class Measurement(NamedTuple):
    """The times on one graph: the peer's, and ours in the order of the header's columns."""

    theirs: float
    ours: list[float]
    accuracy: str = ""
    accurate: bool = True


def _beside_plm(matrix: Any, rounds: int) -> Measurement:
    graph = fm.as_graph(matrix)
    plms = [call for settings in rivals.plm(matrix, refine=True) for call in settings.values()]
    calls = [partial(step, graph) for step in (fm.f_modularity, fm.communities, fm.multiscale)]
    seconds = timing.interleaved([*calls, *plms], rounds)
    ours, theirs = seconds[: len(calls)], seconds[len(calls) :]
    plm = plms[int(np.argmin(theirs))]
    our_q = fm.communities(graph).modularity
    plm_q = np.mean([modularity_of(matrix, plm()) for _ in range(3)])
    return Measurement(min(theirs), ours, f"{our_q:.3f}, {plm_q:.3f}", our_q >= plm_q - Q_TOLERANCE)


def _beside_infomap(matrix: Any, rounds: int) -> Measurement:
    ours = timing.interleaved([partial(fm.multiscale, fm.as_graph(matrix))], rounds)
    theirs = [timing.timed(rivals.infomap(matrix, parallel=on).run)[0] for on in (False, True)]
    return Measurement(min(theirs), ours)


def _beside_arpack(matrix: Any, rounds: int) -> Measurement:
    matrix = degree_scaled(matrix)
    # The reference is a tight solve of ours, because Lanczos can miss copies of a repeated value.
    # Every solver's values are lower bounds. If ARPACK's exceed the reference, the reference is
    # wrong by that much, and the excess is added to our error.
    exact = fm.linalg.randomized_svd(matrix.astype(np.float64), _RANK, tol=1e-5, max_iter=2000)[1]
    shortfalls = []

    def error(values: Any) -> float:
        shortfalls.append(1 - np.sort(abs(values))[::-1] / exact)
        return float(shortfalls[-1].max())

    ours = partial(fm.linalg.randomized_svd, matrix, _RANK, tol=SVD_ERROR)
    settings, attempt = rivals.arpack(matrix, _RANK), partial(trials.run_trial, error)
    accurate = trials.accurate_settings([settings], SVD_ERROR, attempt)
    peer = accurate[0] if accurate else attempt(*settings.popitem())
    our_error = error(ours()[1]) - min(np.nanmin(shortfalls), 0)
    our_seconds, theirs = timing.interleaved([ours, peer.call], rounds, [np.inf, peer.seconds])
    errors = f"{our_error:.0e}, {peer.quality:.0e}"
    return Measurement(theirs, [our_seconds], errors, our_error <= SVD_ERROR)


SECTIONS = {"plm": _beside_plm, "infomap": _beside_infomap, "arpack": _beside_arpack}


def _judge(section: str, name: str, n_edges: int, result: Measurement) -> Iterator[Row]:
    header = HEADERS[section]
    peer = header[2]
    # Another graph may have the name of a published one, so the size must match too.
    published_edges = published.figure(header, name, "edges")
    is_published = published_edges is not None and abs(published_edges - n_edges) < _EDGE_ROUNDING

    def figure(column: str) -> float | None:
        return published.figure(header, name, column) if is_published else None

    for call, seconds in zip(header[3:], result.ours, strict=False):
        what = f"{name}: {call} beside {peer}"
        pair = figure(call), figure(peer)
        yield published.judge_beside_peer(what, (seconds, result.theirs), pair)
    if result.accuracy:
        # The SVD must meet its tolerance on any graph, but either search may win on a new one.
        passes = result.accurate if is_published or section == "arpack" else None
        yield f"{name}: {header[-1]}", result.accuracy, "", passes


def _ratio(ratio: float) -> str:
    return f"**{ratio:.3g}**" if ratio > 1 else f"{ratio:.3g}"


def _print_times(
    header: published.Header,
    results: dict[str, Measurement],
    n_edges: dict[str, int],
    social: list[str],
) -> None:
    groups = {
        "other graphs": [name for name in results if name not in social],
        "social graphs": [name for name in results if name in social],
    }
    rows = []
    for title, names in groups.items():
        ratios = []
        for name in names:
            theirs, ours, accuracy, _ = results[name]
            ratios.append([seconds / theirs for seconds in ours])
            cells = [f"{duration(seconds)} ({_ratio(seconds / theirs)})" for seconds in ours]
            rows.append([name, f"{n_edges[name]:,}", duration(theirs), *cells, accuracy])
        if names:
            means = [_ratio(geometric_mean(column)) for column in zip(*ratios, strict=True)]
            rows.append([f"*{title}, geometric mean*", "", "", *means, ""])
    print_table(header, (row[: len(header)] for row in rows))


def main(parser: argparse.ArgumentParser) -> int:
    folders.add_options(parser, required=True)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, help="the peers to run")
    parser.add_argument("--social", nargs="+", default=_SOCIAL, help="graphs to report as a group")
    timing.add_rounds(parser)
    options = parser.parse_args()

    tables: dict[str, dict[str, Measurement]] = {}
    n_edges, checks = {}, []
    for name, graph in folders.graphs(options):
        matrix = folders.plain(graph)
        n_edges[name] = matrix.nnz // 2
        for section in options.only or SECTIONS:
            if section == "arpack" and matrix.shape[0] <= 2 * _RANK:
                note(f"{name}: too small for an SVD at rank {_RANK}")
                continue
            result = SECTIONS[section](matrix, options.rounds)
            note(f"{name}, {section}: {result}")
            tables.setdefault(section, {})[name] = result
            checks.extend(_judge(section, name, n_edges[name], result))
    for section, results in tables.items():
        _print_times(HEADERS[section], results, n_edges, options.social)
    status = print_checks(checks)
    print(machine(), published.hardware_note())
    return status
