"""``Change`` and ``History``: what :func:`compare` and :func:`track` return."""

import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._evidence.level import LEVEL
from .._kernels.jit import Array
from .._runtime.checks import one_of
from .._runtime.storage import Stored, public
from .communities_result import Communities


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class Change(Stored):
    """How two graphs differ in structure.

    Attributes:
        p_value: Against one structure in both, whatever their degrees and numbers of edges.
        distance: What the two structures say of which graph an edge is from, from 0 to ln 2 nats.
            It is a lower bound, and exactly 0 unless ``p_value`` is at most 0.01.
        stderr: Its standard error.
        scores: Each graph's held-out KL, from equal numbers of edges.
        score_errors: Their standard errors.
        notes: Sentences on what was left out.
    """

    p_value: float
    distance: float
    stderr: float
    scores: tuple[float, float]
    score_errors: tuple[float, float]
    notes: tuple[str, ...]
    _events: dict[str, Array] = field(repr=False)
    _sides: list[dict[str, Array]] = field(repr=False)

    def events(self) -> dict[str, Array]:
        """Return the columns ``first``, ``second`` and ``event``, for communities of 3 or more.

        An event is ``kept``, ``merged``, ``split``, ``born`` or ``ended``, and -1 stands for no
        community. Where no difference is shown, a community ends or is born only with its vertices.
        """
        return dict(self._events)

    def table(self, side: str = "row") -> dict[str, Array]:
        """Return each shared vertex's ``name``, its ``first`` and ``second`` community, and whether
        it ``moved``: whether the edges of both graphs say that it left its community's course."""
        return dict(self._sides[-(one_of("side", side, ("row", "col")) == "col")])

    def to_dict(self) -> dict[str, Any]:
        """Return the numbers, and the counts of the events and of the moved, ready for JSON."""
        names, counts = np.unique(self._events["event"], return_counts=True)
        return {
            **{name: getattr(self, name) for name in ("p_value", "distance", "stderr")},
            "scores": list(self.scores),
            "score_errors": list(self.score_errors),
            "events": dict(zip(names.tolist(), counts.tolist(), strict=True)),
            "moved": sum(int(side["moved"].sum()) for side in self._sides),
            "notes": list(self.notes),
        }


@public
@dataclass(frozen=True, eq=False, kw_only=True)
class History(Stored):
    """A network's structure, window by window.

    Attributes:
        changes: For each window after the first, its :class:`Change` from the last one that was not
            thin, or None where there is nothing to compare.
        communities: For each window, its :class:`Communities`, or None if it is thin. A community
            keeps its number while it lasts, here and in ``changes``. Where no change is shown,
            every vertex stays in its community, and new vertices join their neighbours'.
        notes: Sentences on what was assumed or left out.
    """

    changes: list[Change | None] = field(repr=False)
    communities: list[Communities | None] = field(repr=False)
    notes: tuple[str, ...]
    _table: dict[str, Array] = field(repr=False)

    def table(self) -> dict[str, Array]:
        """Return a row for each window, with NaN for what it lacks.

        ``window`` is its name or its start. ``held_out``, ``stderr`` and ``p_value`` are those of
        :func:`multiscale` on its training edges. ``distance`` and ``change_p_value`` are of the
        step to it, and the latter is corrected for the number of steps. ``thin`` marks a window
        with too few edges to use.
        """
        return dict(self._table)

    def _names(self) -> list[str]:
        """Return the windows' names as text."""
        return [re.sub(r"(?<=-\d\d)T(?=\d\d:)", " ", str(name)) for name in self._table["window"]]

    def _sentence(self) -> str:
        """Say what was found."""
        p_values, distances = self._table["change_p_value"], self._table["distance"]
        steps, changed = np.sum(p_values >= 0), np.flatnonzero(p_values <= LEVEL)
        if not steps:
            return "No two windows could be compared."
        of_steps = f"{steps:,} step{'s' * int(steps > 1)}"
        if not len(changed):
            return f"No change of structure is shown in {of_steps}."
        most = changed[distances[changed].argmax()]
        return (
            f"The structure changes in {len(changed):,} of {of_steps}, most in that to "
            f"{self._names()[most]} ({distances[most]:.3g} nats)."
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the table's rows and the notes, ready for JSON."""

        def plain(value: Any) -> Any:
            if isinstance(value, float):
                return None if math.isnan(value) else value
            return value if isinstance(value, int | str) else str(value)

        rows = zip(*(column.tolist() for column in self._table.values()), strict=True)
        windows = [dict(zip(self._table, map(plain, row), strict=True)) for row in rows]
        return {"windows": windows, "notes": list(self.notes)}
