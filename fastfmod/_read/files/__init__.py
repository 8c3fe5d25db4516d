"""``read_graph``: check the options, tell the format, and hand over to its reader."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from numbers import Integral
from typing import IO, Any

from ..._graphs.graph import KINDS, Graph
from ..._runtime.checks import one_of, whole_number
from ..._runtime.progress import reporting
from . import blocks
from .formats import FORMATS, binary_format, text_format
from .source import (
    LEAST_LIMIT,
    MOST_EXPANSION,
    NeedsWhole,
    Source,
    decode,
    load,
    skip_lines,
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
    progress: bool | Callable[[str], None] = False,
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
        progress: Report how far a long read is on stderr, or to this function.

    Raises:
        ValueError: The file is broken, ambiguous or over the limit.
        OSError: It cannot be opened.
        MemoryError: It clearly will not fit.
    """
    options = format, kind, columns, weight, header, skip, delimiter, decimal, encoding, max_bytes
    with reporting(progress):
        if encoding is None and _is_large(path):
            with suppress(NeedsWhole), opened(path, *options, on_disk=True) as (source, _, skip):
                return _read_in_parts(source, skip)
        with opened(path, *options) as (source, encoding, skip):
            return _read(source, encoding, skip)


@contextmanager
def opened(
    path: Any,
    format: str | None = None,
    kind: str | None = None,
    columns: Sequence[str | int] | None = None,
    weight: str | None = "weight",
    header: bool | None = None,
    skip: int = 0,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    max_bytes: int | None = None,
    on_disk: bool = False,
) -> Iterator[tuple[Source, str | None, int]]:
    """Check the options, and load the file unless it stays ``on_disk``. Errors get its name."""
    for name, value, choices in (
        ("format", format, FORMATS),
        ("kind", kind, KINDS),
        ("decimal", decimal, (".", ",")),
    ):
        if value is not None:
            one_of(name, value, choices)
    if header is not None and not isinstance(header, bool):
        raise ValueError(f"header must be True, False or None, not {header!r}")
    if weight is not None and not isinstance(weight, str):
        raise ValueError(f"weight must be the name of a column or attribute, not {weight!r}")
    columns, delimiter = _checked_columns(columns, weight), _checked_delimiter(delimiter)
    skip = whole_number("skip", skip, least=0)
    limit = None if max_bytes is None else whole_number("max_bytes", max_bytes)
    data, name, decoded = (b"", os.fsdecode(path), False) if on_disk else load(path)
    size = os.path.getsize(name) if on_disk else len(data)
    limit = limit or max(LEAST_LIMIT, MOST_EXPANSION * size)
    source = Source(data, name, limit, kind, columns, weight, header, delimiter, decimal, format)
    source.on_disk = on_disk
    del data
    try:
        yield source, "utf-8" if decoded else encoding, skip
    except ValueError as error:
        raise ValueError(f"{name}: {error}" if name else str(error)) from error.__cause__


def _is_large(path: Any) -> bool:
    if not isinstance(path, str | os.PathLike) or path == "-":
        return False
    return os.path.isdir(path) or (os.path.isfile(path) and os.path.getsize(path) > blocks.BLOCK)


def _read_in_parts(source: Source, skip: int) -> Graph:
    """Parquet and plain edge lists need never be held whole."""
    if os.path.isdir(source.name) or _starts_as_parquet(source.name):
        return _read_as(source.format or "parquet", source)
    with closing(blocks.blocks(source)) as rest:
        source.data, source.rest = next(rest, b""), rest
        if skip >= source.data.count(b"\n"):
            source.require_whole()
        return _read(source, None, skip)


def _starts_as_parquet(path: str) -> bool:
    with open(path, "rb") as file:
        return file.read(4) == b"PAR1"


def _read(source: Source, encoding: str | None, skip: int) -> Graph:
    unpack(source)
    format = source.format
    found = binary_format(source.data) if format in (None, "edgelist", "table") else None
    # A sheet may be an edge list or a table too.
    format = found if found == "excel" else format or found
    if format is None or not FORMATS[format].binary:
        decode(source, encoding)
        skip_lines(source, skip)
        format = format or text_format(source.data, source.name)
    else:
        source.first_line += skip
    return _read_as(format, source)


def _read_as(format: str | None, source: Source) -> Graph:
    if format not in ((None, "edgelist") if source.rest else ("parquet",)):
        source.require_whole()
    known = FORMATS[format or "edgelist"]
    for option in FORMATS["edgelist"].options:
        if getattr(source, option) is not None and option not in known.options:
            raise ValueError(f"{option} does not apply to the {format} format: leave it unset")
    module = import_module(f".{known.module}", __name__)
    return getattr(module, f"read_{format or 'delimited'}")(source)


def _checked_columns(columns: Any, weight: str | None) -> list[str | int] | None:
    if columns is None:
        return None
    chosen = columns.split(",") if isinstance(columns, str) else columns
    chosen = list(chosen) if hasattr(chosen, "__iter__") else []
    if len(chosen) not in (2, 3) or not all(
        isinstance(column, str) or (isinstance(column, Integral) and int(column) >= 0)
        for column in chosen
    ):
        raise ValueError(
            "columns must be 2 or 3 names or positions from 0 (source, target, weight), "
            f"not {columns!r}"
        )
    if len(chosen) == 3 and weight != "weight":
        raise ValueError("weight and the third of columns both choose the weights: set only one")
    return [column if isinstance(column, str) else int(column) for column in chosen]


def _checked_delimiter(delimiter: Any) -> str | None:
    if delimiter in ("\\t", "tab"):  # a tab is hard to type in a shell
        return "\t"
    if delimiter is None or (isinstance(delimiter, str) and re.fullmatch(r'[^"\r\n\0]', delimiter)):
        return delimiter
    raise ValueError(f"delimiter must be one character, or 'tab', not {delimiter!r}")
