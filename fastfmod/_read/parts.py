"""Edges that come a part at a time: chunks of any kind of table, or a Dask frame."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .frames import Frame, frame_of, from_frame
from .values import array_of, is_a, values_of

_TITLES = ["source", "target", "weight"]


def is_in_parts(anything: Any) -> bool:
    """Whether it is a library's table that is best not held whole."""
    return is_a(anything, "dask.dataframe", "DataFrame") or is_a(
        anything, "pyarrow", "RecordBatchReader"
    )


def from_parts(parts: Iterable[Any], kind: str | None, weight: str | None) -> Graph:
    if is_a(parts, "dask.dataframe", "DataFrame"):
        parts = (part.compute() for part in parts.partitions)  # type: ignore[attr-defined]
    frames = _frames(parts)
    first = next(frames, Frame(_TITLES[:2], lambda _: np.empty(0, np.int64)))
    return from_frame(first, kind, weight, more=frames)


def _frames(parts: Iterable[Any]) -> Iterator[Frame]:
    titles = None
    for number, part in enumerate(parts):
        if hasattr(part, "__len__") and not len(part):
            continue
        frame = frame_of(part) or _of_columns(part, number)
        if frame.titles != (titles := titles or frame.titles):
            raise ValueError(
                f"part {number} has the columns {frame.titles}, and the first has {titles}: "
                "give all parts the same"
            )
        yield frame


def _of_columns(part: Any, number: int) -> Frame:
    columns = [values_of(column) for column in _columns(part)]
    shapes = {column.shape for column in columns}
    if len(columns) not in (2, 3) or len(shapes) > 1 or columns[0].ndim != 1:
        raise TypeError(
            f"part {number} is not a table of edges: give a data frame, a tuple of equal columns "
            "(sources, targets and perhaps weights), or an array or tuples with an edge in each "
            "row; as_graph takes single edges"
        )
    return Frame(_TITLES[: len(columns)], columns.__getitem__)


def _columns(part: Any) -> list[Any]:
    """Return none if the part's shape is wrong, or open, as that of a list of lists is."""
    if isinstance(part, np.ndarray):
        return list(part.T) if part.ndim == 2 and part.shape[1] <= len(_TITLES) else []
    if not isinstance(part, list | tuple):
        return []
    if all(isinstance(edge, tuple) and len(edge) == len(part[0]) for edge in part):
        return [array_of(column) for column in zip(*part, strict=True)]
    listed = isinstance(part, tuple) and all(isinstance(column, list) for column in part)
    return (
        list(part) if listed or all(getattr(x, "shape", ()) or _is_arrow(x) for x in part) else []
    )


def _is_arrow(column: Any) -> bool:
    return is_a(column, "pyarrow", "Array", "ChunkedArray")
