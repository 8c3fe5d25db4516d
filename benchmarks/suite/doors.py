"""One table of edges between names of text, in each form that users hold it in."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fastfmod as fm

from .inputs import Inputs, cached_file, edge_array, planted

EDGES = 2_000_000
DOORS = ("csv", "parquet", "arrow", "polars", "objects", "strings", "categories")
_PANDAS_TYPES = {"objects": object, "strings": "string[pyarrow]", "categories": "category"}


def named_edges(inputs: Inputs) -> Any:
    """Return an Arrow table of a planted graph's edges, in no order."""
    import pyarrow as pa

    edges = np.random.default_rng(0).permutation(edge_array(planted(EDGES * inputs.scale)))
    names = pa.array([f"user_{k:x}" for k in range(edges.max() + 1)])
    return pa.table({"source": names.take(edges[:, 0]), "target": names.take(edges[:, 1])})


def read_through(door: str, inputs: Inputs) -> Callable[[], Any]:
    from pyarrow import csv, parquet

    data = named_edges(inputs)
    if door in ("csv", "parquet"):
        unquoted = partial(csv.write_csv, write_options=csv.WriteOptions(quoting_style="none"))
        write = partial(unquoted if door == "csv" else parquet.write_table, data)
        data = cached_file(f"named-{len(data)}.{door}", write)
    elif door == "polars":
        import polars as pl

        data = pl.DataFrame(data)
    elif door != "arrow":
        data = data.to_pandas().astype(_PANDAS_TYPES[door])
    return lambda: fm.as_graph(data).matrix


def score_pairs(inputs: Inputs) -> Callable[[], Any]:
    table = named_edges(inputs)
    pairs = list(zip(*table[: len(table) // 2].to_pydict().values(), strict=True))
    return partial(fm.links(table).score, pairs)
