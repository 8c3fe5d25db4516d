"""Tables of pandas, Polars and Arrow, which hold edges or a labelled matrix."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from operator import methodcaller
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
    position,
)
from .build.edges import Listing, doubt_weights, positive_part
from .build.growing import LEAST_EDGE_BYTES, Growing
from .build.matrices import from_table, weighed
from .build.names import name_array
from .build.shapes import SQUARE, shape_of
from .build.spellings import matched
from .pairs import paired
from .times import TimeColumn
from .values import floats, is_a, values_of

ROWS_AT_ONCE = 1 << 19
_SAMPLE_ROWS = 300
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")  # as Python would write it
_CURE = "name the columns source and target, or pass an array"


class Frame(NamedTuple):
    """The last ``levels`` columns are pandas' index; one without a name has the title ""."""

    titles: list[Any]
    column: Callable[[int], Any]
    levels: int = 0
    pivoted: bool = False  # the columns are values of one variable
    untyped: Sequence[str] = ()  # the columns of text that come from the names of folders

    def values(self, place: int) -> Array:
        return values_of(self.column(place))


def frame_of(anything: Any) -> Frame | None:
    if is_a(anything, "pandas", "Series") and anything.index.nlevels > 1:
        anything = anything.to_frame(anything.name or 0)
    if is_a(anything, "pandas", "DataFrame"):
        index, width = anything.index, anything.shape[1]
        index = index.astype(object) if index.dtype.kind in "mM" else index
        titles = [*anything.columns.tolist(), *("" if x is None else x for x in index.names)]

        def column(i: int) -> Any:
            return anything.iloc[:, i] if i < width else index.get_level_values(i - width)

        return Frame(titles, column, index.nlevels, anything.columns.name is not None)
    if is_a(anything, "polars", "DataFrame", "LazyFrame"):
        table = anything.lazy().collect()
        return Frame(table.columns, table.to_series)
    if is_a(anything, "pyarrow", "Table", "RecordBatch"):
        return arrow_frame(anything.schema, anything.column, anything.num_rows)
    if is_a(anything, "pyarrow.dataset", "Dataset"):
        return dataset_frame(anything)
    if isinstance(anything, np.ndarray) and anything.dtype.names:
        fields = list(anything.dtype.names)
        return Frame(fields, lambda i: anything[fields[i]])
    return None


def dataset_frame(dataset: Any) -> Frame:
    parts = list(dataset.get_fragments()) if hasattr(dataset, "files") else []
    unseen = {name for part in parts for name in part.physical_schema.names}
    if find_weight(sorted(unseen - {*dataset.schema.names})) is not None:
        warn("some parts have weights that the dataset's schema lacks: pass their folder instead")

    def batches(place: int) -> Iterator[Any]:
        name = dataset.schema.names[place]
        options = {"batch_size": ROWS_AT_ONCE, "batch_readahead": 1, "fragment_readahead": 1}
        for batch, part in dataset.scanner(columns=[name], **options).scan_batches():
            if parts and batch.column(0).null_count and name not in part.physical_schema.names:
                raise ValueError(f"the part {part.path} has no {name!r}: add it, or leave it out")
            yield batch.column(0)

    return batched_frame(dataset.schema, batches, dataset.count_rows())


def batched_frame(schema: Any, batches: Callable[[int], Iterator[Any]], size: int) -> Frame:
    """Return the frame whose columns Arrow reads, each when it is used, a batch at a time."""
    memory.require(LEAST_EDGE_BYTES * size, f"reading {size:,} edges")

    def column(place: int) -> Any:
        values, dtype = Growing(), schema.types[place]
        if getattr(dtype, "tz", None) or "pandas.period" in str(dtype):  # NumPy lacks these types
            return sys.modules["pyarrow"].chunked_array(list(batches(place)), dtype)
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
            return Frame([*titles, span["name"]], lambda i: column(i) if i < len(names) else ids, 1)
    return Frame(titles, column, len(index) if index == names[len(names) - len(index) :] else 0)


def from_frame(
    frame: Frame,
    kind: str | None,
    weight: str | None,
    columns: Choice | None = None,
    more: Iterable[Frame] | None = None,
    time: TimeColumn | None = None,
    positive: bool = False,
) -> Graph | Listing:
    """``more`` has further rows of edges, under the same titles."""
    given, cached = frame, cache(frame.values)
    frame = frame._replace(column=cached)
    header, notes = [str(title) for title in frame.titles], list[str]()
    places, timed = list(range(len(header))), position(header, time.name, "time") if time else None
    if is_guessed := columns is None:
        own = [place for place in places[: len(header) - frame.levels] if place != timed]
        index = [place for place in places[len(header) - frame.levels :] if place != timed]
        indexed = _index_holds_ends(frame, own, index)
        may_be_matrix = more is None and not time and weight in (None, "weight")
        if may_be_matrix and (table := _matrix(frame, own, index, indexed)):
            cells = positive_part(table[0], notes) if positive else table[0]
            return weighed(from_table(cells, *table[1:], kind, notes), weight)
        places = index + own if indexed else own
        header = [header[place] for place in places]
        if indexed and len(index) == 2 and not find_ends(header):
            columns = 0, 1
        if indexed and (len(index), len(own), weight) == (2, 1, "weight"):  # a grouped value
            counted = frame.values(own[0]).dtype.kind in "biuf" or find_weight(header) == 2
            columns = (*(find_ends(header) or (0, 1)), 2) if counted else columns
        elif columns and weight == "weight" and (found := find_weight(header[2:])) is not None:
            columns = 0, 1, found + 2
    chosen = choose(header, columns, weight, notes, [] if is_guessed else [timed])
    readers: list[Any] = [
        methodcaller("values", places[place]) for place in chosen if place is not None
    ]
    if time:
        readers.insert(2, lambda part: time.values(part.column(timed), notes))
    whole = given if time else frame  # the cache has lost the times' zone
    values = [read(whole) for read in readers] if more is None else _joined(given, more, readers)
    cached.cache_clear()  # the matrix needs the memory
    values[:2] = _typed(values[:2], [header[end] in frame.untyped for end in chosen[:2]], kind)
    ends = paired([(header[end], values.pop(0)) for end in chosen[:2]], kind, notes)
    if kind is None:
        doubt_sides(header, chosen, ends)
    where = "row {} of the table".format
    times = time.parsed(values.pop(0), where, notes) if time else None
    weights = floats(values.pop(), where) if values else None
    weights = positive_part(weights, notes) if positive and weights is not None else weights
    if is_guessed and not time and header == ["0", "1", "2"]:
        doubt_weights(weights)
    directed = False if is_mutual(header) else None
    return Listing(ends, weights, kind, notes, directed, times=times).result()


def _joined(first: Frame, more: Iterable[Frame], readers: Sequence[Any]) -> list[Array]:
    columns = [Growing() for _ in readers]
    for frame in chain([first], more):
        for column, read in zip(columns, readers, strict=True):
            column.append(read(frame))
        report_reading(f"read {columns[0].size:,} edges")
    return [column.take() for column in columns]


def _typed(ends: list[Array], untyped: list[bool], kind: str | None) -> list[Array]:
    """Ids in the names of folders are integers if they read so, and the other end's are too."""
    for sides in ([0], [1]) if kind == "bipartite" else ([0, 1],):
        texts = [side for side in sides if ends[side].dtype == object]
        names = (name for side in texts for name in set(ends[side]))
        if all(untyped[side] for side in texts) and all(map(_INTEGER.fullmatch, map(str, names))):
            ends = [x.astype(np.int64) if side in texts else x for side, x in enumerate(ends)]
    return ends


def _index_holds_ends(frame: Frame, own_places: list[int], index_places: list[int]) -> bool:
    own, index = ([str(frame.titles[i]) for i in places] for places in (own_places, index_places))
    if not index or find_ends(own) or (frame.pivoted and not find_ends(index + own[:1])):
        return False
    if len(index) > 1:
        return len(own) < 2 or are_paired(index) or (all(index) and names_edges(index + own))
    lone = len(own) == 2 and find_weight(own) == 1 and not are_paired(own)
    if not index[0] or not own:
        return False
    if lone and not names_ids(index + own) and _holds_numbers(frame.values(own_places[0])):
        labels = frame.values(index_places[0])  # distinct words name the rows of a matrix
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
    is_sure = square or frame.pivoted or len(index) > 1
    labelled = bool(index) and (is_sure or frame.values(index[0]).dtype.kind not in "iu")
    has_ends = len(own) < 4 and are_paired(header)
    if not labelled and (has_ends or names_edges(header, labelled=True)):
        return None
    titles, values = name_array([frame.titles[place] for place in own]), [*map(frame.values, own)]
    if labelled and all(map(_holds_numbers, values)):
        levels = [frame.values(place).tolist() for place in index]
        rows = name_array(levels[0] if len(index) == 1 else list(zip(*levels, strict=True)))
        square = square and matched(rows, titles) is not None
        named = rows.dtype == object and not (indexed or names_edges(header, True, index=True))
        if square or frame.pivoted or named:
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
    sample = zip(*(part[:_SAMPLE_ROWS].tolist() for part in values), strict=True)
    shape = shape_of(header, [["" if x is None else str(x) for x in row] for row in sample], _CURE)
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


def _holds_numbers(values: Array) -> bool:
    if values.dtype != object:
        return values.dtype.kind in "biuf"
    return all(value is None or isinstance(value, int | float) for value in values)


def _stacked(columns: Sequence[Array]) -> Array:
    """Single precision is widened, and what is missing becomes NaN."""
    return np.array([column.astype(np.float64, copy=False) for column in columns]).T
