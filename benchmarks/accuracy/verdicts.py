"""Check how often noise scores 0 and a planted graph gets its rank, for each kind of graph.

Exits with 1 on a regression.
"""

import argparse
import itertools
from collections.abc import Callable

import numpy as np

import fastfmod as fm

from ..report import note, print_table
from . import checks
from .checks import Row, rate_at_least
from .kinds import KINDS, SHAPES, WEIGHTS, Kind

_DRAWS = 20
# Numbers of vertices, taken in turn, by whether the kind is dense.
# At degree 20, a planted graph is dense only while it is small.
_NOISE_SIZES = {False: (50, 200, 1000, 3000, 100, 500, 2000, 700, 5000), True: (50, 120, 300, 80)}
_PLANTED_SIZES = {False: (2000, 400, 5000, 1000), True: (100, 150, 60)}
_LARGEST = {False: 50_000, True: 1000}  # for one draw of each kind


def _size(sizes: tuple[int, ...], draw: int) -> int:
    return sizes[draw % len(sizes)]


def _noise(kind: Kind, draw: int, rng: np.random.Generator) -> bool:
    n = _size(_NOISE_SIZES[kind.dense], draw) if draw != 9 else _LARGEST[kind.dense]
    score = fm.f_modularity(kind.noise(n, rng), random_state=rng)
    return score.rank == 1 and score.value == 0


def _planted(kind: Kind, draw: int, rng: np.random.Generator) -> bool:
    n = _size(_PLANTED_SIZES[kind.dense], draw) if draw != 9 or kind.dense else _LARGEST[False]
    k = int(rng.integers(2, min(n // 25, 12) + 1))
    return fm.f_modularity(kind.planted(n, k, rng), random_state=rng).rank == k


def _grid(title: str, right: Callable[..., bool], draws: int) -> list[int]:
    """Print and return the number of right draws of each kind."""
    counts = {}
    for index, kind in enumerate(KINDS):
        seeds = np.random.default_rng(index).spawn(draws)
        missed = [draw for draw, rng in enumerate(seeds) if not right(kind, draw, rng)]
        counts[kind] = draws - len(missed)
        note(f"{title}: {kind}: missed the draws {missed}")
    rows = (
        [
            f"{shape}, {'dense' if dense else 'sparse'}{', loops' if loops else ''}",
            *(str(counts[Kind(weights, shape, dense, loops)]) for weights in WEIGHTS),
        ]
        for shape, dense, loops in itertools.product(SHAPES, (False, True), (False, True))
        if Kind("0/1", shape, dense, loops) in counts
    )
    print_table((f"{title}, of {draws}", *WEIGHTS), rows)
    return list(counts.values())


def main(parser: argparse.ArgumentParser) -> int:
    parser.add_argument("--draws", type=int, default=_DRAWS, help="graphs of each kind")
    draws = parser.parse_args().draws
    rows: list[Row] = []
    # The published counts are for all kinds together, and for the worst kind.
    for title, right, published_all, published_worst in (
        ("noise scored 0", _noise, (1672, 1680), (19, 20)),
        ("planted rank found", _planted, (1679, 1680), (19, 20)),
    ):
        counts = _grid(title, right, draws)
        n_right, total, worst = sum(counts), draws * len(counts), min(counts)
        measured = f"{n_right / total:.1%} of {total:,}"
        rows.append((title, measured, *rate_at_least(n_right, total, published_all)))
        judgement = rate_at_least(worst, draws, published_worst)
        rows.append((f"{title}, worst kind", f"{worst} of {draws}", *judgement))
    return checks.report(rows, draws, _DRAWS)
