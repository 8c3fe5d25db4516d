"""``Evaluation``: what :func:`evaluate` returns."""

from dataclasses import dataclass, field
from typing import Any

from .._kernels.jit import Array
from .._runtime.output import table_rows
from .._runtime.pickling import Stored, public


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation(Stored):
    """The held-out scores of some clusterings of one graph, as :func:`evaluate` returns them.

    Attributes
    ----------
    best : hashable
        The name of the candidate with the highest score. If one with fewer communities is behind
        it by at most 0.01 and at most two standard errors, that one is the best.
    f : str
        The name of the divergence.
    holdout : str
        What was held out: ``"edges"`` or ``"pairs"``.
    kind : str
        The graph's kind.
    n_edges : int
        The graph's number of distinct pairs.
    notes : tuple of str
        Sentences on what to keep in mind when reading the scores.

    Examples
    --------
    >>> import fastfmod as fm
    >>> graph = fm.datasets.planted(2000, 4, 16, 0.2)  # vertex i is in community i % 4
    >>> labels = {k: [i % k for i in range(2000)] for k in (2, 4, 8)}
    >>> result = fm.evaluate(graph, labels)
    >>> result.best
    4
    >>> result.table()["behind"].round(1).tolist()
    [0.4, 0.0, 0.5]
    """

    best: Any
    f: str
    holdout: str
    kind: str
    n_edges: int
    notes: tuple[str, ...]
    _columns: dict[str, Array] = field(repr=False)

    def table(self) -> dict[str, Array]:
        """Return a row for each candidate, in the order given.

        Returns
        -------
        dict of str to ndarray
            Columns for pandas, Polars or Arrow:

            - ``name``: the candidate's key.
            - ``n_communities``: for a function, the median over its calls.
            - ``held_out``, ``stderr``: the score on the test edges, and its standard error.
            - ``p_value``: against the hypothesis that the labels explain no more than the degrees
              do. It is not corrected for the number of candidates.
            - ``behind``, ``behind_stderr``: the best candidate's score less this one's, and the
              standard error of that difference.
            - ``with_links``: the score with a rate for every pair of communities. It also rewards
              small pieces for telling which of them are linked, so it does not choose ``best``.
              A result that 0.4.0 stored lacks it, and has that score as ``held_out``.
        """
        return {name: column.copy() for name, column in self._columns.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON.

        Returns
        -------
        dict
            The attributes, and under ``candidates`` a dict for each row of :meth:`table`.
        """
        rows = [row | {"name": _plain_name(row["name"])} for row in table_rows(self._columns)]
        return self._to_dict(best=_plain_name(self.best), candidates=rows)


def _plain_name(name: Any) -> Any:
    """Return a name that JSON can hold."""
    return name if isinstance(name, str | int | float) else str(name)
