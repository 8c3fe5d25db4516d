"""``Multiscale``: what :func:`multiscale` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._graphs.vertices import Vertices
from .._kernels.jit import Array
from .._multiscale import terms
from .._multiscale.levels import best_of
from .._multiscale.mixture import Mixture
from .._runtime.checks import one_of
from .._runtime.parallel import threads
from .._runtime.storage import Stored, public
from .._runtime.warnings import warn
from . import level_result

_SUMMARY = ("f", "held_out", "stderr", "p_value", "holdout", "kind", "n_edges")
_OF_A_LEVEL = ("n_communities", "resolution", "held_out", "n_isolated")


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Multiscale(Stored):
    """All the community structure of a graph, and the scales at which it lies.

    Attributes:
        f: The name of the divergence.
        held_out: The dual sum on edges that nothing has seen: a lower bound on the f-mutual
            information between an edge's two ends. ``float(found)`` gives it too.
        stderr: Its standard error, with that of any sampled sum.
        p_value: Against the hypothesis that only the degrees matter.
        levels: The partitions that each add to the prediction, from coarse to fine.
        notes: Sentences on the guesses that the verdict rests on.
        holdout: What was held out: ``"edges"`` or ``"pairs"``.
        kind: The graph's kind.
        n_edges: The graph's number of distinct pairs.
        row_names: The name of each row's vertex, as ``col_names`` is of each column's.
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
    # D is the constant plus the terms, which are kept as plain arrays so that pickles stay open.
    _constant: float = field(repr=False)
    _terms: list[tuple[Any, ...]] = field(repr=False)
    # Each row's and each column's position in the terms, if they lack the isolated vertices.
    _places: tuple[Array, Array] | None = field(default=None, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        names = [self.row_names, self.col_names][: 1 + (self.kind == "bipartite")]
        for level in self.levels:  # those of 0.2.0 had no names
            vars(level).setdefault("_side_names", names)

    def __float__(self) -> float:
        return self.held_out

    @property
    def best(self) -> level_result.Level | None:
        """The level that predicts best alone; of those that tie within the error, the coarsest."""
        scores = [(level.held_out, level._stderr) for level in self.levels]
        return self.levels[best_of(scores)] if scores else None

    def ratio(self, rows: Any, cols: Any) -> Array:
        """D at these pairs of positions: how many times likelier an edge is than by degree.

        This is the model that ``held_out`` scores. The positions broadcast against each other.
        They count from 0 along ``row_names`` and ``col_names``, even where those are numbers.
        """
        ends = _positions("rows", rows, self.row_names), _positions("cols", cols, self.col_names)
        self._warn_of_names(ends)
        if self._places is not None:
            ends = self._places[0][ends[0]], self._places[1][ends[1]]
        rows, cols = np.broadcast_arrays(*ends)
        weights = np.array([self._constant, *(weight for weight, *_ in self._terms)])
        mixture = Mixture([terms.restored(*parts) for _, *parts in self._terms], weights)
        with threads():
            return mixture.at_any(rows.ravel(), cols.ravel()).reshape(rows.shape)

    def table(self, side: str = "row") -> dict[str, Array]:
        """The columns ``name``, ``level_0``, …, for ``side`` ``"row"`` or ``"col"``.

        pandas, Polars and Arrow each make a table of this.
        """
        rows = one_of("side", side, ("row", "col")) == "row"
        labels = (level.labels if rows else level.col_labels for level in self.levels)
        columns = {f"level_{index}": column for index, column in enumerate(labels)}
        return {"name": self.row_names if rows else self.col_names, **columns}

    def to_dict(self) -> dict[str, Any]:
        """Everything but the arrays, ready for JSON. ``best`` is a position in ``levels``."""
        return {name: getattr(self, name) for name in _SUMMARY} | {
            "n_vertices": len(self.row_names) + len(self.col_names) * (self.kind == "bipartite"),
            "levels": [{name: getattr(x, name) for name in _OF_A_LEVEL} for x in self.levels],
            "best": self.levels.index(self.best) if self.best else None,
            "notes": list(self.notes),
        }

    @cached_property
    def _numbers(self) -> list[Array]:
        """The names of the rows and of the columns as integers, where they are whole numbers."""
        sides = (Vertices.named(names).numbers for names in (self.row_names, self.col_names))
        return [numbers for numbers in sides if numbers is not None]

    def _warn_of_names(self, ends: tuple[Array, Array]) -> None:
        """Warn if these positions are all names too, and some of other vertices."""
        sides = list(zip(self._numbers, ends, strict=True)) if len(self._numbers) == 2 else []
        differ = any((numbers[given] != given).any() for numbers, given in sides)
        if differ and all(np.isin(given, numbers).all() for numbers, given in sides):
            warn(
                "ratio took these numbers for positions, but they are also the names of other "
                "vertices: if names are meant, look their positions up in row_names and col_names"
            )


def _positions(name: str, given: Any, names: Array) -> Array:
    positions = np.asarray(given)
    if positions.size and positions.dtype.kind not in "iu":
        raise TypeError(
            f"{name} must be whole positions, not {positions.dtype}: look names up in "
            f"{name[:3]}_names first"
        )
    for position in positions[(positions < 0) | (positions >= len(names))][:1]:
        raise ValueError(f"{name} has the position {position}: use 0 to {len(names) - 1:,}")
    return positions.astype(np.uint32)
