"""Read the tables of pandas, Polars and Arrow, which hold either edges or a labelled matrix."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import chain
from operator import methodcaller
from typing import Any, NamedTuple

import numpy as np

from .._graphs.graph_data import GraphData
from .._kernels.jit import Array
from .._runtime import memory
from .._runtime.parallel import run
from .._runtime.progress import report_reading
from .._runtime.warnings import warn
from .build.columns import (
    ColumnChoice,
    choose_columns,
    column_position,
    find_ends,
    find_weight,
    has_id_or_weight_heading,
    is_biogrid_header,
    is_edge_list_header,
    names_both_ends,
    warn_if_sides_share_ids,
)
from .build.edges import RawEdges, positive_part, warn_if_weights_look_like_times
from .build.growing import MIN_BYTES_PER_EDGE, GrowingArray
from .build.matrices import apply_weight_option, from_table
from .build.names import encode
from .build.spellings import match_sides
from .build.table_form import SQUARE_MATRIX, guess_table_form
from .edge_arrays import ends_from_columns
from .times import TimeColumn
from .values import Coded, array_of, is_instance_of, to_numpy, to_weights

# The rows of a column that Arrow reads at a time.
# A higher value needs more memory; a lower one spends more time in Python between batches.
ROWS_PER_BATCH = 1 << 19
# The rows that are examined to tell a matrix from a list of edges.
# More rows give more evidence, but every cell is converted to a string.
_SAMPLE_ROWS = 300
# An integer exactly as Python would write it, which fits int64.
_CANONICAL_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_ADVICE = "name the columns source and target, or pass an array"

# The entries of a matrix, the names of its rows, and the names of its columns.
_LabelledMatrix = tuple[Array, Array, Array]


class Frame(NamedTuple):
    """One interface to the tables of all libraries. A column is fetched only when it is used.

    Attributes
    ----------
    headings : list
        The name of each column.
    column : callable
        Returns the column at a position, in the library's own type.
    n_index_columns : int
        How many of the last columns are pandas' index. One without a name has the heading "".
    is_pivoted : bool
        Whether the headings are the values of one variable, as in a crosstab.
    folder_columns : sequence of str
        The columns that come from the names of a dataset's folders, and so were read as text.
    """

    headings: list[Any]
    column: Callable[[int], Any]
    n_index_columns: int = 0
    is_pivoted: bool = False
    folder_columns: Sequence[str] = ()

    def values(self, i: int) -> Array:
        """Return the column at position ``i`` as a NumPy array."""
        return to_numpy(self.column(i))

    def head(self, i: int) -> Array:
        """Return the first rows of that array, without converting the rest."""
        column = self.column(i)
        if isinstance(column, Coded):
            return column.names[column.codes[:_SAMPLE_ROWS]]
        return to_numpy(getattr(column, "iloc", column)[:_SAMPLE_ROWS])

    def holds_numbers(self, i: int) -> bool:
        """Tell whether every value of a column is a real number or None."""
        return _are_numbers(self.head(i)) and _are_numbers(self.values(i))

    def matrix(self, columns: Sequence[int]) -> Array:
        """Return some columns as a float64 matrix. A missing value becomes NaN."""
        return np.array([self.values(i).astype(np.float64, copy=False) for i in columns]).T


def frame_of(obj: Any) -> Frame | None:
    """Wrap a library's table or a structured array as a frame. Return None for anything else."""
    if is_instance_of(obj, "pandas", "Series") and obj.index.nlevels > 1:
        obj = obj.to_frame(obj.name or 0)
    if is_instance_of(obj, "pandas", "DataFrame"):
        index, width = obj.index, obj.shape[1]
        if index.dtype.kind in "mM":
            index = index.astype(object)
        index_headings = ["" if name is None else name for name in index.names]
        headings = [*obj.columns.tolist(), *index_headings]

        def column(i: int) -> Any:
            return obj.iloc[:, i] if i < width else index.get_level_values(i - width)

        return Frame(headings, column, index.nlevels, is_pivoted=obj.columns.name is not None)
    if is_instance_of(obj, "polars", "DataFrame", "LazyFrame"):
        table = obj.lazy().collect()
        return Frame(table.columns, table.to_series)
    if is_instance_of(obj, "pyarrow", "Table", "RecordBatch"):
        return _arrow_frame(obj.schema, obj.column, obj.num_rows)
    if is_instance_of(obj, "pyarrow.dataset", "Dataset"):
        return dataset_frame(obj)
    if isinstance(obj, np.ndarray) and obj.dtype.names:
        fields = list(obj.dtype.names)
        return Frame(fields, lambda i: obj[fields[i]])
    return None


def dataset_frame(dataset: Any) -> Frame:
    """Wrap an Arrow dataset as a frame. Reading a column that some file lacks is an error."""
    parts = list(dataset.get_fragments()) if hasattr(dataset, "files") else []
    names_in_parts = {name for part in parts for name in part.physical_schema.names}
    if find_weight(sorted(names_in_parts - {*dataset.schema.names})) is not None:
        warn("some parts have weights that the dataset's schema lacks: pass their folder instead")

    def batches(i: int) -> Iterator[Any]:
        name = dataset.schema.names[i]
        options = {"batch_size": ROWS_PER_BATCH, "batch_readahead": 1, "fragment_readahead": 1}
        for batch, part in dataset.scanner(columns=[name], **options).scan_batches():
            if parts and batch.column(0).null_count and name not in part.physical_schema.names:
                raise ValueError(f"the part {part.path} has no {name!r}: add it, or leave it out")
            yield batch.column(0)

    return batched_frame(dataset.schema, batches, dataset.count_rows())


def batched_frame(schema: Any, batches: Callable[[int], Iterator[Any]], n_rows: int) -> Frame:
    """Return a frame whose columns are read on demand, one batch at a time.

    ``batches(i)`` yields the Arrow arrays that make up column i.
    """
    memory.require(MIN_BYTES_PER_EDGE * n_rows, f"reading {n_rows:,} edges")

    def column(i: int) -> Any:
        dtype = schema.types[i]
        if not re.fullmatch(r"u?int\d+|float|double", str(dtype)):  # Arrow holds these best.
            return sys.modules["pyarrow"].chunked_array(list(batches(i)), dtype)
        values = GrowingArray()
        for batch in batches(i):
            values.append(encode(batch))
            if n_rows > ROWS_PER_BATCH:
                report_reading(f"read {values.size / n_rows:.0%} of {schema.names[i]!r}")
        return values.take()

    return _arrow_frame(schema, column, n_rows)


def _arrow_frame(schema: Any, column: Callable[[int], Any], n_rows: int) -> Frame:
    """Return the frame of an Arrow table, with its index if pandas wrote it.

    pandas stores its index as the last columns. A RangeIndex is only described in the metadata.
    """
    names = schema.names
    index = (schema.pandas_metadata or {}).get("index_columns", [])
    headings = ["" if name.startswith("__index_level_") else name for name in names]
    if len(index) == 1 and isinstance(index[0], dict):
        index_name = index[0]["name"]
        ids = range(index[0]["start"], index[0]["stop"], index[0]["step"])
        if index_name is not None and len(ids) == n_rows:
            return Frame([*headings, index_name], lambda i: column(i) if i < len(names) else ids, 1)
    index_is_last = index == names[len(names) - len(index) :]
    return Frame(headings, column, len(index) if index_is_last else 0)


def from_frame(
    frame: Frame,
    kind: str | None,
    weight: str | None,
    columns: ColumnChoice | None = None,
    later_frames: Iterable[Frame] | None = None,
    time: TimeColumn | None = None,
    positive: bool = False,
) -> GraphData | RawEdges:
    """Read a frame as a labelled matrix or as a list of edges.

    Parameters
    ----------
    frame : Frame
    kind, weight, columns, positive
        As in ``read_graph``.
    later_frames : iterable of Frame or None, default=None
        Further rows of edges, under the same headings.
    time : TimeColumn or None, default=None
        If it is given, the result is the edges with their times, and not a graph.
    """
    # The guesses look at some columns several times, so each is fetched only once.
    cached_column = cache(frame.column)
    frame = frame._replace(column=cached_column)
    notes: list[str] = []
    header = [str(heading) for heading in frame.headings]
    time_column = column_position(header, time.name, "time") if time else None
    candidates = list(range(len(header)))  # the position in the frame of each heading in `header`

    is_guessed = columns is None
    if is_guessed:
        width = len(header) - frame.n_index_columns
        data_columns = [i for i in candidates[:width] if i != time_column]
        index_columns = [i for i in candidates[width:] if i != time_column]
        ends_in_index = _index_holds_ends(frame, data_columns, index_columns)
        may_be_matrix = later_frames is None and not time and weight in (None, "weight")
        table = may_be_matrix and _as_matrix(frame, data_columns, index_columns, ends_in_index)
        if table:
            matrix, row_names, col_names = table
            if positive:
                matrix = positive_part(matrix, notes)
            graph = from_table(matrix, row_names, col_names, kind, notes)
            return apply_weight_option(graph, weight)
        candidates = index_columns + data_columns if ends_in_index else data_columns
        header = [header[i] for i in candidates]
        if ends_in_index and len(index_columns) == 2:
            columns = _columns_for_pair_index(frame, header, data_columns, weight)
    chosen = choose_columns(header, columns, weight, notes, [] if is_guessed else [time_column])

    # The columns are read in the order source, target, time, weight. The last two are optional.
    readers: list[Any] = [methodcaller("column", candidates[i]) for i in chosen if i is not None]
    if time:
        readers.insert(2, lambda part: time.without_zone(part.column(time_column), notes))
    if later_frames is None:
        values = run(lambda reader: reader(frame), readers)
    else:
        values = _concatenate_frames(frame, later_frames, readers)
    # Each column is released as soon as it is used, since the matrix needs the memory.
    cached_column.cache_clear()
    end_headings = header[chosen.source], header[chosen.target]
    if any(is_untyped := [heading in frame.folder_columns for heading in end_headings]):
        values[:2] = _parse_folder_ids(list(map(encode, values[:2])), is_untyped, kind)
    ends = ends_from_columns([(heading, values.pop(0)) for heading in end_headings], kind, notes)
    if kind is None:
        warn_if_sides_share_ids(header, chosen, ends)

    describe_row = "row {} of the table".format
    times = time.parse(values.pop(0), describe_row, notes) if time else None
    weights = to_weights(to_numpy(values.pop()), describe_row) if values else None
    if positive and weights is not None:
        weights = positive_part(weights, notes)
    if is_guessed and not time and header == ["0", "1", "2"]:
        warn_if_weights_look_like_times(weights)
    directed = False if is_biogrid_header(header) else None
    return RawEdges(ends, weights, kind, notes, directed, times=times).result()


def _columns_for_pair_index(
    frame: Frame, header: list[str], data_columns: list[int], weight: str | None
) -> tuple[int, ...] | None:
    """Return the option ``columns`` for a frame with a two-column index, as ``groupby`` makes.

    ``header`` has the headings of the index first. None leaves the choice to the usual guesses.
    """
    named_ends = find_ends(header)
    if weight == "weight" and len(data_columns) == 1:
        # The one value of each group is its weight, whatever its name, if it is a number.
        if frame.head(data_columns[0]).dtype.kind in "biuf" or find_weight(header) == 2:
            return (*(named_ends or (0, 1)), 2)
    elif weight == "weight" and not named_ends:
        weight_column = find_weight(header[2:])
        if weight_column is not None:
            return 0, 1, weight_column + 2
    return None if named_ends else (0, 1)


def _concatenate_frames(
    first: Frame, later_frames: Iterable[Frame], readers: Sequence[Any]
) -> list[Any]:
    """Apply each reader to every frame, and return one concatenated column for each reader."""
    columns = [GrowingArray() for _ in readers]
    for frame in chain([first], later_frames):
        for column, reader in zip(columns, readers, strict=True):
            column.append(encode(reader(frame)))
        report_reading(f"read {columns[0].size:,} edges")
    return [column.take() for column in columns]


def _parse_folder_ids(ends: list[Any], is_untyped: list[bool], kind: str | None) -> list[Any]:
    """Convert the ids that come from the names of folders to integers, if all are written as such.

    They stay text if the other end is a true column of text, unless the graph is bipartite.
    """
    vertex_sets = [[0], [1]] if kind == "bipartite" else [[0, 1]]
    for sides in vertex_sets:
        text_sides = [side for side in sides if isinstance(ends[side], Coded)]
        if not all(is_untyped[side] for side in text_sides):
            continue
        names = (name for side in text_sides for name in ends[side].names)
        if all(_CANONICAL_INTEGER.fullmatch(str(name)) for name in names):
            for side in text_sides:
                ends[side] = ends[side].names.astype(np.int64)[ends[side].codes]
    return ends


def _index_holds_ends(frame: Frame, data_columns: list[int], index_columns: list[int]) -> bool:
    """Guess whether pandas' index holds one end of each edge, or both."""
    data = [str(frame.headings[i]) for i in data_columns]
    index = [str(frame.headings[i]) for i in index_columns]
    if not index or find_ends(data) or (frame.is_pivoted and not find_ends(index + data[:1])):
        return False
    header = index + data
    if len(index) > 1:
        is_edge_list = all(index) and is_edge_list_header(header)
        return len(data) < 2 or names_both_ends(index) or is_edge_list
    if not index[0] or not data:
        return False
    # Two columns that are one end and a weight leave the other end to the index.
    lacks_an_end = len(data) == 2 and find_weight(data) == 1 and not names_both_ends(data)
    is_doubtful = lacks_an_end and not has_id_or_weight_heading(header)
    if is_doubtful and frame.holds_numbers(data_columns[0]):
        # Beside numbers, an index of distinct strings more likely names the rows of a matrix.
        names = frame.values(index_columns[0])
        lacks_an_end = names.dtype != object or len(set(names)) < len(names)
    return bool(find_ends(header)) or (len(data) < 3 and (lacks_an_end or names_both_ends(header)))


def _as_matrix(
    frame: Frame, data_columns: list[int], index_columns: list[int], ends_in_index: bool
) -> _LabelledMatrix | None:
    """Return the frame as a labelled matrix, or None if it is a list of edges."""
    header = [str(frame.headings[i]) for i in data_columns]
    width = len(data_columns)
    has_multi_index = len(index_columns) > 1
    if not width or (has_multi_index and ends_in_index):
        return None
    is_square = bool(index_columns) and len(frame.column(index_columns[0])) == width
    if not is_square and (ends_in_index or (find_ends(header) and is_edge_list_header(header))):
        return None
    # An index of integers may only count the rows, so it needs other evidence to be their names.
    looks_like_matrix = is_square or frame.is_pivoted or has_multi_index
    index_may_name_rows = bool(index_columns) and (
        looks_like_matrix or frame.head(index_columns[0]).dtype.kind not in "iu"
    )
    has_ends = width < 4 and names_both_ends(header)
    if not index_may_name_rows and (has_ends or is_edge_list_header(header, has_row_names=True)):
        return None

    col_names = array_of([frame.headings[i] for i in data_columns])
    if index_may_name_rows and all(map(frame.holds_numbers, data_columns)):
        index = [frame.values(i).tolist() for i in index_columns]
        row_names = array_of(list(zip(*index, strict=True)) if has_multi_index else index[0])
        same_names = is_square and match_sides(row_names, col_names) is not None
        has_row_names = row_names.dtype == object and not (
            ends_in_index or is_edge_list_header(header, has_row_names=True, names_in_index=True)
        )
        if same_names or frame.is_pivoted or has_row_names:
            matrix = frame.matrix(data_columns)
            has_default_header = header in (["0", "1"], ["0", "1", "2"])
            if has_default_header and same_names and (matrix != matrix.T).any():
                raise ValueError(f"this frame may be a matrix or a list of edges: {_ADVICE}")
            if has_multi_index and width < 4 and not (same_names or frame.is_pivoted):
                warn(
                    "the frame was read as a matrix: if its index holds the ends of edges, name "
                    "the levels source and target"
                )
            return matrix, row_names, col_names
    if ends_in_index or width < 3:
        return None
    return _as_matrix_without_index(frame, data_columns, index_columns)


def _as_matrix_without_index(
    frame: Frame, data_columns: list[int], index_columns: list[int]
) -> _LabelledMatrix | None:
    """Judge a frame whose index does not name its rows, by the rules for a text file.

    Returns None for a list of edges.
    """
    headings = [frame.headings[i] for i in data_columns]
    header = [str(heading) for heading in headings]
    sample = zip(*(frame.head(i).tolist() for i in data_columns), strict=True)
    form = guess_table_form(
        header, [["" if x is None else str(x) for x in row] for row in sample], _ADVICE
    )
    if len(header) == 3:  # as wide as a list of weighted edges, which is the default reading
        if form.matrix is None and not names_both_ends(header):
            warn(
                f"the frame was read as a list of edges: if it is a matrix, make {header[0]!r} its "
                "index; if not, name the ends source and target"
            )
        has_named_index = index_columns and frame.headings[index_columns[0]] != ""
        if (
            has_named_index
            and form.matrix is False
            and all(map(frame.holds_numbers, data_columns))
            and not is_edge_list_header(header)
        ):
            warn(f"the frame was read as edges, without its index, but may be a matrix: {_ADVICE}")
            return None
        if form == SQUARE_MATRIX:
            matrix = frame.matrix(data_columns)
            if (matrix != matrix.T).any() and matrix.diagonal().any():
                warn(
                    "three rows of three numbers were read as edges, but may be a matrix: "
                    f"{_ADVICE}"
                )
                return None
    value_columns = [i for i in data_columns if i != form.name_column]
    if not form.matrix or not all(map(frame.holds_numbers, value_columns)):
        return None
    row_names = headings if form.name_column is None else frame.values(form.name_column).tolist()
    col_names = [frame.headings[i] for i in value_columns]
    return frame.matrix(value_columns), array_of(row_names), array_of(col_names)


def _are_numbers(values: Array) -> bool:
    if values.dtype != object:
        return values.dtype.kind in "biuf"
    return all(value is None or isinstance(value, int | float) for value in values)
