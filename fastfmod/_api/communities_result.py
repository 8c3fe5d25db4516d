"""``Communities``: what a search returns."""

from dataclasses import dataclass

from .._kernels.jit import Array
from .._runtime.storage import Stored, public
from .labelled import Labelled


@public
@dataclass(frozen=True, eq=False, repr=False)
class Communities(Stored, Labelled):
    """A partition found by :func:`communities`.

    Attributes:
        labels: Each row vertex's community, or -1 if ``min_size`` left it out. They are numbered
            from 0 by falling size, unless ``keep_numbers`` was set.
        col_labels: Each column vertex's community: ``labels``, unless the graph is bipartite.
        modularity: The Q of these labels, at the resolution of the search. Each vertex that was
            left out counts alone.
        n_communities: How many communities there are, without those vertices.
        row_names: The vertex that each of ``labels`` belongs to.
        col_names: The vertex that each of ``col_labels`` belongs to.
        kind: The graph's kind; None in a result that 0.1.0 or 0.2.0 stored.
    """

    labels: Array
    col_labels: Array
    modularity: float
    n_communities: int
    row_names: Array
    col_names: Array
    kind: str | None = None
    _next_number: int = 0  # no community of this result's ancestors had this or a higher one
    _has_names: tuple[bool, ...] | None = None

    def __repr__(self) -> str:
        return f"<Communities: {self.n_communities:,}, modularity {self.modularity:.6f}>"

    def _names(self) -> list[Array]:
        has_own_columns = self.col_labels is not None and self.col_labels is not self.labels
        two_sided = self.kind == "bipartite" if self.kind else has_own_columns
        return [self.row_names, self.col_names][: 1 + two_sided]
