"""Tables with a row for each vertex."""

from collections.abc import Callable
from typing import Any

import numpy as np


def add_side_column(
    table_of: Callable[[str], dict[str, Any]], has_sides: bool
) -> list[dict[str, Any]]:
    """Return the table of the side "row" or, with a column that tells them apart, those of both."""
    if not has_sides:
        return [table_of("row")]
    tables = {side: table_of(side) for side in ("row", "col")}
    return [
        {"name": x["name"], "side": np.full(len(x["name"]), side), **x}
        for side, x in tables.items()
    ]
