"""Splitting many communities at once, each by Louvain's method on its own edges."""

from typing import NamedTuple

import numpy as np

from .._graphs.csr import Csr, read_only, row_chunks
from .._kernels import moves
from .._kernels.jit import Array
from .._runtime.parallel import run
from .groups import coarsened, count_of, ranks_by_parent, singletons, sorted_by_label
from .network import Network, scratch_for
from .optimiser import Optimiser

_TWO_BATCHES = 1 << 19  # matrix entries; smaller batches spend their time in Python


class Children(NamedTuple):
    """The parts into which each community was split.

    Attributes:
        labels: Each vertex's part, numbered from 0 within its community.
        resolutions: The resolution at which each community was split.
        counts: Each community's number of parts.
        inside: The share of each community's weight that lies within its parts.
        chance: The share that the degrees alone would put there.
    """

    labels: Array
    resolutions: Array
    counts: Array
    inside: Array
    chance: Array


def split_communities(
    network: Network, labels: Array, resolutions: Array, rng: np.random.Generator
) -> Children:
    """Split each community at up to its resolution. A resolution of 0 leaves it whole.

    The limit is the resolution at which the community adds 0 to Q, as a whole graph does at 1.
    Above that, even a clique falls apart. A resolution within half of the limit is raised to it,
    which spares a further try.
    """
    wanted = np.flatnonzero(resolutions)
    numbers = np.full(len(resolutions), len(wanted), np.uint32)  # the others go last, as one
    numbers[wanted] = singletons(len(wanted))
    members, starts, entries = sorted_by_label(network.csr, numbers[labels])
    places = np.empty_like(members)
    places[members] = singletons(network.size)
    found = Children(np.zeros_like(labels), *np.zeros((4, len(resolutions))))
    found.counts[:] = 1

    def split_batch(task: tuple[tuple[int, int], np.random.Generator]) -> None:
        (first, last), rng = task
        vertices, communities = members[starts[first] : starts[last]], wanted[first:last]
        csr, weights = _induced(network.csr, members, places, starts, entries, first, last)
        bounds = starts[first : last + 1].astype(np.intp) - int(starts[first])
        masses = network.masses.take(vertices, axis=0)
        batch = _split(csr, masses, network.scale, bounds, weights, resolutions[communities], rng)
        found.labels[vertices] = batch.labels
        for column, values in zip(found[1:], batch[1:], strict=True):
            column[communities] = values

    work = int(entries[len(wanted)])
    count = 2 * -(-work // _TWO_BATCHES) if work > _TWO_BATCHES // 16 else 1
    batches = row_chunks(entries[: len(wanted) + 1], count) if len(wanted) else []
    run(split_batch, list(zip(batches, rng.spawn(len(batches)), strict=True)))
    return found


def quick_louvain(network: Network, rng: np.random.Generator) -> tuple[Array, Network]:
    """Return the labels of a quick Louvain partition, and the network of its communities."""
    optimiser = Optimiser(rng, quick=True)
    labels = optimiser.moved(network, optimiser.louvain(network))
    # The last moves can show that two communities are halves of one.
    coarse = network.contracted(labels)
    groups = optimiser.louvain(coarse)
    return groups[labels], coarse if count_of(groups) == coarse.size else coarse.contracted(groups)


def _induced(
    csr: Csr, members: Array, places: Array, starts: Array, entries: Array, first: int, last: int
) -> tuple[Csr, Array]:
    """Return the edges inside a span of communities, and the sum of each one's entries."""
    size, room = int(starts[last] - starts[first]), int(entries[last] - entries[first]) + 1
    indptr, indices = np.zeros(size + 1, np.uint64), np.empty(room, np.uint32)
    data, weights = np.empty(1 if csr.is_uniform else room, np.float32), np.empty(last - first)
    moves.induce(*csr.arrays, members, places, starts, indptr, indices, data, weights, first, last)
    count = int(indptr[-1])
    data = csr.weights if csr.is_uniform else data[:count]
    return Csr(indptr, indices[:count], data, (size, size)), weights


def _split(
    csr: Csr,
    masses: Array,
    scale: float,
    bounds: Array,
    weights: Array,
    resolutions: Array,
    rng: np.random.Generator,
) -> Children:
    """Split communities that have no edges between them. Their vertices start at ``bounds``."""
    sizes, starts = np.diff(bounds), bounds[:-1]
    products = np.maximum(np.add.reduceat(masses, starts).prod(axis=1), 1e-300)
    limits = weights / 2 / (scale * products)
    resolutions = np.where(2 * resolutions < limits, resolutions, limits)
    # The null model multiplies two masses, so scaling them gives each community its own resolution.
    scaled = read_only(masses * np.repeat(np.sqrt(resolutions), sizes)[:, None])
    network = Network(csr, scaled, scale, weights.sum() / 2 or 1.0, scratch_for(csr))
    parts, coarse = quick_louvain(network, rng)

    parents = coarsened(np.repeat(singletons(len(sizes)), sizes), parts)
    counts = np.bincount(parents)
    within = ranks_by_parent(parents) - (np.cumsum(counts) - counts)[parents]
    between = np.bincount(parents, coarse.csr.column_sums())
    chance = np.bincount(parents, coarse.masses[:, 0] * coarse.masses[:, 1])
    return Children(
        labels=within[parts],
        resolutions=resolutions,
        counts=counts,
        inside=1 - between / np.maximum(weights, 1e-300),
        chance=chance / np.maximum(resolutions * products, 1e-300),
    )
