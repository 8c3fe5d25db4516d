"""``read_graph``: check the options, detect the file's format, and call that format's reader.

A large file is first read as a stream, so that it is never in memory all at once. Only Parquet
and simple edge lists can be streamed. Any other file raises ``CannotStream`` on the way, and is
then loaded whole and read again from the start.
"""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from typing import IO, Any, cast

from ..._graphs.graph import Graph, wrap
from ..._graphs.graph_data import KINDS, GraphData
from ..._runtime.checks import one_of, whole_number
from ..._runtime.progress import reporting
from ..build.columns import check_columns
from ..build.edges import RawEdges
from . import blocks
from .formats import FORMATS, detect_binary_format, detect_text_format
from .source import (
    MAX_EXPANSION,
    MIN_DEFAULT_LIMIT,
    CannotStream,
    Source,
    decode,
    load_bytes,
    unpack,
)


def read_graph(
    path: str | os.PathLike[str] | IO[Any],
    format: str | None = None,
    kind: str | None = None,
    columns: Sequence[str | int] | None = None,
    *,
    weight: str | None = "weight",
    header: bool | None = None,
    skip: int = 0,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
    sheet: str | int | None = None,
    progress: bool | Callable[[str], None] = False,
    positive: bool = False,
) -> Graph:
    r"""Read a graph from a file.

    Options that are left at None are inferred from the file, and the graph's ``notes`` record
    what was assumed. If the file is ambiguous, a warning or an error names the option to set.

    Parameters
    ----------
    path : str, path-like or file object
        The file to read, or ``"-"`` for standard input. It may be compressed with gzip, bzip2,
        xz or zip. A folder is read as the parts of one Parquet table.
    format : str, default=None
        One of ``"edgelist"``, ``"table"``, ``"adjlist"``, ``"sif"``, ``"excel"``, ``"parquet"``,
        ``"uci"``, ``"mtx"``, ``"npz"``, ``"metis"``, ``"pajek"``, ``"gml"``, ``"graphml"``,
        ``"gexf"`` and ``"json"``. By default it is detected from the content, or else from the
        file's suffix.
    kind : {"undirected", "directed", "bipartite"}, default=None
        The kind of graph. By default it is what the file declares. An edge list that declares
        nothing is undirected if either no edge or every edge is listed in both directions.
        Otherwise it is directed.
    columns : sequence of str or int, default=None
        The columns that hold the source, the target and optionally the weight. Give each as a
        name in the header or as a position, counted from 0.
    weight : str or None, default="weight"
        The column or edge attribute that holds the weights, or None to ignore weights. The
        default also finds other common names, such as ``value`` and ``count``.
    header : bool, default=None
        Whether the first row holds the names of the columns.
    skip : int, default=0
        The number of lines to skip at the top of a text file or a sheet.
    delimiter : str, default=None
        The character between columns. ``" "`` stands for any run of spaces and tabs.
    decimal : {".", ","}, default=None
        The decimal mark of the weights.
    encoding : str, default=None
        The encoding of a text file, such as ``"cp1251"``.
    max_bytes : int, default=None
        The largest size to which the file may decompress, or that its header may claim. The
        default is 512 MiB or 100 times the file's size, whichever is larger.
    sheet : str or int, default=None
        The sheet of an Excel workbook, as a name or as a position, counted from 0.
    progress : bool or callable, default=False
        If True, report the progress of a long read on stderr. A function is called with each
        message instead.
    positive : bool, default=False
        If True, keep only the edges of positive weight. Otherwise a negative weight is an error.

    Returns
    -------
    Graph
        The graph, with the names that the file gives its vertices.

    Raises
    ------
    ValueError
        If the file is malformed, is ambiguous or exceeds ``max_bytes``.
    OSError
        If the file cannot be opened.
    MemoryError
        If the graph clearly will not fit in memory.

    See Also
    --------
    as_graph : Convert a matrix, a table or another library's graph.

    Examples
    --------
    >>> import io
    >>> import fastfmod as fm
    >>> text = "source,target,weight\nAnn,Bob,3\nBob,Cy,1\n"
    >>> graph = fm.read_graph(io.StringIO(text))
    >>> graph
    <Graph: undirected, 3 vertices, 2 edges>
    >>> graph.row_names.tolist()
    ['Ann', 'Bob', 'Cy']
    >>> graph.matrix.toarray().tolist()
    [[0.0, 3.0, 0.0], [3.0, 0.0, 1.0], [0.0, 1.0, 0.0]]

    Set an option to override what would be inferred.

    >>> fm.read_graph(io.StringIO(text), kind="directed", weight=None).matrix.toarray().tolist()
    [[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]]
    """
    options = {name: value for name, value in locals().items() if name not in ("path", "progress")}
    with reporting(progress):
        return wrap(cast(GraphData, read_file(path, **options)))


def read_file(path: Any, **options: Any) -> GraphData | RawEdges:
    """Read a file with the options of ``read_graph``, and one more: ``time``.

    If ``time`` gives a column, return the edges and their times instead of a graph.
    """
    if options.get("encoding") is None and _is_worth_streaming(path):
        with suppress(CannotStream), open_source(path, streamed=True, **options) as source:
            return _read_streamed(source)
    with open_source(path, **options) as source:
        return _detect_and_read(source)


@contextmanager
def open_source(path: Any, max_bytes: int | None = None, **options: Any) -> Iterator[Source]:
    """Check the options and yield a ``Source``, with the file loaded unless it is ``streamed``.

    A ``ValueError`` raised inside the ``with`` block gets the file's name as a prefix.
    """
    limit = 0 if max_bytes is None else whole_number("max_bytes", max_bytes)
    source = Source(b"", "", limit, **options)
    _check_options(source)
    if source.streamed:
        source.name = os.fsdecode(path)
        size = os.path.getsize(path)
    else:
        source.data, source.name, was_text = load_bytes(path)
        size = len(source.data)
        if was_text:
            source.encoding = "utf-8"
    source.max_bytes = limit or max(MIN_DEFAULT_LIMIT, MAX_EXPANSION * size)
    name = source.name  # Decompression changes source.name, but errors name the caller's file.
    try:
        yield source
    except ValueError as error:
        raise ValueError(f"{name}: {error}" if name else str(error)) from error.__cause__


def _check_options(source: Source) -> None:
    """Validate the caller's options, and normalise them in place."""
    for name, choices in ("format", FORMATS), ("kind", KINDS), ("decimal", (".", ",")):
        if getattr(source, name) is not None:
            one_of(name, getattr(source, name), choices)
    header, weight = source.header, source.weight
    if header is not None and not isinstance(header, bool):
        raise ValueError(f"header must be True, False or None, not {header!r}")
    if weight is not None and not isinstance(weight, str):
        raise ValueError(f"weight must be the name of a column or attribute, not {weight!r}")
    if not isinstance(source.positive, bool) or (source.positive and weight is None):
        raise ValueError("positive must be True or False, and needs the weights: leave one out")
    if not isinstance(source.sheet, str | None):
        source.sheet = whole_number("sheet", source.sheet, least=0)
    source.columns = check_columns(source.columns, weight)
    source.delimiter = _check_delimiter(source.delimiter)
    source.skip = whole_number("skip", source.skip, least=0)


def _check_delimiter(delimiter: Any) -> str | None:
    """Return the delimiter as one character, or None if it is to be detected."""
    if delimiter in ("\\t", "tab"):  # A real tab is hard to type in a shell.
        return "\t"
    if delimiter is None or (isinstance(delimiter, str) and re.fullmatch(r'[^"\r\n\0]', delimiter)):
        return delimiter
    raise ValueError(f"delimiter must be one character, or 'tab', not {delimiter!r}")


def _is_worth_streaming(path: Any) -> bool:
    """Return whether ``path`` is a folder, or a file on disk of more than one block."""
    if not isinstance(path, str | os.PathLike) or path == "-":
        return False
    if os.path.isdir(path):
        return True
    return os.path.isfile(path) and os.path.getsize(path) > blocks.BLOCK_BYTES


def _read_streamed(source: Source) -> GraphData | RawEdges:
    """Read Parquet or a simple edge list piece by piece, or raise ``CannotStream``."""
    if os.path.isdir(source.name) or _has_parquet_signature(source.name):
        return _read_format(source.format or "parquet", source)
    with closing(blocks.read_blocks(source)) as stream:
        source.data = next(stream, b"")
        source.later_blocks = stream
        if source.time or source.skip >= blocks.count_lines(source.data):
            source.require_loaded()
        return _detect_and_read(source)


def _has_parquet_signature(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1"


def _detect_and_read(source: Source) -> GraphData | RawEdges:
    """Decompress and decode the content, detect its format if none was given, and read it."""
    unpack(source)
    format = source.format
    if format in (None, "edgelist", "table"):
        detected = detect_binary_format(source.data)
        # For a workbook, "edgelist" and "table" describe the sheet, so Excel's reader still runs.
        if format is None or detected == "excel":
            format = detected
    if format is None or not FORMATS[format].binary:
        decode(source)
        format = format or detect_text_format(source.data, source.name)
    return _read_format(format, source)


def _read_format(format: str | None, source: Source) -> GraphData | RawEdges:
    """Check that the options apply to a format, and call its reader.

    None stands for delimited text, which may be an edge list or a table.
    """
    streamable = (None, "edgelist") if source.later_blocks else ("parquet",)
    if format not in streamable:
        source.require_loaded()
    name = format or "edgelist"
    spec = FORMATS[name]
    if source.time and "columns" not in spec.options:
        raise ValueError(f"the {format} format has no column of times: save the edges as CSV")
    for option in (*FORMATS["edgelist"].options, "sheet"):
        if getattr(source, option) is not None and option not in spec.options:
            raise ValueError(f"{option} does not apply to the {name} format: leave it unset")
    module = import_module(f".{spec.module}", __name__)
    return getattr(module, f"read_{format or 'delimited'}")(source)
