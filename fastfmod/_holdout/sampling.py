"""Holding out a random share of a table's observations.

The random number of a pair is a hash of its two vertices. So the split needs no stored mask, and a
matrix and its transpose can be split independently with the same result.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._graphs.csr import Csr, compact_and_shrink, indptr_from_lengths, read_only
from .._graphs.table import Table
from .._kernels import holdout
from .._kernels.holdout import Draws, Part
from .._kernels.jit import Array
from .._runtime.checks import draw_seed
from .._runtime.parallel import run

# The folds of plain cross-validation. More train each fit on more of the data, but need more fits.
_N_CROSS_VALIDATION_FOLDS = 5
# Empty ids make the kernel hash the positions of rows and columns.
_NO_IDS = np.empty(0, np.uint32)


class PairHash(NamedTuple):
    """A seeded hash that gives each pair of vertices a uniform number in [0, 1).

    With ``unordered_pairs``, (u, v) and (v, u) get the same number.
    """

    unordered_pairs: bool
    seed: np.uint64

    def uniforms(self, first: Array, second: Array) -> Array:
        """Return the number of each pair of ids (first[i], second[i]), be it an edge or not."""
        out = np.empty(len(first))
        ids = (read_only(side.astype(np.uint32, copy=False)) for side in (first, second))
        holdout.pair_uniforms(*ids, self.unordered_pairs, self.seed, out)
        return out


class FoldDraw(NamedTuple):
    """Fold i holds out the cells whose ``fold_hash`` is in [lows[i], lows[i] + 0.1).

    Those whose ``validation_hash`` is at least 0.5 are its validation cells.
    """

    fold_hash: PairHash
    lows: Array
    validation_hash: PairHash


def split_table(
    table: Table,
    pair_hash: PairHash,
    lows: Array,
    share: float,
    ids: tuple[Array, Array] | None = None,
) -> tuple[Table, Table]:
    """Split a table into a kept and a held-out part. Counts are split event by event.

    Parameters
    ----------
    table : Table
        One matrix, or a stack of folds.
    pair_hash : PairHash
        Gives each observation its uniform number.
    lows : ndarray of shape (n_folds,)
        Fold i holds out the observations whose number is in [lows[i], lows[i] + share).
    share : float
        The share that is held out.
    ids : pair of uint32 arrays, default=None
        The id to hash for each row and each column. By default, its position within its fold.

    Returns
    -------
    kept, held_out : Table
    """
    if ids is None and table.n_folds > 1:
        n_rows, n_cols = table.fold_shape
        ids = (
            np.tile(np.arange(n_rows, dtype=np.uint32), table.n_folds),
            np.tile(np.arange(n_cols, dtype=np.uint32), table.n_folds),
        )
    row_ids, col_ids = map(read_only, ids or (_NO_IDS, _NO_IDS))
    loop_weight = 2 if table.undirected else 1  # An undirected self-loop is stored doubled.
    event_weight = table.event_weight or 0.0
    draws = Draws(row_ids, col_ids, False, loop_weight, event_weight, *pair_hash, lows, share)
    matrices, row_sums = _split_csr(table.csr, draws)
    transposes: list[Csr] | list[None] = [None, None]
    col_sums = row_sums
    if not table.undirected:
        draws = draws._replace(row_ids=col_ids, col_ids=row_ids, transposed=True)
        transposes, col_sums = _split_csr(table.transposed, draws)
    form = table.undirected, table.event_weight
    kept, held_out = (
        Table(matrices[i], row_sums[i], col_sums[i], *form, transposes[i], table.n_folds)
        for i in (0, 1)
    )
    return kept, held_out


def cross_validation(matrix: Any, unit: str, rng: np.random.Generator) -> Iterator[tuple[Any, Any]]:
    """Yield the (training, held-out) SciPy matrices of each fold of a five-fold split."""
    table = Table.of_matrix(matrix.astype(np.float64))
    table = replace(table, event_weight=1.0 if unit == "edges" else None)
    pair_hash = PairHash(False, draw_seed(rng))
    n_folds = _N_CROSS_VALIDATION_FOLDS
    for fold in range(n_folds):
        train, held_out = split_table(table, pair_hash, np.array([fold / n_folds]), 1 / n_folds)
        yield train.csr.to_scipy(), held_out.csr.to_scipy()


def _split_csr(csr: Csr, draws: Draws) -> tuple[list[Csr], list[Array]]:
    """Run the split kernel on every chunk. Return the [kept, held-out] matrices and row sums."""
    uniform = csr.is_uniform and not draws.event_weight  # Both parts then share the one weight.
    lengths = np.empty((2, csr.shape[0]), np.uint32)
    sums = [np.empty(csr.shape[0]), np.empty(csr.shape[0])]
    # Each chunk writes its kept entries to its own slice. The gaps are closed afterwards.
    slices = [csr.entry_slice(*rows) for rows in csr.chunks]
    indices = np.empty(csr.nnz, np.uint32)
    data = csr.weights.copy() if uniform else np.empty(csr.nnz, csr.data.dtype)

    def split_chunk(chunk: int) -> tuple[int, Array, Array]:
        entries = slices[chunk]
        kept = Part(indices[entries], data if uniform else data[entries], lengths[0], sums[0])
        held_data = data if uniform else np.empty_like(kept.data)
        held = Part(np.empty_like(kept.indices), held_data, lengths[1], sums[1])
        n_kept, n_held = holdout.split(csr.arrays, draws, kept, held, *csr.chunks[chunk])
        return n_kept, held.indices[:n_held].copy(), held.data[:n_held].copy()

    counts, held_indices, held_data = zip(*run(split_chunk, range(len(slices))), strict=True)
    kept = (
        compact_and_shrink(indices, slices, counts),
        csr.weights if uniform else compact_and_shrink(data, slices, counts),
    )
    held = np.concatenate(held_indices), csr.weights if uniform else np.concatenate(held_data)
    return [
        Csr(indptr_from_lengths(lengths[0]), *kept, csr.shape),
        Csr(indptr_from_lengths(lengths[1]), *held, csr.shape),
    ], sums
