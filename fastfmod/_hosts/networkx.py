"""The NetworkX backend: ``nx.community.modularity(G, ..., backend="fastfmod")`` and its kin."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from inspect import signature
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._partition.ensemble import best_partition
from .._partition.groups import count_of, renumbered
from .._partition.network import Network
from .._partition.scores import modularity_of
from .._read.anything import as_graph
from .._runtime.parallel import threads
from .louvain import louvain_levels

Partition = list[set[Any]]
# One pins a local optimum of one seed; the other needs two seeds to end at different ones.
_SEED_BOUND = ("test_expected_stable_across_code_changes_cpm", "test_undirected_selfloops[cpm]")
_THETA = 0.01  # NetworkX's default, which is all but greedy


class Converted:
    """A NetworkX graph and its matrices. NetworkX keeps it until the graph changes."""

    __networkx_backend__ = "fastfmod"

    def __init__(self, source: Any) -> None:
        self.source = source
        self._graphs: dict[Any, Graph] = {}

    def is_directed(self) -> bool:
        return bool(self.source.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.source.is_multigraph())

    def graph(self, weight: Any) -> Graph:
        """Weights are judged here: ``can_run`` would have to read every edge on every call."""
        from networkx import is_frozen

        # A view is frozen, and NetworkX does not notice when the graph behind it changes.
        if weight not in self._graphs or is_frozen(self.source):
            kind = "directed" if self.is_directed() else "undirected"
            # To NetworkX, an attribute that no edge has means weights of 1.
            used = any(weight in attributes for *_, attributes in self.source.edges(data=True))
            try:
                self._graphs[weight] = as_graph(self.source, kind, weight if used else None)
            except (TypeError, ValueError) as error:
                raise NotImplementedError(f"fastfmod cannot take this graph: {error}") from error
        return self._graphs[weight]

    def sets(self, labels: Array) -> Partition:
        partition: Partition = [set() for _ in range(count_of(labels))]
        for node, label in zip(self.source, labels.tolist(), strict=True):
            partition[label].add(node)
        return partition


class Backend:
    """The functions have NetworkX's names and arguments."""

    def convert_from_nx(self, graph: Any, *args: Any, **kwargs: Any) -> Converted:
        return Converted(graph)

    def convert_to_nx(self, result: Any, *, name: str | None = None) -> Any:
        return result.source if isinstance(result, Converted) else result

    def can_run(self, name: str, args: Any, kwargs: Any) -> bool | str:
        """True, or the reason why not."""
        try:
            given = signature(getattr(self, name)).bind(*args, **kwargs).arguments
        except (AttributeError, TypeError) as error:
            return str(error)
        resolution = given.get("resolution", 1)
        if not isinstance(resolution, Real) or not 0 <= float(resolution) < math.inf:
            return "resolution must be a finite number, and not negative"
        if callable(given.get("weight")):
            return "weight must name an attribute"
        if name == "leiden_communities" and given.get("max_level") is not None:
            return "the search has no single sequence of levels for max_level to cut short"
        if given.get("metric", "cpm") not in ("cpm", "modularity"):
            return "metric must be 'cpm' or 'modularity'"
        if given.get("theta", _THETA) != _THETA:
            return "the refinement is greedy, so it has no theta to set"
        return True

    def on_start_tests(self, items: list[Any]) -> None:
        """NetworkX's hook for the tests of its own that cannot hold for a backend."""
        import pytest

        for item in items:
            if item.name in _SEED_BOUND:
                item.add_marker(pytest.mark.xfail(reason="pins NetworkX's own random choices"))

    def modularity(
        self,
        G: Converted,
        communities: Iterable[Any],
        weight: Any = "weight",
        resolution: float = 1,
    ) -> float:
        from networkx.algorithms.community import is_partition
        from networkx.algorithms.community.quality import NotAPartition

        with threads():
            graph = G.graph(weight)
            if not graph.n_edges:
                raise NotImplementedError("modularity is not defined for a graph without edges")
            groups = list(communities)
            if not is_partition(G.source, groups):
                raise NotAPartition(G.source, groups)
            label_of = {node: label for label, group in enumerate(groups) for node in group}
            labels = np.array([label_of[node] for node in G.source], np.uint32)
            return modularity_of(graph, labels, labels, float(resolution))

    def louvain_partitions(
        self,
        G: Converted,
        weight: Any = "weight",
        resolution: float = 1,
        threshold: float = 1e-7,
        seed: Any = None,
    ) -> Iterator[Partition]:
        graph = G.graph(weight)
        if not graph.n_edges:
            return iter([[{node} for node in G.source]])
        network = Network.of(graph, float(resolution))
        return map(G.sets, louvain_levels(network, threshold, _random(seed).shuffle))

    def louvain_communities(
        self,
        G: Converted,
        weight: Any = "weight",
        resolution: float = 1,
        threshold: float = 1e-7,
        max_level: int | None = None,
        seed: Any = None,
    ) -> Partition:
        if max_level is not None and max_level <= 0:
            raise ValueError("max_level argument must be a positive integer or None")
        levels = self.louvain_partitions(G, weight, resolution, threshold, seed)
        return deque(islice(levels, max_level), maxlen=1).pop()

    def leiden_communities(
        self,
        G: Converted,
        weight: Any = "weight",
        resolution: float = 1,
        max_level: None = None,
        seed: Any = None,
        metric: str = "modularity",
        theta: float = _THETA,
    ) -> Partition:
        """NetworkX passes ``metric`` and ``theta`` from version 3.7 on."""
        rng = np.random.default_rng(int(_random(seed).random() * 2**53))
        with threads():
            network = Network.of(G.graph(weight), resolution, potts=metric == "cpm")
            return G.sets(renumbered(best_partition(network, None, 1, rng))) if network.size else []


def _random(seed: Any) -> Any:
    from networkx.utils import create_py_random_state

    return create_py_random_state(seed)


backend = Backend()
