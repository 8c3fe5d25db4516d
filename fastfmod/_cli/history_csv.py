"""The CSV of ``compare`` and ``track``: each window's communities, events and moved vertices."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._api.change_result import Change, History
from .._api.communities_result import Communities
from .._graphs.vertices import match_by_name
from .._kernels.jit import Array
from .._partition.numbering import LEFT_OUT

_COLUMNS = "window", "name", "side", "community", "previous", "event", "moved"


def history_tables(history: History) -> list[dict[str, Array]]:
    """Return the CSV's rows, as tables that all have the same columns.

    Each window has a row for each event, with an empty name, and then a row for each vertex.
    """
    windows = zip(history._names(), history.communities, [None, *history.changes], strict=True)
    tables = [
        table | {"window": name}
        for name, communities, change in windows
        if communities
        for table in _window_tables(communities, change)
    ]
    has_sides = any("side" in table for table in tables)
    columns = [column for column in _COLUMNS if column != "side" or has_sides]
    if not tables:  # the header is still written
        tables = [{"community": []}]
    return [_fill_columns(table, columns) for table in tables]


def _fill_columns(table: dict[str, Any], columns: list[str]) -> dict[str, Array]:
    """Return these columns at full length: a scalar is repeated, and a missing column is None."""
    n_rows = len(table["community"])
    return {name: np.broadcast_to(np.asarray(table.get(name), object), n_rows) for name in columns}


def _window_tables(communities: Communities, change: Change | None) -> Iterator[dict[str, Any]]:
    """Yield a window's table of events, if it has a change, then each side's table of vertices."""
    if change:
        events = change.events()
        old, new = (
            np.where(events[x] == LEFT_OUT, np.array(None), events[x]) for x in ("first", "second")
        )
        yield {"community": new, "previous": old, "event": events["event"]}
    is_bipartite = communities.kind == "bipartite"
    for side in ("row", "col") if is_bipartite else ("row",):
        table: dict[str, Any] = dict(communities.table(side))
        if is_bipartite:
            table["side"] = side
        if change:
            shared = change.table(side)
            positions = match_by_name(table["name"], shared["name"])
            moved = shared["moved"].astype(int)
            for column, values in ("previous", shared["first"]), ("moved", moved):
                # A vertex that is new in this window has the position -1, which picks the None.
                table[column] = np.array([*values.tolist(), None], object)[positions]
        yield table
