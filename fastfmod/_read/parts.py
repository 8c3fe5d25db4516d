"""Read edges that come in parts: chunks of any kind of table, or the partitions of a Dask frame."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._graphs.graph_data import GraphData
from .build.columns import ColumnChoice, column_position
from .build.edges import RawEdges
from .frames import Frame, frame_of, from_frame
from .times import TimeColumn
from .values import array_of, is_instance_of

# The names that are given to the columns of a part that has none.
_DEFAULT_HEADINGS = ["source", "target", "weight"]


def is_in_parts(obj: Any) -> bool:
    """Tell whether an object is a Dask frame, or a chunked reader of pandas or Arrow."""
    if isinstance(obj, Iterator):
        return type(obj).__module__.startswith(("pandas.io", "pyarrow"))
    return is_instance_of(obj, "dask.dataframe", "DataFrame")


def from_parts(
    parts: Any,
    kind: str | None,
    weight: str | None,
    columns: ColumnChoice | None = None,
    time: TimeColumn | None = None,
) -> GraphData | RawEdges:
    """Read a Dask frame or an iterable of parts as one table of edges, as ``from_frame`` does."""
    if is_instance_of(parts, "dask.dataframe", "DataFrame"):
        parts = _compute_partitions(parts)
    frames = _iter_frames(parts, time)
    first = next(frames, None)
    if first is None:
        if time:
            raise ValueError("the table has no edges")
        first = Frame(_DEFAULT_HEADINGS[:2], lambda _: np.empty(0, np.int64))
    return from_frame(first, kind, weight, columns, frames, time)


def _compute_partitions(frame: Any) -> Iterator[Any]:
    """Compute the partitions of a Dask frame one by one.

    If they share tasks, as they do after a shuffle, the frame is persisted first, so that those
    tasks run only once.
    """
    from dask.optimization import cull

    partitions = frame.to_delayed()
    first_tasks, last_tasks = (
        cull(dict(delayed.dask), [delayed.key])[0] for delayed in (partitions[0], partitions[-1])
    )
    if first_tasks.keys() & last_tasks.keys():
        frame = frame.persist()
    return (part.compute() for part in frame.partitions)


def _iter_frames(parts: Iterable[Any], time: TimeColumn | None) -> Iterator[Frame]:
    """Yield a frame for each part that is not empty, and check that all have the same columns."""
    headings = None
    for number, part in enumerate(parts):
        if hasattr(part, "__len__") and not len(part):
            continue
        frame = frame_of(part) or _frame_from_columns(part, number, time)
        headings = headings or frame.headings
        if frame.headings != headings:
            raise ValueError(
                f"part {number} has the columns {frame.headings}, and the first has {headings}: "
                "give all parts the same"
            )
        yield frame


def _frame_from_columns(part: Any, number: int, time: TimeColumn | None) -> Frame:
    """Wrap a part that is an array, a tuple of columns or a list of tuples as a frame.

    ``number`` is the position of the part, for an error.
    """
    columns = _split_into_columns(part)
    if columns and hasattr(part[0], "_fields"):  # named tuples
        return Frame(list(part[0]._fields), columns.__getitem__)
    shapes = {getattr(column, "shape", None) or (len(column),) for column in columns}
    n_edge_columns = len(columns) - 1 if time else len(columns)
    if n_edge_columns not in (2, 3) or len(shapes) > 1 or len(shapes.pop()) != 1:
        raise TypeError(
            f"part {number} is not a table of edges: give a data frame, a tuple of equal columns "
            "(sources, targets and perhaps weights), or an array or tuples with an edge in each "
            "row; as_graph takes single edges"
        )
    headings = _DEFAULT_HEADINGS[:n_edge_columns]
    if time:
        numbers = [str(i) for i in range(len(columns))]
        headings.insert(column_position(numbers, time.name, "time"), "time")
    return Frame(headings, columns.__getitem__)


def _split_into_columns(part: Any) -> list[Any]:
    """Return the columns of a part, or an empty list if its shape is wrong or ambiguous.

    A list of lists is ambiguous, since it may hold rows or columns.
    """
    if isinstance(part, np.ndarray):
        max_columns = len(_DEFAULT_HEADINGS) + 1  # with one for the times
        return list(part.T) if part.ndim == 2 and part.shape[1] <= max_columns else []
    if not isinstance(part, list | tuple):
        return []
    if all(isinstance(edge, tuple) and len(edge) == len(part[0]) for edge in part):
        return [array_of(column) for column in zip(*part, strict=True)]
    is_tuple_of_lists = isinstance(part, tuple) and all(isinstance(item, list) for item in part)
    return list(part) if is_tuple_of_lists or all(map(_is_array, part)) else []


def _is_array(item: Any) -> bool:
    is_arrow = is_instance_of(item, "pyarrow", "Array", "ChunkedArray")
    return is_arrow or bool(getattr(item, "shape", ()))
