"""One run of Louvain's or Leiden's method.

References
----------
Blondel, Guillaume, Lambiotte and Lefebvre, "Fast unfolding of communities in large networks",
Journal of Statistical Mechanics, 2008.

Traag, Waltman and van Eck, "From Louvain to Leiden: guaranteeing well-connected communities",
Scientific Reports, 2019.
"""

from dataclasses import replace

import numpy as np

from .._kernels.jit import Array
from .labels import count_labels, labels_of_parts, renumber_in_place, singletons
from .merging import merge_to_count
from .moving import Mover, visiting_order
from .network import Network

# The most sweeps of local moving on one network.
# A higher value spends time where it converges slowly, and a lower one loses Q there.
_MAX_SWEEPS = 50
# Local moving stops once a sweep adds under this share of the gain so far.
# A lower value takes more sweeps, and a higher one leaves more Q to later steps.
_TOLERANCE = 0.01
# The same tolerance, for a quick run.
_QUICK_TOLERANCE = 0.05
# Leiden cycles stop after one that gains less Q. A lower value costs cycles, and a higher one Q.
_MIN_CYCLE_GAIN = 1e-6
# A gain in Q that is not worth another pass over a large network, since Q is read to three places.
# A lower value costs passes, and a higher one costs Q.
_NEGLIGIBLE_GAIN = 1e-3
# In a network of fewer matrix entries, passes are cheap, and that gain shrinks in proportion.
# A higher value spends more passes on networks of middling size, and a lower one loses Q on them.
_LARGE_NETWORK_ENTRIES = 1 << 19
# A contraction that keeps more than this share of the vertices counts as no progress.
# A higher value builds more networks that are barely smaller, and a lower one gives up sooner.
_MAX_SIZE_RATIO = 0.95
# Under ``max_size``, a first pass runs at this many times the resolution.
# At 3, Q under a tight limit is up to 0.03 lower. A much higher value would merge too little.
_FIRST_PASS_RESOLUTION_FACTOR = 8
# How often the resolution may double to reach a given number of communities.
# Each doubling costs a Louvain run. After the last, merging starts from single vertices.
_MAX_DOUBLINGS = 20


class Optimiser:
    """Raises Q towards a local maximum.

    Parameters
    ----------
    rng : Generator
        The source of the orders in which vertices are visited.
    n_communities : int or None, default=None
        The exact number of communities to find, if any.
    quick : bool, default=False
        Whether to trade Q for time, because the partition will be improved later.
        A quick run stops local moving early, and does not repeat it when it undoes contractions.

    Attributes
    ----------
    gain : float
        What the latest Leiden cycle added to Q, or the moves after Louvain's last contraction.
        It indicates how much is left to gain.
    """

    def __init__(
        self, rng: np.random.Generator, n_communities: int | None = None, quick: bool = False
    ) -> None:
        self.rng = rng
        self.n_communities = n_communities
        self.quick = quick
        self.gain = 0.0

    def first_partition(self, network: Network) -> Array:
        """Find a partition from scratch that meets ``n_communities``, or else ``max_size``."""
        if self.n_communities is None and network.max_size:
            # Small parts are formed first. Otherwise hubs would fill their communities with
            # whichever vertices were visited first.
            null_scale = _FIRST_PASS_RESOLUTION_FACTOR * network.null_scale
            parts = self.louvain(replace(network, null_scale=null_scale))
            return self.louvain(network, parts)
        if self.n_communities is None:
            return self.louvain(network)
        # The resolution is raised until there are enough communities, which are then merged.
        # It starts at a random value, so that runs differ in what they merge.
        null_scale = max(network.null_scale, 1 / network.total_weight) * self.rng.uniform(0.5, 1.5)
        for doubling in range(_MAX_DOUBLINGS):
            labels = self.louvain(replace(network, null_scale=null_scale * 2**doubling))
            if count_labels(labels) >= self.n_communities:
                break
        else:
            labels = singletons(network.size)
        return self.leiden(network, self.make_connected(network, labels), 1)

    def leiden(self, network: Network, labels: Array, max_cycles: int) -> Array:
        """Improve a partition by Leiden cycles, until one gains next to nothing."""
        for _ in range(max_cycles):
            labels = self._leiden_cycle(network, labels.copy())
            if self.gain < _MIN_CYCLE_GAIN:
                break
        return labels

    def update(self, network: Network, labels: Array) -> Array:
        """Adapt a partition that is nearly right, and return connected communities.

        Single vertices move, then communities split, and then communities merge.
        Parts do not move between communities, which would relabel many vertices for little gain.
        """
        labels = self.move_vertices(network, labels)
        parts = network.refine(labels, singletons(network.size))
        part_network = network.contracted(parts)
        labels = labels_of_parts(labels, parts)
        # Without the edges between communities, a Leiden cycle can only split them.
        labels = self._leiden_cycle(part_network.without_edges_between(labels), labels)
        labels = part_network.components(labels)
        community_network = part_network.contracted(labels)
        merged = community_network.components(self.louvain(community_network))
        return merged[labels][parts]

    def move_vertices(self, network: Network, labels: Array) -> Array:
        """Return the labels after local moving alone."""
        mover = Mover(network, labels.copy(), keep_count=self.n_communities is not None)
        order = visiting_order(network, self.rng)
        return self._converge(mover, order, _negligible_gain(network) if self.quick else 0.0)

    def make_connected(self, network: Network, labels: Array) -> Array:
        """Split each community into its connected components, and merge down to ``n_communities``.

        If the network itself is disconnected, labels of the right number are left as they are.
        """
        components = network.components(labels)
        if self.n_communities is None or count_labels(components) == self.n_communities:
            return components
        if count_labels(labels) == self.n_communities and not network.is_connected:
            return labels
        return merge_to_count(network, components, self.n_communities)

    def louvain(self, network: Network, parts: Array | None = None) -> Array:
        """Run Louvain's method, and repeat local moving as each contraction is undone.

        It starts from single vertices, or from the contraction of the partition ``parts``.
        """
        # Each network that was contracted, with the labels that contracted it and its order.
        finer: list[tuple[Network, Array, Array]] = []
        if parts is not None:
            finer.append((network, parts, visiting_order(network, self.rng)))
            network = network.contracted(parts)
        n_given = len(finer)
        while True:
            order = visiting_order(network, self.rng)
            self.gain = 0.0
            labels = self._converge(Mover(network, None), order)
            size_ratio = count_labels(labels) / network.size
            if size_ratio > _MAX_SIZE_RATIO and self.gain < _negligible_gain(network):
                if len(finer) > n_given:
                    # The previous network has just converged, and little has changed since.
                    # So its vertices need not move again.
                    labels = labels[finer.pop()[1]]
                break
            if size_ratio == 1:
                break
            if len(finer) > n_given and 2 * network.csr.nnz > finer[-1][0].csr.nnz:
                # This network is barely smaller than the previous one, so it is not worth its
                # memory. The previous one is contracted in its place.
                network, parts, order = finer.pop()
                labels = labels[parts]
            finer.append((network, labels, order))
            network = network.contracted(labels)

        self.gain = 0.0
        for network, parts, order in reversed(finer):
            labels = labels[parts]
            if not self.quick:
                labels = self._converge(Mover(network, labels), order, _negligible_gain(network))
        return labels

    def _leiden_cycle(self, network: Network, labels: Array) -> Array:
        """Move, refine and contract until each community is one vertex. Overwrites ``labels``.

        The refined parts are contracted, not the communities, so that a whole part can move.
        """
        self.gain = 0.0
        keep_count = self.n_communities is not None
        coarse_vertices = singletons(network.size)  # Where each original vertex is in ``network``.
        while True:
            order = visiting_order(network, self.rng)
            labels = self._converge(Mover(network, labels, keep_count), order)
            if count_labels(labels) == network.size:
                return labels[coarse_vertices]
            parts = network.refine(labels, order)
            if count_labels(parts) > _MAX_SIZE_RATIO * network.size:
                parts = labels
            network = network.contracted(parts)
            coarse_vertices = parts[coarse_vertices]
            labels = labels_of_parts(labels, parts)

    def _converge(self, mover: Mover, order: Array, min_gain: float = 0.0) -> Array:
        """Sweep until Q stops rising, add the rise to ``gain``, and return labels without gaps.

        It stops after a sweep that gains no more than the relative tolerance, or ``min_gain``.
        """
        if len(mover.network.pinned):
            order = order[~np.isin(order, mover.network.pinned)]
        tolerance = _QUICK_TOLERANCE if self.quick else _TOLERANCE
        total_gain = 0.0
        for _ in range(_MAX_SWEEPS):
            gain = mover.sweep(order)
            total_gain += gain
            if gain <= max(tolerance * total_gain, min_gain):
                break
        self.gain += total_gain
        return renumber_in_place(mover.labels)


def _negligible_gain(network: Network) -> float:
    """Return the gain in Q that is not worth another pass over this network."""
    return _NEGLIGIBLE_GAIN * min(1, network.csr.nnz / _LARGE_NETWORK_ENTRIES)
