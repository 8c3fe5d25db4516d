"""Speed beside the peers on real graphs, each made undirected and 0/1 and renumbered at random.

Exits with 1 if a figure misses its target.
"""

import argparse
from collections.abc import Callable, Iterator
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np

import fastfmod as fm

from .. import folders, timing
from ..report import duration, machine, note, print_table
from ..suite.inputs import degree_scaled
from ..suite.quality import modularity_of
from . import contest, rivals
from .targets import SVD_ERROR

_RANK = 64
_Q_NOISE = 1e-4  # PLM's own mean of three runs moves by more
# The most that our time may be of the peer's, as a geometric mean: on social graphs, on the rest.
_MOST = {
    ("f_modularity", "PLM"): (1.5, 0.7),
    ("communities", "PLM"): (0.6, 0.3),
    ("multiscale", "PLM"): (3.5, 1.2),
}
_MOST_OF_ALL = {("multiscale", "Infomap"): 1 / 5, ("SVD", "ARPACK"): 1 / 3}
_SOCIAL = ("blogcatalog", "email-Enron", "gowalla", "slashdot0902")


class Race(NamedTuple):
    step: str
    peer: str
    ours: float
    theirs: float
    accuracy: str = ""
    accurate: bool = True


def _beside_plm(matrix: Any, rounds: int) -> Iterator[Race]:
    graph = fm.as_graph(matrix)
    plms = [call for ladder in rivals.plm(matrix, refine=True) for call in ladder.values()]
    calls = [partial(step, graph) for step in (fm.f_modularity, fm.communities, fm.multiscale)]
    score, search, multiscale, *times = timing.interleaved([*calls, *plms], rounds)
    plm = plms[int(np.argmin(times))]
    ours, theirs = calls[1]().modularity, np.mean([modularity_of(matrix, plm()) for _ in range(3)])
    kl = fm.f_modularity(graph, "kl").held_out
    yield Race("f_modularity", "PLM", score, min(times), f"held-out KL {kl:.3f}")
    quality = f"Q {ours:.4f} to {theirs:.4f}", ours >= theirs - _Q_NOISE
    yield Race("communities", "PLM", search, min(times), *quality)
    yield Race("multiscale", "PLM", multiscale, min(times), f"held-out KL {float(calls[2]()):.3f}")


def _beside_infomap(matrix: Any, rounds: int) -> Iterator[Race]:
    (ours,) = timing.interleaved([partial(fm.multiscale, fm.as_graph(matrix))], rounds)
    times = [timing.timed(rivals.infomap(matrix, parallel=on).run)[0] for on in (False, True)]
    yield Race("multiscale", "Infomap", ours, min(times))


def _beside_arpack(matrix: Any, rounds: int) -> Iterator[Race]:
    matrix = degree_scaled(matrix)
    # Not ARPACK's: Lanczos can miss copies of a repeated value. Any solver's values are lower
    # bounds, so a peer that is above these counts as accurate, and shows them up as wrong.
    exact = fm.linalg.randomized_svd(matrix.astype(np.float64), _RANK, tol=1e-5, max_iter=2000)[1]
    shortfalls = []

    def error(values: Any) -> float:
        shortfalls.append(1 - np.sort(abs(values))[::-1] / exact)
        return float(shortfalls[-1].max())

    ours = partial(fm.linalg.randomized_svd, matrix, _RANK, tol=SVD_ERROR)
    ladder, attempt = rivals.arpack(matrix, _RANK), partial(contest.trial_of, error)
    found = contest.accurate_settings([ladder], SVD_ERROR, attempt)
    peer = found[0] if found else attempt(*ladder.popitem())
    own = error(ours()[1]) - min(np.nanmin(shortfalls), 0)
    times = timing.interleaved([ours, peer.call], rounds, [np.inf, peer.seconds])
    quality = f"error {own:.0e} to {peer.quality:.0e}", own <= SVD_ERROR
    yield Race("SVD", "ARPACK", *times, *quality)


_SECTIONS: dict[str, Callable[[Any, int], Iterator[Race]]] = {
    "plm": _beside_plm,
    "infomap": _beside_infomap,
    "arpack": _beside_arpack,
}


def _report(step: str, peer: str, races: dict[str, Race], social: list[str]) -> bool:
    ratios = {name: race.ours / race.theirs for name, race in races.items()}
    rows = [
        [name, duration(race.ours), duration(race.theirs), f"{ratios[name]:.3g}", race.accuracy]
        for name, race in races.items()
    ]
    groups = {"all": (list(races), _MOST_OF_ALL.get((step, peer), np.inf))}
    if limits := _MOST.get((step, peer)):
        chosen = [name for name in races if name.split(",")[0] in social]
        groups["social"] = chosen, limits[0]
        groups["the rest"] = [name for name in races if name not in chosen], limits[1]
    met = all(race.accurate for race in races.values())
    for title, (names, most) in groups.items():
        if names:
            mean = geometric_mean(ratios[name] for name in names)
            rows.append([f"geometric mean, {title}", "", "", f"{mean:.3g}", ""])
            met &= mean <= most
    print_table(("graph", step, peer, "ours / theirs", "accuracy"), rows)
    if not met:
        note(f"Missed: {step} beside {peer}.")
    return met


def main(parser: argparse.ArgumentParser) -> int:
    folders.add_options(parser, required=True)
    parser.add_argument("--only", nargs="+", choices=_SECTIONS, help="the peers to run")
    parser.add_argument("--social", nargs="+", default=_SOCIAL, help="graphs to report as a group")
    timing.add_rounds(parser)
    options = parser.parse_args()
    tables: dict[tuple[str, str], dict[str, Race]] = {}
    for name, graph in folders.graphs(options):
        matrix = folders.plain(graph)
        name = f"{name}, {matrix.nnz // 2:,} edges"
        for section in options.only or _SECTIONS:
            if section == "arpack" and matrix.shape[0] <= 2 * _RANK:
                note(f"{name}: too small for an SVD at rank {_RANK}")
                continue
            for race in _SECTIONS[section](matrix, options.rounds):
                note(f"{name}: {race}")
                tables.setdefault(race[:2], {})[name] = race
    met = [_report(*sides, races, options.social) for sides, races in tables.items()]
    print(machine())
    return int(not all(met))
