"""Tables with a row for each vertex."""

from typing import Any

import numpy as np


def by_side(rows: dict[str, Any], columns: dict[str, Any] | None) -> list[dict[str, Any]]:
    """One side's table or, where there are two, both with a column that tells them apart."""
    if columns is None:
        return [rows]
    return [
        {"name": table["name"], "side": np.full(len(table["name"]), side), **table}
        for side, table in (("row", rows), ("col", columns))
    ]
