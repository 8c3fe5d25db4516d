"""A search for communities, within limits on their number and their sizes."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._kernels.jit import Array
from .._runtime.warnings import warn
from .balancing import SizeLimits, balance_sizes
from .ensemble import best_partition, best_partition_with_fixed
from .labels import count_labels, labels_of_parts, renumber_in_place, singletons
from .merging import merge_into_largest, merge_small_communities
from .network import Network
from .numbering import LEFT_OUT
from .optimiser import Optimiser
from .pendants import tie_pendants

_NO_VERTICES = np.empty(0, np.int64)
# If balancing leaves vertices in small communities, it is retried with another number of them.
# For each of the next three, a higher value costs time, and a lower one may leave more out.
# The number of retries is this, divided by the number of matrix entries.
_RETRY_ENTRIES = 200_000
# The number of retries that even a large graph is allowed, if the limits are tight.
_MIN_RETRIES = 2
# The number of retries that even a small graph does not exceed.
_MAX_RETRIES = 10


@dataclass(frozen=True)
class Search:
    """The options of ``communities`` that steer the search, and the steps that enforce them.

    A community that cannot reach ``min_size`` stays in the labels until ``leave_out_small``.
    """

    n_communities: int | None
    min_size: int
    max_size: int | None
    effort: int
    rng: np.random.Generator

    def sizes_fit(self, labels: Array) -> bool:
        """Return whether every community is within the limits on size."""
        sizes = np.bincount(labels)
        return bool(np.all((self.min_size <= sizes) & (sizes <= (self.max_size or len(labels)))))

    def from_scratch(self, network: Network) -> Array:
        """Search without initial labels."""
        if self.n_communities and (self.min_size > 1 or self.max_size):
            return self._search_with_count_and_sizes(network, self.n_communities)
        network = replace(network, max_size=self.max_size or 0)
        labels = best_partition(network, self.n_communities, self.effort, self.rng)
        return self._enforce_min_size(network, labels)

    def from_initial(
        self, network: Network, initial: Array, fixed: Array, is_update: bool
    ) -> Array:
        """Search from initial labels, keeping the vertices listed in ``fixed`` in their groups.

        ``is_update`` assumes that the labels are nearly right, which allows a quicker search.
        """
        if self.n_communities:
            if not (self.sizes_fit(initial) and count_labels(initial) == self.n_communities):
                return self.from_scratch(network)
            labels = best_partition(network, self.n_communities, self.effort, self.rng, initial)
            return labels if self.sizes_fit(labels) else self._balance(network, initial)
        network = replace(network, max_size=self.max_size or 0)
        initial = self.dissolve_oversized(initial, fixed)
        if len(fixed):
            labels = best_partition_with_fixed(network, initial, fixed, self.effort, self.rng)
        elif is_update and self.effort == 1:
            labels = Optimiser(self.rng).update(network, initial)
        else:
            labels = best_partition(network, None, self.effort, self.rng, initial)
        return self._enforce_min_size(replace(network, pinned=fixed), labels)

    def enforce_sizes(self, network: Network, labels: Array) -> Array:
        """Split the communities that are too large, and merge small ones with their neighbours."""
        network = replace(network, max_size=self.max_size or 0)
        if self.max_size:
            labels = self._split_oversized(network, labels)
        return self._enforce_min_size(network, labels)

    def dissolve_oversized(self, labels: Array, fixed: Array) -> Array:
        """Break each community over ``max_size`` into single vertices, except for fixed ones."""
        is_dissolved = np.bincount(labels)[labels] > (self.max_size or len(labels))
        is_dissolved[fixed] = False
        return renumber_in_place(
            np.where(is_dissolved, count_labels(labels) + singletons(len(labels)), labels)
        )

    def leave_out_small(self, labels: Array, fixed: Array = _NO_VERTICES) -> Array:
        """Return int64 labels, with ``LEFT_OUT`` for the communities under ``min_size``."""
        is_small = np.bincount(labels)[labels] < self.min_size
        if is_small[fixed].any():
            raise ValueError(
                f"a group of fixed vertices cannot reach min_size={self.min_size}: fix more "
                "vertices in it, or lower min_size"
            )
        return np.where(is_small, LEFT_OUT, labels.astype(np.int64))

    def in_large_component(self, network: Network) -> Array:
        """Return whether each vertex is in a connected component of at least ``min_size``."""
        components = network.components()
        return np.bincount(components)[components] >= self.min_size

    def _split_oversized(self, network: Network, labels: Array) -> Array:
        """Split each community over ``max_size`` into connected parts, by Louvain's method."""
        parts = self.dissolve_oversized(labels, _NO_VERTICES)
        parts = Optimiser(self.rng).louvain(network.without_edges_between(labels), parts)
        return network.components(parts)

    def _enforce_min_size(self, network: Network, labels: Array) -> Array:
        """Merge the small communities. Where ``max_size`` prevents that, move vertices instead."""
        if self.min_size == 1:
            return labels
        labels = merge_small_communities(network, labels, self.min_size)
        if not self.max_size or self.sizes_fit(labels):
            return labels

        # Each region is balanced separately. A region is a connected component, except that
        # fixed vertices can tie components together. Region 0 then holds every component that is
        # large enough and every community with a fixed vertex, and region 1 is left as it is.
        pinned = network.pinned
        if not len(pinned):
            labels, regions = self._place_pendants(network, labels)
        else:
            regions = network.components()
            regions = (np.bincount(regions)[regions] < self.min_size).astype(np.uint32)
            regions[np.isin(labels, labels[pinned])] = 0
        has_small = np.bincount(regions, np.bincount(labels)[labels] < self.min_size) > 0
        needs_balancing = has_small & (np.bincount(regions) > self.max_size)
        if len(pinned):
            needs_balancing[1:] = False
        for region in np.flatnonzero(needs_balancing):
            vertices = np.flatnonzero(regions == region)
            balanced = self._balance_region(
                network.subgraph(vertices), renumber_in_place(labels[vertices])
            )
            labels[vertices] = count_labels(labels) + balanced
        return renumber_in_place(labels)

    def _place_pendants(self, network: Network, labels: Array) -> tuple[Array, Array]:
        """Make room for each pendant in its anchor's community. Return the labels and the regions.

        An anchor that its pendants fill is a region of its own, since no move could place more.
        """
        parts = tie_pendants(network, self.min_size)
        is_full = np.bincount(parts)[parts] == self.max_size
        regions = network.components(np.where(is_full, parts + np.uint32(1), np.uint32(0)))
        by_part = labels_of_parts(labels, parts)[parts]
        is_apart = by_part != labels
        if not is_apart.any():
            return labels, regions
        # The communities that gain or lose a vertex are formed anew.
        is_changed = np.isin(labels, [labels[is_apart], by_part[is_apart]])
        start = labels_of_parts(np.where(is_changed, count_labels(labels) + parts, labels), parts)
        coarse = network.contracted(parts)
        labels = best_partition(coarse, None, 1, self.rng, renumber_in_place(start))[parts]
        return merge_small_communities(network, labels, self.min_size), regions

    def _balance_region(self, network: Network, labels: Array) -> Array:
        """Leave as few of a region's vertices in small communities as the search can."""
        assert self.max_size
        limits = SizeLimits(self.min_size, self.max_size, strict_max=True)

        def count_misplaced(trial: Array) -> int:
            """Count all vertices as misplaced if the fixed ones have lost their grouping."""
            old, new = labels[network.pinned], trial[network.pinned]
            is_one_to_one = len(set(zip(old, new, strict=True))) == len(set(old)) == len(set(new))
            if not is_one_to_one:
                return network.size
            return limits.count_misplaced(np.bincount(trial))

        best = balance_sizes(network, labels, limits, self.rng)
        min_count = math.ceil(network.size / self.max_size)
        max_count = network.size // self.min_size
        # Even the most communities, each of the largest size, leave this many vertices over.
        unavoidable = max(network.size - max_count * self.max_size, 0)
        n_retries = _RETRY_ENTRIES // max(network.csr.nnz, 1)
        if self.max_size < 2 * self.min_size:  # Then only some numbers of communities can fit.
            n_retries = max(n_retries, _MIN_RETRIES)
        for _ in range(min(n_retries, _MAX_RETRIES)):
            if count_misplaced(best) <= unavoidable:
                break
            # Choose a number of communities that can hold the misplaced vertices too.
            count = int(np.sum(np.bincount(best) >= self.min_size))
            count += round(2 * count_misplaced(best) / (self.min_size + self.max_size))
            count = min(max(count, min_count), max_count)
            # Merge down to that number, and let the communities that are too large shed vertices.
            trial = merge_into_largest(replace(network, max_size=0), best, count)
            soft_limits = replace(limits, strict_max=False, keep_count=True)
            trial = balance_sizes(network, trial, soft_limits, self.rng)
            # Enforce ``max_size`` on any that are still too large, and balance once more.
            trial = self._split_oversized(network, trial)
            trial = merge_small_communities(network, trial, self.min_size)
            best = min(best, balance_sizes(network, trial, limits, self.rng), key=count_misplaced)
        return best

    def _balance(self, network: Network, labels: Array, keep_connected: bool = True) -> Array:
        """Move vertices to meet the limits on size, keeping the number of communities.

        In a disconnected graph, communities may always become disconnected.
        """
        limits = SizeLimits(
            self.min_size,
            self.max_size or network.size,
            keep_count=True,
            keep_connected=keep_connected and network.is_connected,
        )
        return balance_sizes(network, labels, limits, self.rng)

    def _search_with_count_and_sizes(self, network: Network, count: int) -> Array:
        """Find ``count`` communities within the limits on size.

        Each connected component under ``min_size`` gets a further label of its own.
        """
        labels = network.components()
        vertices = np.flatnonzero(self.in_large_component(network))
        max_size = self.max_size or network.size
        if not count * self.min_size <= len(vertices) <= count * max_size:
            raise ValueError(
                f"n_communities={count} of {self.min_size} to {max_size:,} vertices cannot hold "
                f"exactly the {len(vertices):,} vertices in connected components of at least "
                "min_size: change n_communities, min_size or max_size"
            )
        subgraph = network.subgraph(vertices)
        sub_labels = best_partition(subgraph, count, self.effort, self.rng)
        if not self.sizes_fit(sub_labels):
            sub_labels = self._balance(subgraph, sub_labels)
        if not self.sizes_fit(sub_labels):
            sub_labels = self._balance(subgraph, sub_labels, keep_connected=False)
            warn(
                f"no {count} connected communities were found within the limits on size, so some "
                "are in pieces: widen the limits to avoid that"
            )
        if not self.sizes_fit(sub_labels):
            raise ValueError(f"no {count} communities within the limits were found: widen them")
        labels[vertices] = count_labels(labels) + sub_labels
        return renumber_in_place(labels)
