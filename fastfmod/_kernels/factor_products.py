"""Kernels for factors of D: building sparse memberships, and evaluating D at given pairs.

A sparse factor is a CSR matrix of vertices by communities. Each row holds the vertex's shares in a
few of very many communities.
"""

import numpy as np

from . import vector as vec
from .jit import Array, kernel
from .matrix import Matrix, stride_of
from .vector import Width

# A vertex keeps only its heaviest communities: one for every EDGES_PER_SHARE edges, within the two
# bounds below. More shares describe a vertex more exactly, but cost memory and time.
EDGES_PER_SHARE = 3
# The lower bound. It decides the memory that is reserved for vertices of low degree.
MIN_SHARES = 8
# The upper bound. It limits the time that a hub takes, and drops the hub's lightest communities.
_MAX_SHARES = 48
_ONE = np.uint64(1)


@kernel
def neighbour_shares(
    matrix: Matrix,
    row_labels: Array,
    col_labels: Array,
    own_weight: float,
    out: Matrix,
    scratch: tuple[Array, Array],
    start: int,
    stop: int,
) -> int:
    """Compute the shares of rows ``start`` to ``stop`` in the communities of their neighbours.

        θ[u, k] ∝ Σ_v A[u, v] · [col_labels[v] = k] + own_weight · [row_labels[u] = k]

    A is ``matrix``. Only the heaviest communities of a row
    are kept, and their shares are scaled to sum to 1.

    Shapes: ``row_labels`` and ``out.indptr`` are (rows,), ``col_labels`` is (columns,), ``sums``
    is (communities,) and ``seen`` is (communities + 1,). ``out.indices`` and ``out.data`` must fit
    all shares of the range.

    Writes the entries of θ to ``out.indices`` and ``out.data`` from position 0, and its row
    lengths to ``out.indptr``. ``scratch`` is (``sums``, ``seen``); ``sums`` must be all 0, and
    is left so. Returns the number of entries written.
    """
    indptr, indices, data = matrix
    lengths, out_labels, out_shares = out
    sums, seen = scratch
    stride = stride_of(data)
    n_written = np.uint64(0)
    for row in range(np.uint64(start), np.uint64(stop)):
        # Sum the row's weight by community. The 1e-30 keeps a seen community's sum above 0.
        seen[0], sums[row_labels[row]] = row_labels[row], own_weight
        count = _ONE
        for edge in range(indptr[row], indptr[row + _ONE]):
            label = col_labels[indices[edge]]
            before = sums[label]
            seen[count], sums[label] = label, before + data[edge * stride] + np.float32(1e-30)
            count += np.uint64(before == 0)
        allowed = np.int64(indptr[row + _ONE] - indptr[row]) // EDGES_PER_SHARE
        kept = min(count, np.uint64(min(max(allowed, MIN_SHARES), _MAX_SHARES)))
        # Keep the first communities, then let each heavier one replace the lightest kept.
        end, lightest = n_written + kept, n_written
        for slot in range(kept):
            out_labels[n_written + slot] = seen[slot]
            out_shares[n_written + slot] = sums[seen[slot]]
            lightest = n_written + slot if sums[seen[slot]] < out_shares[lightest] else lightest
            sums[seen[slot]] = 0
        for slot in range(kept, count):
            label = seen[slot]
            weight, sums[label] = sums[label], 0
            if weight > out_shares[lightest]:
                out_labels[lightest], out_shares[lightest] = label, weight
                for position in range(n_written, end):
                    lightest = position if out_shares[position] < out_shares[lightest] else lightest
        total = np.float32(0)
        for position in range(n_written, end):
            total += out_shares[position]
        scale = np.float32(1) / total
        for position in range(n_written, end):
            out_shares[position] *= scale
        lengths[row] = kept
        n_written = end
    return np.int64(n_written)


@kernel
def community_sums(
    memberships: Matrix, first_weights: Array, second_weights: Array, out: Array
) -> None:
    """Sum two vectors of vertex weights by community: out += θᵀ [first_weights, second_weights].

    θ is ``memberships``, of shape (vertices, communities).
    Both weights are (vertices,), and ``out`` is (communities, 2). Writes ``out``.
    """
    indptr, labels, shares = memberships
    stride = stride_of(shares)
    for row in range(np.uint64(len(first_weights))):
        first, second = first_weights[row], second_weights[row]
        if first == 0 and second == 0:
            continue
        for position in range(indptr[row], indptr[row + _ONE]):
            out[labels[position], 0] += first * shares[position * stride]
            out[labels[position], 1] += second * shares[position * stride]


@kernel
def sparse_products(
    row_memberships: Matrix,
    col_memberships: Matrix,
    affinity: Array,
    rows: Array,
    columns: Array,
    out: Array,
    dense_row: Array,
    start: int,
    stop: int,
) -> None:
    """Evaluate a product of sparse factors at pairs ``start`` to ``stop``.

        out[i] = Σ_k θ[rows[i], k] · affinity[k] · φ[columns[i], k]

    θ is ``row_memberships``, and φ is ``col_memberships``.
    Consecutive pairs of one row share the work of expanding that row into ``dense_row``.

    Shapes: ``affinity`` and ``dense_row`` are (communities,); ``rows``, ``columns`` and ``out`` are
    (pairs,). Writes ``out``. ``dense_row`` is scratch: it must be all 0, and is left so.
    """
    row_indptr, row_labels, row_shares = row_memberships
    col_indptr, col_labels, col_shares = col_memberships
    row_stride, col_stride = stride_of(row_shares), stride_of(col_shares)
    for pair in range(start, stop):
        # Prefetch the offsets of a later column, and the entries of a nearer one.
        vec.prefetch(col_indptr, columns[min(pair + 24, stop - 1)] >> 4, (0,))
        line = np.int64(col_indptr[columns[min(pair + 12, stop - 1)]]) >> 4
        vec.prefetch(col_labels, line, (0,))
        vec.prefetch(col_shares, line if col_stride else 0, (0,))
        row, column = rows[pair], columns[pair]
        value = np.float32(0)
        first, last = row_indptr[row], row_indptr[row + _ONE]
        if pair == start or rows[pair - 1] != row:
            for row_entry in range(first, last):
                label = row_labels[row_entry]
                dense_row[label] = row_shares[row_entry * row_stride] * affinity[label]
        for col_entry in range(col_indptr[column], col_indptr[column + _ONE]):
            value += dense_row[col_labels[col_entry]] * col_shares[col_entry * col_stride]
        out[pair] = value
        if pair + 1 == stop or rows[pair + 1] != row:
            for row_entry in range(first, last):
                dense_row[row_labels[row_entry]] = 0


@kernel
def dense_products(
    left: Array,
    right: Array,
    affinities: Array,
    width: Width,
    rows: Array,
    columns: Array,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """Evaluate a product of dense factors at pairs ``start`` to ``stop``.

        out[i] = Σ_k left[rows[i], k] · affinities[fold of rows[i], k] · right[columns[i], k]

    Shapes: ``left`` and ``right`` are (vertices of the stack, width), ``affinities`` is
    (folds, width), and ``rows``, ``columns`` and ``out`` are (pairs,). Writes ``out``.
    """
    fold_size = np.uint32(len(left) // len(affinities))
    for pair in range(start, stop):
        later = min(pair + 8, stop - 1)
        vec.prefetch(left, rows[later], width)
        vec.prefetch(right, columns[later], width)
        row = rows[pair]
        scaled_row = vec.load(left, row, width) * vec.load(affinities, row // fold_size, width)
        out[pair] = vec.total(scaled_row * vec.load(right, columns[pair], width))
