"""The partitions worth reporting: choosing them by held-out edges, and redoing them on all."""

import math

import numpy as np

from .._kernels.jit import Array
from .._partition.groups import count_of, renumbered, singletons
from .._partition.network import Network
from .._partition.optimiser import Optimiser
from .mixing import Sample, evenly

_ERRORS, _SHARE = 3, 0.01  # a level must gain this many standard errors, and this share of all
_APART = math.log(1.5)  # and differ by this much in the entropy of its communities' sizes
_TINY = 0.05  # of the volume of an edge's typical community
_TRIAL_STEPS, _STEPS = 6, 25


def chosen(sample: Sample, entropies: dict[int, float]) -> list[int]:
    """Of these hard terms, the best, and then each that adds most while that is enough."""
    count, weights = sample.values.shape[1], sample.weights.astype(np.float64)
    taken: list[int] = []
    mixing, logs, left = evenly(count, []), np.zeros(len(weights)), list(entropies)
    while left and len(weights):
        starts = {j: 0.7 * mixing + 0.3 * np.eye(count)[j] for j in left}
        trials = {j: sample.mixed(start, _TRIAL_STEPS) for j, start in starts.items()}
        best = max(left, key=lambda j: weights @ sample.logs(trials[j]))
        mixing = sample.mixed(trials[best], _STEPS)
        before, logs = logs, sample.logs(mixing)
        gains = logs - before
        error = np.linalg.norm(weights * (gains - np.average(gains, weights=weights)))
        if weights @ gains <= (max(_ERRORS * error, _SHARE * weights @ logs) if taken else 0):
            break
        taken.append(best)
        left = [j for j in left if abs(entropies[j] - entropies[best]) > _APART]
    return taken


def entropy(labels: Array, weights: Array) -> float:
    shares = np.bincount(labels, weights) / weights.sum()
    return float(-shares @ np.log(shares + 1e-300))


def likeliest_resolution(network: Network, labels: Array) -> float:
    """The one at which Q is the likelihood of a planted partition like this (Newman, 2016)."""
    inside = np.clip(network.at(0).quality(labels), 1e-6, 1 - 1e-6)
    chance = np.clip(inside - network.at(1).quality(labels), 1e-9, 1 - 1e-9)
    within, between = inside / chance, (1 - inside) / (1 - chance)
    return float((within - between) / math.log(within / between)) if within > between else 1.0


def redone(network: Network, labels: Array, resolution: float, rng: np.random.Generator) -> Array:
    """The partition, settled on the network of all edges. Vertices without edges join the largest
    community, so that they do not count as communities of their own."""
    network, optimiser = network.at(resolution), Optimiser(rng)
    labels = optimiser.louvain(network, optimiser.moved(network, labels))
    if (fewer := _without_strays(network, labels)) is not None:
        labels = Optimiser(rng, count_of(fewer)).moved(network, fewer)
    alone = network.csr.lengths() == 0
    labels[alone] = np.bincount(labels[~alone]).argmax()
    return renumbered(labels)


def _without_strays(network: Network, labels: Array) -> Array | None:
    """Merge each tiny community that has as much weight to one other as inside itself."""
    coarse = network.contracted(labels)
    csr, volumes = coarse.csr, coarse.masses.sum(axis=1)
    rows, typical = csr.row_indices(), np.exp(np.log(volumes + 1e-30) @ volumes / volumes.sum())
    inside = volumes - np.bincount(rows, csr.data, len(volumes))
    wanted = (volumes[rows] < _TINY * typical) & (volumes[csr.indices] >= _TINY * typical)
    links = np.flatnonzero(wanted & (csr.data >= inside[rows] / 2))
    if not len(links):
        return None
    links, targets = links[np.argsort(csr.data[links], kind="stable")], singletons(len(volumes))
    targets[rows[links]] = csr.indices[links]  # the heaviest is written last
    return renumbered(targets[labels])


def parents(labels: Array, above: Array) -> Array:
    """For each community, the one above that holds most of its vertices."""
    pairs, sizes = np.unique(labels.astype(np.int64) * count_of(above) + above, return_counts=True)
    found = np.empty(count_of(labels), np.int64)
    communities, holders = np.divmod(pairs[np.argsort(sizes, kind="stable")], count_of(above))
    found[communities] = holders  # the largest part is written last
    return found
