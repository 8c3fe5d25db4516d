"""How often noise scores 0, and a planted graph gets its rank, by kind. Exits 1 on a miss."""

import argparse
import itertools
from collections.abc import Callable

import numpy as np

import fastfmod as fm

from ..report import note, print_table
from .kinds import KINDS, SHAPES, WEIGHTS, Kind

_OF_ALL_NOISE, _OF_EACH_KIND = 0.97, 0.9
# Vertices, taken in turn. At degree 20, a planted graph is dense only while it is small.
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


def _grid(title: str, right: Callable[[Kind, int, np.random.Generator], bool], draws: int) -> float:
    """Print each kind's right draws. Returns the share of all, or 0 if some kind has too few."""
    counts = {}
    for index, kind in enumerate(KINDS):
        seeds = np.random.default_rng(index).spawn(draws)
        missed = [draw for draw, rng in enumerate(seeds) if not right(kind, draw, rng)]
        counts[kind] = draws - len(missed)
        note(f"{title}: {kind}: missed the draws {missed}")
    rows = (
        [
            f"{shape}, {'dense' if dense else 'sparse'}{', loops' * loops}",
            *(str(counts[Kind(weights, shape, dense, loops)]) for weights in WEIGHTS),
        ]
        for shape, dense, loops in itertools.product(SHAPES, (False, True), (False, True))
        if Kind("0/1", shape, dense, loops) in counts
    )
    print_table((f"{title}, of {draws}", *WEIGHTS), rows)
    share, least = sum(counts.values()) / (draws * len(counts)), min(counts.values()) / draws
    print(f"{share:.1%} of all {draws * len(counts):,} draws; {least:.0%} of the worst kind's.\n")
    return share if least >= _OF_EACH_KIND else 0


def main(parser: argparse.ArgumentParser) -> int:
    parser.add_argument("--draws", type=int, default=20, help="graphs of each kind")
    draws = parser.parse_args().draws
    quiet = _grid("noise scored 0", _noise, draws) >= _OF_ALL_NOISE
    return int(not (_grid("planted rank found", _planted, draws) and quiet))
