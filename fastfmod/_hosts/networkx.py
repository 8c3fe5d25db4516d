"""The NetworkX backend, which runs modularity, Louvain and Leiden for ``backend="fastfmod"``."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from inspect import signature
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._partition.ensemble import best_partition
from .._partition.labels import count_labels, renumber_in_place
from .._partition.network import Network
from .._partition.scores import modularity_of
from .._read.dispatch import data_of
from .._runtime.parallel import threads
from .louvain import louvain_levels

Partition = list[set[Any]]
# NetworkX's tests that depend on its own random choices, so that no backend can be held to them.
_SEED_DEPENDENT_TESTS = (
    "test_expected_stable_across_code_changes_cpm",  # Expects one seed's local optimum.
    "test_undirected_selfloops[cpm]",  # Expects two seeds to reach different optima.
)
# NetworkX's default randomness for Leiden's refinement. It is nearly greedy, and ours is greedy.
_DEFAULT_THETA = 0.01


class BackendGraph:
    """A NetworkX graph, with a cached ``Graph`` for each weight attribute.

    NetworkX caches this object until the graph changes.
    """

    __networkx_backend__ = "fastfmod"

    def __init__(self, source: Any) -> None:
        self.source = source
        self._graphs: dict[Any, GraphData] = {}

    def is_directed(self) -> bool:
        return bool(self.source.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.source.is_multigraph())

    def graph(self, weight: Any) -> GraphData:
        """Return the ``Graph`` for a weight attribute.

        Unsupported weights raise NotImplementedError, so that NetworkX can fall back on its own
        code. ``can_run`` does not check them, since it would have to read every edge on every call.
        """
        from networkx import is_frozen

        # Convert a frozen graph every time. It may be a view, and NetworkX does not notice when
        # the graph behind a view changes.
        if weight not in self._graphs or is_frozen(self.source):
            kind = "directed" if self.is_directed() else "undirected"
            # To NetworkX, an attribute that no edge has means weights of 1.
            is_used = any(weight in data for *_, data in self.source.edges(data=True))
            try:
                self._graphs[weight] = data_of(self.source, kind, weight if is_used else None)
            except (TypeError, ValueError) as error:
                raise NotImplementedError(f"fastfmod cannot take this graph: {error}") from error
        return self._graphs[weight]

    def node_sets(self, labels: Array) -> Partition:
        """Convert labels to NetworkX's form of a partition: a set of nodes for each community."""
        partition: Partition = [set() for _ in range(count_labels(labels))]
        for node, label in zip(self.source, labels.tolist(), strict=True):
            partition[label].add(node)
        return partition


class Backend:
    """The object that NetworkX dispatches to. Its methods have NetworkX's names and arguments."""

    def convert_from_nx(self, graph: Any, *args: Any, **kwargs: Any) -> BackendGraph:
        return BackendGraph(graph)

    def convert_to_nx(self, result: Any, *, name: str | None = None) -> Any:
        return result.source if isinstance(result, BackendGraph) else result

    def can_run(self, name: str, args: Any, kwargs: Any) -> bool | str:
        """Return True if the backend supports this call, or else the reason why it does not."""
        try:
            arguments = signature(getattr(self, name)).bind(*args, **kwargs).arguments
        except (AttributeError, TypeError) as error:
            return str(error)
        resolution = arguments.get("resolution", 1)
        if not isinstance(resolution, Real) or not 0 <= float(resolution) < math.inf:
            return "resolution must be a finite number, and not negative"
        if callable(arguments.get("weight")):
            return "weight must name an attribute"
        if name == "leiden_communities" and arguments.get("max_level") is not None:
            return "the search has no single sequence of levels for max_level to cut short"
        if arguments.get("metric", "cpm") not in ("cpm", "modularity"):
            return "metric must be 'cpm' or 'modularity'"
        if arguments.get("theta", _DEFAULT_THETA) != _DEFAULT_THETA:
            return "the refinement is greedy, so it has no theta to set"
        return True

    def on_start_tests(self, items: list[Any]) -> None:
        """Mark the seed-dependent tests as expected failures. NetworkX's test suite calls this."""
        import pytest

        for item in items:
            if item.name in _SEED_DEPENDENT_TESTS:
                item.add_marker(pytest.mark.xfail(reason="pins NetworkX's own random choices"))

    def modularity(
        self,
        G: BackendGraph,
        communities: Iterable[Any],
        weight: Any = "weight",
        resolution: float = 1,
    ) -> float:
        """Return Newman's Q of a partition."""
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
        G: BackendGraph,
        weight: Any = "weight",
        resolution: float = 1,
        threshold: float = 1e-7,
        seed: Any = None,
    ) -> Iterator[Partition]:
        """Return an iterator over the partitions after each level of Louvain's method."""
        graph = G.graph(weight)
        if not graph.n_edges:
            return iter([[{node} for node in G.source]])
        network = Network.of(graph, float(resolution))
        return map(G.node_sets, louvain_levels(network, threshold, _python_rng(seed).shuffle))

    def louvain_communities(
        self,
        G: BackendGraph,
        weight: Any = "weight",
        resolution: float = 1,
        threshold: float = 1e-7,
        max_level: int | None = None,
        seed: Any = None,
    ) -> Partition:
        """Return the partition after the last level of Louvain's method, or after ``max_level``."""
        if max_level is not None and max_level <= 0:
            raise ValueError("max_level argument must be a positive integer or None")
        levels = self.louvain_partitions(G, weight, resolution, threshold, seed)
        return deque(islice(levels, max_level), maxlen=1).pop()

    def leiden_communities(
        self,
        G: BackendGraph,
        weight: Any = "weight",
        resolution: float = 1,
        max_level: None = None,
        seed: Any = None,
        metric: str = "modularity",
        theta: float = _DEFAULT_THETA,
    ) -> Partition:
        """Return the partition that fastfmod's own search finds.

        NetworkX passes ``metric`` and ``theta`` from version 3.7 on. ``can_run`` has already
        declined any ``max_level`` or ``theta`` but the default.
        """
        rng = np.random.default_rng(int(_python_rng(seed).random() * 2**53))
        with threads():
            network = Network.of(G.graph(weight), resolution, potts=metric == "cpm")
            if not network.size:
                return []
            return G.node_sets(renumber_in_place(best_partition(network, None, 1, rng)))


def _python_rng(seed: Any) -> Any:
    """Convert a seed to a ``random.Random``, as NetworkX does."""
    from networkx.utils import create_py_random_state

    return create_py_random_state(seed)


backend = Backend()
