"""Splitting many communities at once, each by Louvain's method on the edges inside it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._graphs.csr import Csr, read_only, row_chunks
from .._kernels import moves
from .._kernels.jit import Array
from .._kernels.matrix import Matrix
from .._runtime.parallel import run
from .labels import (
    count_labels,
    labels_of_parts,
    number_by_parent,
    renumber_in_place,
    singletons,
    sort_by_label,
)
from .network import Network, make_scratch
from .optimiser import Optimiser

# Communities are split in an even number of batches, of up to about this many matrix entries.
# Smaller batches spend their time in Python, and larger ones give the threads fewer tasks.
_ENTRIES_PER_BATCH = 1 << 18
# Up to this many entries in all make a single batch. It makes the same trade for small graphs.
_MAX_SINGLE_BATCH_ENTRIES = 1 << 15
# The most vertices of a stray part. More would absorb real small communities.
_MAX_STRAY_SIZE = 3


class Children(NamedTuple):
    """The parts into which n vertices in k communities were split.

    Attributes
    ----------
    labels : ndarray of shape (n,)
        Each vertex's part, numbered from 0 within its community.
    resolutions : ndarray of shape (k,)
        The resolution at which each community was split.
    counts : ndarray of shape (k,)
        Each community's number of parts.
    inside : ndarray of shape (k,)
        The share of the weight inside each community that is also inside its parts.
    expected : ndarray of shape (k,)
        The value of that share under the null model.
    """

    labels: Array
    resolutions: Array
    counts: Array
    inside: Array
    expected: Array


def split_communities(
    network: Network, labels: Array, resolutions: Array, rng: np.random.Generator
) -> Children:
    """Split each community at its own resolution. A resolution of 0 leaves it whole.

    A community's resolution is capped where it adds 0 to Q, as a whole graph does at resolution 1.
    Above that, even a clique falls apart.
    A resolution of at least half the cap is raised to the cap, which saves a further attempt.
    """
    to_split = np.flatnonzero(resolutions)
    n_to_split = len(to_split)
    # The communities to split are sorted to the front, and all others share the last key.
    sort_keys = np.full(len(resolutions), n_to_split, np.uint32)
    sort_keys[to_split] = singletons(n_to_split)
    members, starts, entry_starts = sort_by_label(network.csr, sort_keys[labels])
    positions = np.empty_like(members)
    positions[members] = singletons(network.size)
    result = Children(np.zeros_like(labels), *np.zeros((4, len(resolutions))))
    result.counts[:] = 1

    def split_and_store(task: tuple[tuple[int, int], np.random.Generator]) -> None:
        (start, stop), rng = task
        vertices = members[starts[start] : starts[stop]]
        communities = to_split[start:stop]
        # Copy the edges inside these communities into one block-diagonal matrix.
        capacity, source = int(entry_starts[stop] - entry_starts[start]) + 1, network.csr
        indptr, weights = np.zeros(len(vertices) + 1, np.uint64), np.empty(stop - start)
        data = source.weights.copy() if source.is_uniform else np.empty(capacity, np.float32)
        out = Matrix(indptr, np.empty(capacity, np.uint32), data)
        moves.induced_subgraphs(
            source.arrays, members, positions, starts, out, weights, start, stop
        )
        data = data if source.is_uniform else data[: indptr[-1]]
        csr = Csr(indptr, out.indices[: indptr[-1]], data, (len(vertices), len(vertices)))

        degrees = network.degrees.take(vertices, axis=0)
        subgraphs = Network(
            csr, degrees, network.null_scale, weights.sum() / 2 or 1.0, make_scratch(csr)
        )
        bounds = starts[start : stop + 1].astype(np.intp) - int(starts[start])
        batch = _split_batch(subgraphs, bounds, weights, resolutions[communities], rng)
        result.labels[vertices] = batch.labels
        for column, values in zip(result[1:], batch[1:], strict=True):
            column[communities] = values

    n_entries = int(entry_starts[n_to_split])
    n_batches = 1
    if n_entries > _MAX_SINGLE_BATCH_ENTRIES:
        n_batches = 2 * math.ceil(n_entries / (2 * _ENTRIES_PER_BATCH))
    batches = row_chunks(entry_starts[: n_to_split + 1], n_batches) if n_to_split else []
    run(split_and_store, list(zip(batches, rng.spawn(len(batches)), strict=True)))
    return result


def quick_louvain(network: Network, rng: np.random.Generator) -> tuple[Array, Network]:
    """Return the labels of a quick Louvain partition, and the network of its communities."""
    optimiser = Optimiser(rng, quick=True)
    labels = optimiser.move_vertices(network, optimiser.louvain(network))
    # Those last moves can reveal that two communities are halves of one, so merging is tried again.
    coarse = network.contracted(labels)
    merged = optimiser.louvain(coarse)
    if count_labels(merged) != coarse.size:
        coarse = coarse.contracted(merged)
    return merged[labels], coarse


def _split_batch(
    network: Network, bounds: Array, weights: Array, resolutions: Array, rng: np.random.Generator
) -> Children:
    """Split the communities of a block-diagonal matrix, all in one Louvain run.

    Community c has the vertices ``bounds[c]`` to ``bounds[c + 1]``.
    Its matrix entries sum to ``weights[c]``.
    """
    sizes, degrees = np.diff(bounds), network.degrees
    volume_products = np.maximum(np.add.reduceat(degrees, bounds[:-1]).prod(axis=1), 1e-300)
    caps = weights / 2 / (network.null_scale * volume_products)
    resolutions = np.where(2 * resolutions < caps, resolutions, caps)
    # The null model multiplies two degrees.
    # So scaling each by the square root gives every community its own resolution.
    scaled_degrees = read_only(degrees * np.repeat(np.sqrt(resolutions), sizes)[:, None])
    parts, coarse = quick_louvain(replace(network, degrees=scaled_degrees), rng)
    parts, coarse = _absorb_strays(parts, coarse)

    parents = labels_of_parts(np.repeat(singletons(len(sizes)), sizes), parts)
    counts = np.bincount(parents)
    sibling_numbers = number_by_parent(parents) - (np.cumsum(counts) - counts)[parents]
    weight_between = np.bincount(parents, coarse.csr.column_sums())
    part_products = np.bincount(parents, coarse.degrees[:, 0] * coarse.degrees[:, 1])
    return Children(
        labels=sibling_numbers[parts],
        resolutions=resolutions,
        counts=counts,
        inside=1 - weight_between / np.maximum(weights, 1e-300),
        expected=part_products / np.maximum(resolutions * volume_products, 1e-300),
    )


def _absorb_strays(parts: Array, coarse: Network) -> tuple[Array, Network]:
    """Let each stray part join the larger part that it has most weight to.

    A high resolution sheds weakly attached vertices, alone or in twos and threes. Such a *stray*
    has more weight to other parts than its vertices need to hold together.
    """
    sizes = np.bincount(parts)
    is_stray = (sizes <= _MAX_STRAY_SIZE) & (coarse.csr.column_sums() >= sizes)
    is_stray |= sizes == 1
    first, second = coarse.csr.row_indices(), coarse.csr.indices
    links = np.flatnonzero(is_stray[first] & ~is_stray[second])
    if not len(links):
        return parts, coarse
    links = links[np.argsort(coarse.csr.data[links], kind="stable")]
    targets = singletons(coarse.size)
    targets[first[links]] = second[links]  # The last link of each, the heaviest, is what stays.
    targets = renumber_in_place(targets)
    return targets[parts], coarse.contracted(targets)
