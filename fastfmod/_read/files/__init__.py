"""``read_graph``: check the options, tell the format, and hand over to its reader."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from typing import IO, Any, cast

from ..._graphs.graph import KINDS, Graph
from ..._runtime.checks import one_of, whole_number
from ..._runtime.progress import reporting
from ..build.columns import checked_columns
from ..build.edges import Listing
from . import blocks
from .formats import FORMATS, binary_format, text_format
from .source import LEAST_LIMIT, MOST_EXPANSION, NeedsWhole, Source, decode, load, unpack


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
    """Read a graph from a file. Whatever was assumed on the way is in the graph's ``notes``.

    An option that is None is inferred. Where the file is ambiguous, a warning or an error names
    the option that settles it.

    Args:
        path: A path, an open file, or ``"-"`` for standard input. It may be compressed with
            gzip, bzip2, xz or zip. A folder is read as the parts of one Parquet table.
        format: ``"edgelist"``, ``"table"``, ``"adjlist"``, ``"sif"``, ``"excel"``, ``"parquet"``,
            ``"uci"``, ``"mtx"``, ``"npz"``, ``"metis"``, ``"pajek"``, ``"gml"``, ``"graphml"``,
            ``"gexf"`` or ``"json"``.
        kind: ``"undirected"``, ``"directed"`` or ``"bipartite"``. An edge list that does not say
            is undirected if it lists no edge, or every edge, in both directions; else directed.
        columns: The source, the target and optionally the weight, as names in the header or as
            positions from 0.
        weight: The column or edge attribute that holds the weights, or None to ignore them. The
            default also finds other usual names, such as ``value`` and ``count``.
        header: Whether the first row names the columns.
        skip: The number of lines to pass over at the top of a text file or a sheet.
        delimiter: The character between columns; ``" "`` is any run of spaces and tabs.
        decimal: The decimal mark of the weights, ``"."`` or ``","``.
        encoding: The text's encoding, such as ``"cp1251"``.
        max_bytes: The most that the file may expand to, or that its header may claim. By default
            it is 512 MiB or 100 times the file's size, whichever is more.
        sheet: A workbook's sheet, by its name or its position from 0.
        progress: Report how far a long read is on stderr, or to this function.
        positive: Keep the positive weights of a signed graph, and leave its other edges out.

    Raises:
        ValueError: The file is broken, ambiguous or over the limit.
        OSError: It cannot be opened.
        MemoryError: It clearly will not fit.
    """
    options: dict[str, Any] = {"format": format, "kind": kind, "columns": columns, "weight": weight}
    options |= {"header": header, "skip": skip, "delimiter": delimiter, "decimal": decimal}
    options |= {"encoding": encoding, "max_bytes": max_bytes, "sheet": sheet, "positive": positive}
    with reporting(progress):
        return cast(Graph, read_file(path, **options))


def read_file(path: Any, **options: Any) -> Graph | Listing:
    """The options are those of ``read_graph``, and ``time``, with which it gives a listing."""
    if options.get("encoding") is None and _is_large(path):
        with suppress(NeedsWhole), opened(path, on_disk=True, **options) as source:
            return _read_in_parts(source)
    with opened(path, **options) as source:
        return _read(source)


@contextmanager
def opened(path: Any, max_bytes: int | None = None, **options: Any) -> Iterator[Source]:
    """Check the options, and load the file unless it stays ``on_disk``. Errors get its name."""
    limit = 0 if max_bytes is None else whole_number("max_bytes", max_bytes)
    _check(source := Source(b"", "", limit, **options))
    if source.on_disk:
        source.name = os.fsdecode(path)
    else:
        source.data, source.name, decoded = load(path)
        source.encoding = "utf-8" if decoded else source.encoding
    name, size = source.name, os.path.getsize(path) if source.on_disk else len(source.data)
    source.limit = limit or max(LEAST_LIMIT, MOST_EXPANSION * size)
    try:
        yield source
    except ValueError as error:
        raise ValueError(f"{name}: {error}" if name else str(error)) from error.__cause__


def _check(source: Source) -> None:
    for name, choices in ("format", FORMATS), ("kind", KINDS), ("decimal", (".", ",")):
        if getattr(source, name) is not None:
            one_of(name, getattr(source, name), choices)
    header, weight = source.header, source.weight
    if header is not None and not isinstance(header, bool):
        raise ValueError(f"header must be True, False or None, not {header!r}")
    if weight is not None and not isinstance(weight, str):
        raise ValueError(f"weight must be the name of a column or attribute, not {weight!r}")
    if source.positive is not False and (source.positive is not True or weight is None):
        raise ValueError("positive must be True or False, and needs the weights: leave one out")
    if not isinstance(source.sheet, str | None):
        source.sheet = whole_number("sheet", source.sheet, least=0)
    source.columns = checked_columns(source.columns, weight)
    source.delimiter = _checked_delimiter(source.delimiter)
    source.skip = whole_number("skip", source.skip, least=0)


def _is_large(path: Any) -> bool:
    if not isinstance(path, str | os.PathLike) or path == "-":
        return False
    return os.path.isdir(path) or (os.path.isfile(path) and os.path.getsize(path) > blocks.BLOCK)


def _read_in_parts(source: Source) -> Graph | Listing:
    """Parquet and plain edge lists need never be held whole."""
    if os.path.isdir(source.name) or _starts_as_parquet(source.name):
        return _read_as(source.format or "parquet", source)
    with closing(blocks.blocks(source)) as rest:
        source.data, source.rest = next(rest, b""), rest
        if source.time or source.skip >= blocks.line_count(source.data):
            source.require_whole()
        return _read(source)


def _starts_as_parquet(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1"


def _read(source: Source) -> Graph | Listing:
    unpack(source)
    format = source.format
    found = binary_format(source.data) if format in (None, "edgelist", "table") else None
    # A sheet may be an edge list or a table too.
    format = found if found == "excel" else format or found
    if format is None or not FORMATS[format].binary:
        decode(source)
        format = format or text_format(source.data, source.name)
    return _read_as(format, source)


def _read_as(format: str | None, source: Source) -> Graph | Listing:
    if format not in ((None, "edgelist") if source.rest else ("parquet",)):
        source.require_whole()
    known = FORMATS[format or "edgelist"]
    if source.time and "columns" not in known.options:
        raise ValueError(f"the {format} format has no column of times: save the edges as CSV")
    for option in (*FORMATS["edgelist"].options, "sheet"):
        if getattr(source, option) is not None and option not in known.options:
            name = format or "edgelist"
            raise ValueError(f"{option} does not apply to the {name} format: leave it unset")
    module = import_module(f".{known.module}", __name__)
    return getattr(module, f"read_{format or 'delimited'}")(source)


def _checked_delimiter(delimiter: Any) -> str | None:
    if delimiter in ("\\t", "tab"):  # a tab is hard to type in a shell
        return "\t"
    if delimiter is None or (isinstance(delimiter, str) and re.fullmatch(r'[^"\r\n\0]', delimiter)):
        return delimiter
    raise ValueError(f"delimiter must be one character, or 'tab', not {delimiter!r}")
