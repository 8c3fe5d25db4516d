"""Tables with a row for each vertex."""

from typing import Any

import numpy as np


def add_side_column(rows: dict[str, Any], columns: dict[str, Any] | None) -> list[dict[str, Any]]:
    """Return the row and column vertices' tables, with a column "side" to tell them apart.

    If ``columns`` is None, return only the table ``rows``, unchanged.
    """
    if columns is None:
        return [rows]
    return [
        {"name": table["name"], "side": np.full(len(table["name"]), side), **table}
        for side, table in (("row", rows), ("col", columns))
    ]
