"""A history as one long table: each window's communities, the events and who moved."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._api.change_result import Change, History
from .._api.communities_result import Communities
from .._graphs.vertices import by_name
from .._kernels.jit import Array
from .._partition.numbering import LEFT_OUT

_COLUMNS = "window", "name", "side", "community", "previous", "event", "moved"


def tables(history: History) -> list[dict[str, Array]]:
    """Return a row for each vertex of each window, and one without a name for each event."""
    each = zip(history._names(), history.communities, [None, *history.changes], strict=True)
    parts = [(name, x) for name, found, change in each if found for x in _parts(found, change)]
    has_sides = any("side" in part for _, part in parts)
    columns = [column for column in _COLUMNS if column != "side" or has_sides]

    def filled(window: str, part: dict[str, Any]) -> dict[str, Array]:
        size, cells = len(part["community"]), part | {"window": window}
        return {x: np.broadcast_to(np.asarray(cells.get(x), object), size) for x in columns}

    return [filled(*part) for part in parts or [("", {"community": []})]]


def _parts(found: Communities, change: Change | None) -> Iterator[dict[str, Any]]:
    if change:
        events = change.events()
        old, new = (
            np.where(events[x] == LEFT_OUT, np.array(None), events[x]) for x in ("first", "second")
        )
        yield {"community": new, "previous": old, "event": events["event"]}
    for side in ("row", "col") if found.kind == "bipartite" else ("row",):
        part: dict[str, Any] = found.table(side) | (
            {"side": side} if found.kind == "bipartite" else {}
        )
        if change:
            shared = change.table(side)
            places = by_name(part["name"], shared["name"])
            for column, values in ("previous", shared["first"]), ("moved", shared["moved"] * 1):
                part[column] = np.array([*values.tolist(), None], object)[places]
        yield part
