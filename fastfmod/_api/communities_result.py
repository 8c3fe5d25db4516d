"""``Communities``: what a search returns."""

from dataclasses import dataclass

from .._kernels.jit import Array
from .._runtime.storage import Stored, public


@public
@dataclass(frozen=True, eq=False, repr=False)
class Communities(Stored):
    """A partition found by :func:`communities`.

    Attributes:
        labels: Each row vertex's community. They are numbered from 0, by falling size.
        col_labels: Each column vertex's community: ``labels``, unless the graph is bipartite.
        modularity: The Q of these labels, at the resolution of the search.
        n_communities: How many communities there are.
        row_names: The vertex that each of ``labels`` belongs to.
        col_names: The vertex that each of ``col_labels`` belongs to.
    """

    labels: Array
    col_labels: Array
    modularity: float
    n_communities: int
    row_names: Array
    col_names: Array

    def __repr__(self) -> str:
        return f"<Communities: {self.n_communities:,}, modularity {self.modularity:.6f}>"
