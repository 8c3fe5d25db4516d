"""``Change`` and ``History``: the results of :func:`compare` and :func:`track`."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._evidence.significance import SIGNIFICANCE_LEVEL
from .._kernels.jit import Array
from .._runtime.checks import one_of
from .._runtime.output import format_count, table_rows
from .._runtime.pickling import Stored, public
from .communities_result import Communities


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Change(Stored):
    """How two graphs differ in community structure: the result of :func:`compare`.

    Attributes
    ----------
    p_value : float
        The p-value for the null hypothesis that both graphs have the same structure. Their
        degrees and their numbers of edges may differ under that hypothesis.
    distance : float
        How much the two structures reveal about which graph an edge belongs to, from 0 to ln 2
        nats. It is a lower bound, and it is exactly 0 unless ``p_value`` is at most 0.01.
    stderr : float
        The standard error of ``distance``.
    scores : tuple of two floats
        Each graph's held-out KL score. The larger graph is subsampled to the size of the smaller,
        so that the two scores are comparable.
    score_errors : tuple of two floats
        The standard errors of ``scores``.
    notes : tuple of str
        Remarks on the input, such as the vertices that the test left out.

    See Also
    --------
    compare : The function that returns this result.

    Examples
    --------
    >>> import fastfmod as fm
    >>> four, two = (fm.datasets.planted(600, k, 20, 0.1) for k in (4, 2))
    >>> change = fm.compare(four, two)
    >>> print(change.p_value <= 0.01)
    True
    >>> change.events()["event"].tolist()
    ['merged', 'merged', 'merged', 'merged']
    >>> list(change.table())
    ['name', 'first', 'second', 'moved']
    """

    p_value: float
    distance: float
    stderr: float
    scores: tuple[float, float]
    score_errors: tuple[float, float]
    notes: tuple[str, ...]
    _events: dict[str, Array] = field(repr=False)
    # The table of the vertices, or for bipartite graphs, one for the rows and one for the columns.
    _sides: list[dict[str, Array]] = field(repr=False)

    def events(self) -> dict[str, Array]:
        """Return what happened to each community of 3 or more vertices.

        If the graphs do not differ significantly, there are no merges or splits. A community then
        ends or is born only if its vertices leave or arrive.

        Returns
        -------
        dict of ndarray
            A table with these columns:

            - ``first``, ``second``: the community's label in each graph, or -1 for none.
            - ``event``: ``"kept"``, ``"merged"``, ``"split"``, ``"born"`` or ``"ended"``.

            A merge or a split has one row for each of its parts.
        """
        return dict(self._events)

    def table(self, side: str = "row") -> dict[str, Array]:
        """Return both communities of each vertex that is in both graphs.

        Parameters
        ----------
        side : {"row", "col"}, default="row"
            Which vertices of bipartite graphs to list. Other graphs give one table for both.

        Returns
        -------
        dict of ndarray
            A table with these columns, in the order of the first graph's vertices:

            - ``name``: the vertex.
            - ``first``, ``second``: its community in each graph.
            - ``moved``: whether it changed community in a way that no event explains, and the
              edges of both graphs confirm this.
        """
        side = one_of("side", side, ("row", "col"))
        return dict(self._sides[-1] if side == "col" else self._sides[0])

    def to_dict(self) -> dict[str, Any]:
        """Return a summary in plain Python types, ready for JSON.

        Returns
        -------
        dict
            The attributes, with ``events``, the number of rows of each kind of event, and
            ``moved``, the number of vertices that moved.
        """
        names, counts = np.unique(self._events["event"], return_counts=True)
        events = dict(zip(names.tolist(), counts.tolist(), strict=True))
        return self._to_dict(events=events, moved=sum(int(x["moved"].sum()) for x in self._sides))


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class History(Stored):
    """A network's community structure, window by window: the result of :func:`track`.

    A window is *thin* if it has fewer than 30 edges, which is too few to use.

    Attributes
    ----------
    changes : list of Change or None
        For each window after the first, the :class:`Change` from the latest earlier window that
        is not thin. An entry is None where there is nothing to compare.
    communities : list of Communities or None
        Each window's :class:`Communities`, or None if the window is thin. A community keeps its
        label for as long as it lasts, here and in ``changes``. Between windows that do not differ
        significantly, every vertex stays in its community, and new vertices join the communities
        of their neighbours.
    notes : tuple of str
        Remarks on what was assumed or left out.

    See Also
    --------
    track : The function that returns this result.

    Examples
    --------
    >>> import fastfmod as fm
    >>> four, two = (fm.datasets.planted(600, k, 20, 0.1) for k in (4, 2))
    >>> history = fm.track({"May": four, "June": four, "July": two})
    >>> table = history.table()
    >>> table["window"][table["distance"] > 0].tolist()
    ['July']
    >>> history.changes[-1].to_dict()["events"]
    {'merged': 4}
    """

    changes: list[Change | None] = field(repr=False)
    communities: list[Communities | None] = field(repr=False)
    notes: tuple[str, ...]
    _table: dict[str, Array] = field(repr=False)

    def table(self) -> dict[str, Array]:
        """Return a table with one row for each window.

        Returns
        -------
        dict of ndarray
            These columns, with NaN where a window has no value:

            - ``window``: the window's name, or its start.
            - ``n_edges``: its number of edges.
            - ``held_out``, ``stderr``, ``p_value``: the results of :func:`multiscale` on its
              training edges.
            - ``distance``: its distance from the window before.
            - ``change_p_value``: the p-value of that comparison, with Bonferroni's correction for
              the number of comparisons.
            - ``thin``: whether it has too few edges to use.
        """
        return dict(self._table)

    def _names(self) -> list[str]:
        """Return the windows' names as text, with a space for the T of an ISO 8601 time."""
        return [re.sub(r"(?<=-\d\d)T(?=\d\d:)", " ", str(name)) for name in self._table["window"]]

    def _sentence(self) -> str:
        """Summarise in one sentence how often the structure changed, and where it changed most."""
        p_values, distances = self._table["change_p_value"], self._table["distance"]
        n_steps = np.count_nonzero(~np.isnan(p_values))
        changed = np.flatnonzero(p_values <= SIGNIFICANCE_LEVEL)
        if not n_steps:
            return "No two windows could be compared."
        steps = format_count(int(n_steps), "step")
        if not len(changed):
            return f"No change of structure is shown in {steps}."
        largest = changed[distances[changed].argmax()]
        return (
            f"The structure changes in {len(changed):,} of {steps}, most in that to "
            f"{self._names()[largest]} ({distances[largest]:.3g} nats)."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the table and the notes in plain Python types, ready for JSON.

        Returns
        -------
        dict
            ``windows``, with one dict for each row of :meth:`table`, and ``notes``. NaN becomes
            None, and times become text.
        """

        def to_json(value: Any) -> Any:
            if isinstance(value, float):
                return None if math.isnan(value) else value
            return value if isinstance(value, int | str) else str(value)

        windows = [{k: to_json(x) for k, x in row.items()} for row in table_rows(self._table)]
        return {"windows": windows, "notes": list(self.notes)}
