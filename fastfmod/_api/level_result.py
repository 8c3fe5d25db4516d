"""``Multiscale.Level``: one partition, with the evidence for its communities and its labels."""

from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from .._core.scales import Analysis
from .._graphs.csr import Csr
from .._graphs.isolated import with_isolated
from .._kernels import partitions
from .._kernels.jit import Array
from .._runtime.parallel import threads
from .._runtime.storage import Stored, public
from .._tree.confidence import confidences, odds_on_all_edges
from .labelled import Labelled

Part = TypeVar("Part")


def shared_tree(found: Analysis) -> dict[str, Any]:
    """Return what all levels need to work their confidence out, as plain values for a pickle."""
    assert found.network
    edges = {"arrays": found.network.arrays, "volumes": found.network.volumes}
    levels = {"labels": [x.labels for x in found.scales], "odds": [x.odds for x in found.scales]}
    return edges | levels | {"count_size": found.count_size, "linked": found.linked}


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Level(Stored, Labelled):
    """One partition. Communities are numbered from 0, by falling size.

    Attributes:
        n_communities: How many there are. Each is connected, so a vertex without edges is one of
            its own.
        n_isolated: How many of them are such vertices. They come last, and are not tested.
        resolution: That of Newman's Q, at which this partition is likeliest.
        held_out: The score of this partition alone.
        labels: Each row vertex's community, as ``col_labels`` is each column vertex's.
        memberships: Each row vertex's shares in the communities of its neighbours, as a
            ``csr_array`` whose rows sum to 1.
        parents: For each community, the one of the level above that holds it; None at the
            coarsest level.
    """

    __qualname__ = "Multiscale.Level"

    n_communities: int
    resolution: float
    held_out: float
    labels: Array = field(repr=False)
    col_labels: Array = field(repr=False)
    memberships: Any = field(repr=False)
    parents: Array | None = field(repr=False)
    _stderr: float = field(default=0.0, repr=False)
    _side_names: list[Array] | None = field(default=None, repr=False)
    _evidence: dict[str, Array] | None = field(default=None, repr=False)
    _tree: dict[str, Any] | None = field(default=None, repr=False)
    _depth: int = field(default=0, repr=False)
    _has_names: tuple[bool, ...] | None = field(default=None, repr=False)
    n_isolated: int = 0

    def summary(self) -> dict[str, Array]:
        """Return a table with a row for each community.

        Its columns are ``community``; ``size``; ``parent``, which is -1 at the coarsest level;
        ``inside``, the share of its members' edges that stay in it; ``held_out``, its part of the
        level's score; and ``p_value``, against being an arbitrary part of its parent, corrected
        for the number of communities. An isolated vertex is not tested or counted, and has 1.
        """
        evidence, count = _stored(self._evidence, "evidence for each community"), self.n_communities
        return {
            "community": np.arange(count),
            "size": np.bincount(self._all_labels(), minlength=count),
            "parent": np.full(count, -1) if self.parents is None else self.parents.copy(),
            **{name: column.copy() for name, column in evidence.items()},
        }

    @property
    def confidence(self) -> Array:
        """The chance that each row vertex's label is right. The first use works it out."""
        return self._confidence()[: len(self.labels)]

    @property
    def col_confidence(self) -> Array:
        """The same for each column vertex."""
        return self._confidence()[-len(self.col_labels) :]

    def _confidence(self) -> Array:
        tree = _stored(self._tree, "confidence")
        if "confidence" not in tree:
            csr, volumes, levels = _edges(tree), tree["volumes"], tree["labels"]
            # A result of 0.3.0 kept no odds.
            odds = tree.get("odds") or [odds_on_all_edges(csr, volumes, x) for x in levels]
            with threads():
                tree["confidence"] = confidences(csr, volumes, tree["count_size"], levels, odds)
        return _of_all(tree, tree["confidence"][:, self._depth].copy(), 1)

    def _centrality(self) -> Array:
        """Return the weight of each vertex's edges inside its community."""
        tree = _stored(self._tree, "edges")
        labels, inside = tree["labels"][self._depth], np.empty(len(tree["volumes"]))
        with threads():
            _edges(tree).map(partitions.weight_inside_by_row, labels, labels, inside)
        return _of_all(tree, inside, 0)

    def _counted(self) -> str:
        """Say how many communities there are, with the isolated vertices apart."""
        count, alone = self.n_communities - self.n_isolated, self.n_isolated
        apart = f" and {alone:,} isolated {'vertex' if alone == 1 else 'vertices'}" * (alone > 0)
        return f"{count:,} {'community' if count == 1 else 'communities'}{apart}"

    def _names(self) -> list[Array]:
        return _stored(self._side_names, "names")


def _of_all(tree: dict[str, Any], values: Array, of_isolated: float) -> Array:
    return with_isolated(values, tree["linked"], of_isolated) if "linked" in tree else values


def _edges(tree: dict[str, Any]) -> Csr:
    (indptr, indices, data), size = tree["arrays"], len(tree["volumes"])
    return Csr(indptr, indices, data, (size, size))


def _stored(part: Part | None, what: str) -> Part:
    if part is None:
        raise ValueError(
            f"this level was stored by fastfmod 0.2.0, which kept no {what}: run multiscale again"
        )
    return part
