"""Edges that come a part at a time: chunks of any kind of table, or a Dask frame."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._graphs.graph import Graph
from .build.columns import Choice, position
from .build.edges import Listing
from .frames import Frame, frame_of, from_frame
from .times import TimeColumn
from .values import array_of, is_a

_TITLES = ["source", "target", "weight"]


def is_in_parts(anything: Any) -> bool:
    """Whether it is a library's table that is best not held whole."""
    if isinstance(anything, Iterator):
        return type(anything).__module__.startswith(("pandas.io", "pyarrow"))
    return is_a(anything, "dask.dataframe", "DataFrame")


def from_parts(
    parts: Any,
    kind: str | None,
    weight: str | None,
    columns: Choice | None = None,
    time: TimeColumn | None = None,
) -> Graph | Listing:
    parts = _computed(parts) if is_a(parts, "dask.dataframe", "DataFrame") else parts
    frames = _frames(parts, time)
    if (first := next(frames, None)) is None and time:
        raise ValueError("the table has no edges")
    first = first or Frame(_TITLES[:2], lambda _: np.empty(0, np.int64))
    return from_frame(first, kind, weight, columns, frames, time)


def _computed(frame: Any) -> Iterator[Any]:
    """Yield a Dask frame's partitions. If they share work, as after a shuffle, it is done once."""
    from dask.optimization import cull

    tasks = frame.to_delayed()
    first, last = (cull(dict(task.dask), [task.key])[0] for task in (tasks[0], tasks[-1]))
    if first.keys() & last.keys():
        frame = frame.persist()
    return (part.compute() for part in frame.partitions)


def _frames(parts: Iterable[Any], time: TimeColumn | None) -> Iterator[Frame]:
    titles = None
    for number, part in enumerate(parts):
        if hasattr(part, "__len__") and not len(part):
            continue
        frame = frame_of(part) or _of_columns(part, number, time)
        if frame.titles != (titles := titles or frame.titles):
            raise ValueError(
                f"part {number} has the columns {frame.titles}, and the first has {titles}: "
                "give all parts the same"
            )
        yield frame


def _of_columns(part: Any, number: int, time: TimeColumn | None) -> Frame:
    columns = _columns(part)
    if columns and hasattr(part[0], "_fields"):  # named tuples
        return Frame(list(part[0]._fields), columns.__getitem__)
    shapes = {getattr(column, "shape", None) or (len(column),) for column in columns}
    if len(columns) - bool(time) not in (2, 3) or len(shapes) > 1 or len(shapes.pop()) != 1:
        raise TypeError(
            f"part {number} is not a table of edges: give a data frame, a tuple of equal columns "
            "(sources, targets and perhaps weights), or an array or tuples with an edge in each "
            "row; as_graph takes single edges"
        )
    titles = _TITLES[: len(columns) - bool(time)]
    if time:
        titles.insert(position([*map(str, range(len(columns)))], time.name, "time"), "time")
    return Frame(titles, columns.__getitem__)


def _columns(part: Any) -> list[Any]:
    """Return none if the part's shape is wrong, or open, as that of a list of lists is."""
    if isinstance(part, np.ndarray):
        return list(part.T) if part.ndim == 2 and part.shape[1] <= len(_TITLES) + 1 else []
    if not isinstance(part, list | tuple):
        return []
    if all(isinstance(edge, tuple) and len(edge) == len(part[0]) for edge in part):
        return [array_of(column) for column in zip(*part, strict=True)]
    listed = isinstance(part, tuple) and all(isinstance(column, list) for column in part)
    shaped = (getattr(x, "shape", ()) or is_a(x, "pyarrow", "Array", "ChunkedArray") for x in part)
    return list(part) if listed or all(shaped) else []
