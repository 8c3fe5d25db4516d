"""``Multiscale``: what :func:`multiscale` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._graphs.vertices import Vertices
from .._kernels.jit import Array
from .._multiscale import terms
from .._multiscale.levels import best_level_index
from .._multiscale.mixture import Mixture
from .._runtime.checks import one_of
from .._runtime.parallel import threads
from .._runtime.pickling import Stored, public
from .._runtime.warnings import warn
from . import level_result


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Multiscale(Stored):
    """The result of :func:`multiscale`: a graph's total structure, and its nested partitions.

    Attributes
    ----------
    f : str
        The name of the divergence.
    held_out : float
        The score on edges that neither the fit nor any choice has seen. It is a lower bound on the
        f-mutual information between the two ends of a random edge. ``float(result)`` gives the same
        number.
    stderr : float
        The standard error of ``held_out``, including any error from sampling pairs.
    p_value : float
        The p-value against the hypothesis that only the degrees matter. The graph has structure if
        it is at most 0.01.
    levels : list of Multiscale.Level
        The partitions that each improve the prediction of held-out edges, from coarse to fine. Each
        is nested in the one before. The list is empty if no partition predicts them.
    notes : tuple of str
        Sentences on the assumptions that the result depends on, and on its limits.
    holdout : {"edges", "pairs"}
        What was held out: single events of the counts, or whole pairs.
    kind : {"undirected", "directed", "bipartite"}
        The kind of the graph.
    n_edges : int
        The number of distinct linked pairs in the graph.
    row_names : ndarray of shape (n_rows,)
        The name of each row's vertex.
    col_names : ndarray of shape (n_cols,)
        The name of each column's vertex.

    See Also
    --------
    multiscale : The function that returns a ``Multiscale``.

    Examples
    --------
    >>> import networkx as nx
    >>> import fastfmod as fm
    >>> result = fm.multiscale(nx.barbell_graph(10, 0))  # two cliques, joined by an edge
    >>> len(result.levels)
    1
    >>> sorted(sorted(community) for community in result.best.sets())
    [[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], [10, 11, 12, 13, 14, 15, 16, 17, 18, 19]]
    """

    Level = level_result.Level

    f: str
    held_out: float
    stderr: float
    p_value: float
    levels: list[level_result.Level]
    notes: tuple[str, ...]
    holdout: str
    kind: str
    n_edges: int
    row_names: Array = field(repr=False)
    col_names: Array = field(repr=False)
    # D is the constant plus the weighted terms. Each term is its weight followed by plain arrays,
    # so that a pickle names no private class and later releases can open it.
    _constant: float = field(repr=False)
    _terms: list[tuple[Any, ...]] = field(repr=False)
    # The terms leave out isolated vertices. If there are any, this has the position in the terms of
    # each row and each column, or −1.
    _places: tuple[Array, Array] | None = field(default=None, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        for level in self.levels:  # Levels that 0.2.0 pickled have no names.
            vars(level).setdefault("_side_names", self._names())

    def __float__(self) -> float:
        return self.held_out

    @property
    def best(self) -> level_result.Level | None:
        """The level that alone predicts held-out edges best, or None if there are no levels.

        If several are within two standard errors of the highest score, it is the coarsest of them.
        """
        scores = [(level.held_out, level._stderr) for level in self.levels]
        return self.levels[best_level_index(scores)] if scores else None

    def ratio(self, rows: Any, cols: Any) -> Array:
        """Return how many times likelier an edge is at each pair than the degrees explain.

        This is the model D that ``held_out`` scores, fitted on nine tenths of the edges. An edge
        that the fit has seen gets a high ratio even if it is false.

        Parameters
        ----------
        rows : int or array-like of int
            Positions in ``row_names``, counted from 0. They are positions even if the vertices'
            names are numbers.
        cols : int or array-like of int
            Positions in ``col_names``. They are broadcast against ``rows``.

        Returns
        -------
        ndarray
            D at each pair, in the broadcast shape. It is 1 for an isolated vertex.

        Examples
        --------
        Vertices 0 and 1 are in one clique, and vertex 19 is in the other:

        >>> import networkx as nx
        >>> import fastfmod as fm
        >>> result = fm.multiscale(nx.barbell_graph(10, 0))
        >>> (result.ratio(0, [1, 19]) > 1).tolist()
        [True, False]
        """
        ends = (
            _check_positions("rows", rows, len(self.row_names)),
            _check_positions("cols", cols, len(self.col_names)),
        )
        self._warn_if_names_were_meant(ends)
        if self._places is not None:
            ends = self._places[0][ends[0]], self._places[1][ends[1]]
        rows, cols = np.broadcast_arrays(*ends)
        weights = np.array([self._constant, *(weight for weight, *_ in self._terms)])
        mixture = Mixture([terms.restore_term(*parts) for _, *parts in self._terms], weights)
        with threads():
            return mixture.at_any(rows.ravel(), cols.ravel()).reshape(rows.shape)

    def table(self, side: str = "row") -> dict[str, Array]:
        """Return the labels at every level as a table, with one row for each vertex.

        Parameters
        ----------
        side : {"row", "col"}, default="row"
            Whether to list the rows or the columns of the graph's matrix.

        Returns
        -------
        dict of str to ndarray
            The columns ``name``, ``level_0``, ``level_1`` and so on. pandas, Polars and Arrow can
            each make a table of it.

        Examples
        --------
        >>> import networkx as nx
        >>> import fastfmod as fm
        >>> list(fm.multiscale(nx.barbell_graph(10, 0)).table())
        ['name', 'level_0']
        """
        if one_of("side", side, ("row", "col")) == "row":
            names, labels = self.row_names, [level.labels for level in self.levels]
        else:
            names, labels = self.col_names, [level.col_labels for level in self.levels]
        columns = {f"level_{index}": column for index, column in enumerate(labels)}
        return {"name": names, **columns}

    def to_dict(self) -> dict[str, Any]:
        """Return a summary that can be written as JSON.

        Returns
        -------
        dict
            Every attribute except the arrays, and ``n_vertices``. Each level is a dict of its
            scalars, and ``best`` is an index into ``levels``, or None.
        """
        n_vertices, levels = (
            sum(map(len, self._names())),
            [level._to_dict() for level in self.levels],
        )
        best = self.levels.index(self.best) if self.best else None
        return self._to_dict(n_vertices=n_vertices, levels=levels, best=best)

    def _names(self) -> list[Array]:
        """Return the vertices' names: one array, or two for a bipartite graph."""
        return [self.row_names, self.col_names] if self.kind == "bipartite" else [self.row_names]

    @cached_property
    def _numbers(self) -> list[Array]:
        """The row names and the column names as integers. A side with other names is left out."""
        sides = (Vertices.from_names(names).numbers for names in (self.row_names, self.col_names))
        return [numbers for numbers in sides if numbers is not None]

    def _warn_if_names_were_meant(self, ends: tuple[Array, Array]) -> None:
        """Warn if the positions are all valid names too, and as names would mean other vertices."""
        if len(self._numbers) < 2:
            return
        sides = list(zip(self._numbers, ends, strict=True))
        differ = any((numbers[given] != given).any() for numbers, given in sides)
        if differ and all(np.isin(given, numbers).all() for numbers, given in sides):
            warn(
                "ratio took these numbers for positions, but they are also the names of other "
                "vertices: if names are meant, look their positions up in row_names and col_names"
            )


def _check_positions(name: str, given: Any, size: int) -> Array:
    """Check that the argument ``name`` holds integers in [0, size), and return them as uint32."""
    positions = np.asarray(given)
    if positions.size and positions.dtype.kind not in "iu":
        raise TypeError(
            f"{name} must be whole positions, not {positions.dtype}: look names up in "
            f"{name[:3]}_names first"
        )
    out_of_range = positions[(positions < 0) | (positions >= size)]
    if len(out_of_range):
        raise ValueError(f"{name} has the position {out_of_range[0]}: use 0 to {size - 1:,}")
    return positions.astype(np.uint32)
