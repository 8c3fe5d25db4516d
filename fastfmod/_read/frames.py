"""Tables of pandas, Polars and Arrow, which hold edges or a labelled matrix."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._graphs.graph import Graph
from .._kernels.jit import Array
from .._runtime import memory
from .._runtime.progress import report_reading
from .._runtime.warnings import warn
from .build.columns import (
    Choice,
    are_paired,
    choose,
    doubt_sides,
    find_ends,
    find_weight,
    is_mutual,
    names_edges,
    names_ids,
)
from .build.edges import from_ends
from .build.growing import LEAST_EDGE_BYTES, Growing
from .build.matrices import from_table, weighed
from .build.names import name_array
from .build.shapes import SQUARE, shape_of
from .build.spellings import matched
from .pairs import paired
from .values import floats, is_a, values_of

ROWS_AT_ONCE = 1 << 19
_SAMPLE_ROWS = 300
_CURE = "name the columns source and target, or pass an array"


class Frame(NamedTuple):
    """The last ``levels`` columns are pandas' index; one without a name has the title ""."""

    titles: list[Any]
    values: Callable[[int], Array]
    levels: int = 0
    pivoted: bool = False  # the columns are values of one variable


def frame_of(anything: Any) -> Frame | None:
    if is_a(anything, "pandas", "Series") and anything.index.nlevels > 1:
        anything = anything.to_frame(anything.name or 0)
    if is_a(anything, "pandas", "DataFrame"):
        index, width = anything.index, anything.shape[1]
        index = index.astype(object) if index.dtype.kind in "mM" else index
        return Frame(
            [*anything.columns.tolist(), *("" if name is None else name for name in index.names)],
            lambda i: values_of(
                anything.iloc[:, i] if i < width else index.get_level_values(i - width)
            ),
            index.nlevels,
            anything.columns.name is not None,
        )
    if is_a(anything, "polars", "DataFrame", "LazyFrame"):
        table = anything.lazy().collect()
        return Frame(table.columns, lambda i: values_of(table.to_series(i)))
    if is_a(anything, "pyarrow", "Table", "RecordBatch"):
        return arrow_frame(anything.schema, anything.column, anything.num_rows)
    if is_a(anything, "pyarrow.dataset", "Dataset"):
        return dataset_frame(anything)
    if isinstance(anything, np.ndarray) and anything.dtype.names:
        fields = list(anything.dtype.names)
        return Frame(fields, lambda i: anything[fields[i]])
    return None


def dataset_frame(dataset: Any) -> Frame:
    def batches(place: int) -> Iterator[Any]:
        options = {"batch_size": ROWS_AT_ONCE, "batch_readahead": 1, "fragment_readahead": 1}
        for batch in dataset.to_batches(columns=[dataset.schema.names[place]], **options):
            yield batch.column(0)

    return batched_frame(dataset.schema, batches, dataset.count_rows())


def batched_frame(schema: Any, batches: Callable[[int], Iterator[Any]], size: int) -> Frame:
    """Return the frame whose columns Arrow reads, each when it is used, a batch at a time."""
    memory.require(LEAST_EDGE_BYTES * size, f"reading {size:,} edges")

    def column(place: int) -> Array:
        values = Growing()
        for batch in batches(place):
            values.append(values_of(batch))
            if size > ROWS_AT_ONCE:
                report_reading(f"read {values.size / size:.0%} of {schema.names[place]!r}")
        return values.take()

    return arrow_frame(schema, column, size)


def arrow_frame(schema: Any, column: Callable[[int], Any], size: int) -> Frame:
    """pandas stores its index after the columns or, if it is a range, only describes it."""
    names, index = schema.names, (schema.pandas_metadata or {}).get("index_columns", [])
    titles = ["" if name.startswith("__index_level_") else name for name in names]
    if len(index) == 1 and isinstance(span := index[0], dict):
        ids = range(span["start"], span["stop"], span["step"])
        if span["name"] is not None and len(ids) == size:
            return Frame(
                [*titles, span["name"]],
                lambda i: values_of(column(i)) if i < len(names) else np.array(ids),
                1,
            )
    levels = len(index) if index == names[len(names) - len(index) :] else 0
    return Frame(titles, lambda i: values_of(column(i)), levels)


def from_frame(
    frame: Frame,
    kind: str | None,
    weight: str | None,
    columns: Choice | None = None,
    more: Iterable[Frame] | None = None,
) -> Graph:
    """``more`` has further rows of edges, under the same titles."""
    cached = cache(frame.values)
    frame = frame._replace(values=cached)
    header = [str(title) for title in frame.titles]
    places = list(range(len(header)))
    if columns is None:
        own, index = places[: len(header) - frame.levels], places[len(header) - frame.levels :]
        indexed = _index_holds_ends([header[i] for i in index], [header[i] for i in own], frame)
        may_be_matrix = more is None and weight in (None, "weight")
        if may_be_matrix and (table := _matrix(frame, own, index, indexed)):
            return weighed(from_table(*table, kind), weight)
        places = index + own if indexed else own
        header = [header[place] for place in places]
        if indexed and len(index) == 2 and not find_ends(header):
            columns = 0, 1
        if indexed and (len(index), len(own), weight) == (2, 1, "weight"):  # a grouped value
            counted = frame.values(0).dtype.kind in "biuf" or find_weight(header) == 2
            columns = (*(find_ends(header) or (0, 1)), 2) if counted else columns
        elif columns and weight == "weight" and (found := find_weight(header[2:])) is not None:
            columns = 0, 1, found + 2
    if len(header) < 2:
        raise ValueError(f"a table of edges needs two columns, and this one has {len(header)}")
    notes: list[str] = []
    chosen = choose(header, columns, weight, notes)
    wanted = [places[place] for place in chosen if place is not None]
    values = [*map(cached, wanted)] if more is None else _joined(chain([frame], more), wanted)
    cached.cache_clear()  # the matrix needs the memory
    ends = paired([(header[end], values.pop(0)) for end in chosen[:2]], kind, notes)
    if kind is None:
        doubt_sides(header, chosen, ends)
    weights = floats(values.pop(), lambda row: f"row {row} of the table") if values else None
    return from_ends(ends, weights, kind, notes, directed=False if is_mutual(header) else None)


def _joined(frames: Iterable[Frame], places: list[int]) -> list[Array]:
    columns = [Growing() for _ in places]
    for frame in frames:
        for column, place in zip(columns, places, strict=True):
            column.append(frame.values(place))
        report_reading(f"read {columns[0].size:,} edges")
    return [column.take() for column in columns]


def _index_holds_ends(index: list[str], own: list[str], frame: Frame) -> bool:
    if not index or find_ends(own) or (frame.pivoted and not find_ends(index + own[:1])):
        return False
    if len(index) > 1:
        return len(own) < 2 or are_paired(index) or (all(index) and names_edges(index + own))
    lone = len(own) == 2 and find_weight(own) == 1 and not are_paired(own)
    if not index[0] or not own:
        return False
    if lone and not names_ids(index + own) and _holds_numbers(frame.values(0)):
        labels = frame.values(2)  # distinct words beside numbers name the rows of a matrix
        lone = labels.dtype != object or len(set(labels)) < len(labels)
    return bool(find_ends(index + own)) or (len(own) < 3 and (lone or are_paired(index + own)))


def _matrix(
    frame: Frame, own: list[int], index: list[int], indexed: bool
) -> tuple[Array, Array, Array] | None:
    """The entries and both sides' names, unless the frame lists edges."""
    header = [str(frame.titles[place]) for place in own]
    if not own or (len(index) > 1 and indexed):
        return None
    square = bool(index) and len(frame.values(index[0])) == len(own)
    if not square and (indexed or (find_ends(header) and names_edges(header))):
        return None
    # Numbers in the index name rows only where the columns say so.
    labelled = bool(index) and (
        square or frame.pivoted or len(index) > 1 or frame.values(index[0]).dtype.kind not in "iu"
    )
    if not labelled and (
        names_edges(header, labelled=True) or (len(own) < 4 and are_paired(header))
    ):
        return None
    titles, values = name_array([frame.titles[place] for place in own]), [*map(frame.values, own)]
    if labelled and all(map(_holds_numbers, values)):
        levels = [frame.values(place).tolist() for place in index]
        rows = name_array(levels[0] if len(index) == 1 else list(zip(*levels, strict=True)))
        square = square and matched(rows, titles) is not None
        named = rows.dtype == object and not indexed
        if (
            square
            or frame.pivoted
            or (named and not names_edges(header, labelled=True, index=True))
        ):
            matrix = _stacked(values)
            if header in (["0", "1"], ["0", "1", "2"]) and square and (matrix != matrix.T).any():
                raise ValueError(f"this frame may be a matrix or a list of edges: {_CURE}")
            if len(index) > 1 and len(own) < 4 and not (square or frame.pivoted):
                warn(
                    "the frame was read as a matrix: if its index holds the ends of edges, name "
                    "the levels source and target"
                )
            return matrix, rows, titles
    if indexed or len(own) < 3:
        return None
    sample = [[*map(_text, part[:_SAMPLE_ROWS].tolist())] for part in values]
    shape = shape_of(header, list(zip(*sample, strict=True)), _CURE)
    if shape.matrix is None and len(own) == 3 and not are_paired(header):
        warn(
            f"the frame was read as a list of edges: if it is a matrix, make {header[0]!r} its "
            "index; if not, name the ends source and target"
        )
    keyed = index and frame.titles[index[0]] != "" and all(map(_holds_numbers, values))
    if keyed and shape.matrix is False and len(own) == 3 and not names_edges(header):
        warn(f"the frame was read as edges, without its index, but may be a matrix: {_CURE}")
        return None
    if shape == SQUARE and len(own) == 3:
        cells = _stacked(values)
        if (cells != cells.T).any() and cells.diagonal().any():
            warn(f"three rows of three numbers were read as edges, but may be a matrix: {_CURE}")
            return None
    if not shape.matrix:
        return None
    rows = titles if shape.labels is None else name_array(values.pop(shape.labels).tolist())
    if not all(map(_holds_numbers, values)):
        return None
    kept = [frame.titles[place] for place in own if place != shape.labels]
    return _stacked(values), rows, name_array(kept)


def _text(value: Any) -> str:
    return "" if value is None else str(value)


def _holds_numbers(values: Array) -> bool:
    if values.dtype != object:
        return values.dtype.kind in "biuf"
    return all(value is None or isinstance(value, int | float) for value in values)


def _stacked(columns: Sequence[Array]) -> Array:
    """Single precision is widened, and what is missing becomes NaN."""
    return np.array([column.astype(np.float64, copy=False) for column in columns]).T
