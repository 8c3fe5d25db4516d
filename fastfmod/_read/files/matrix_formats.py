"""Formats that hold a matrix: Matrix Market, SciPy's .npz and the UCI bag of words."""

import io
import math
import re
from dataclasses import replace
from inspect import signature
from itertools import islice
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph import Graph
from ..._kernels.jit import Array
from ..build.columns import Columns
from ..build.edges import from_ends, positive_part
from ..build.matrices import from_matrix, weighed
from ..build.names import Ends, text_names
from . import edgelist
from .cells import Dialect, whole
from .layout import Layout
from .source import OverLimit, Source

UCI_HEADER = re.compile(rb"\s*(\d{1,18})[ \t]*\n\s*(\d{1,18})[ \t]*\n\s*(\d{1,18})[ \t]*(?:\n|$)")
_BANNER = re.compile(
    rb"(?i)\s*%+MatrixMarket[ \t]+matrix[ \t]+(\w+)[ \t]+([\w-]+)[ \t]+([\w-]+).*\n"
)
_REAL = rb"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|(?i:nan|inf|infinity))"
_FIELDS = ("pattern", "integer", "unsigned-integer", "real", "double")


def read_mtx(source: Source) -> Graph:
    from scipy.io import mmread

    data = source.data
    banner = _BANNER.match(data)
    if banner is None:
        raise ValueError("line 1 must be like '%%MatrixMarket matrix coordinate real general'")
    storage, field, symmetry = (word.decode().lower() for word in banner.groups())
    if field not in _FIELDS or symmetry not in ("general", "symmetric"):
        raise ValueError(f"a {field} {symmetry} matrix is not a graph: weights are real, 0 or more")
    size = re.compile(rb"(?m)^[ \t]*[^%\s].*").search(data, banner.end())
    sparse, valued = storage == "coordinate", field != "pattern"
    if size is None or len(size[0].split()) != 2 + sparse or not (sparse or valued):
        raise ValueError("the line below the Matrix Market banner must give the matrix's size")
    line = source.line_at(size.start())
    sizes = [whole(cell.decode(), line, "a size") for cell in size[0].split()]
    source.allow_vertices(max(sizes[:2]), named=False)
    if symmetry == "symmetric" and sizes[0] != sizes[1]:
        raise ValueError(f"line {line}: a symmetric matrix must be square: correct the size")
    entries = sizes[2] if sparse else sizes[0] * sizes[1] // 2
    if entries > len(data):
        raise ValueError(
            f"line {line} claims {entries:,} entries, more than follow: get the whole file"
        )
    _check_entries(source, size.end(), sparse, valued)
    if not sparse:  # SciPy fills a symmetric array that ends early with zeros
        count = len(data[size.end() :].split())
        entries = sizes[0] * (sizes[0] + 1) // 2 if symmetry == "symmetric" else math.prod(sizes)
        if count != entries:
            raise ValueError(
                f"line {line} claims {entries:,} entries, but {count:,} follow: get the whole "
                "file, or correct the size"
            )
    if not sparse and 0 in sizes:
        return from_matrix(np.zeros(sizes), source.kind, source.notes)
    # SciPy is strict about the banner. Empty comments keep the line numbers in its errors right.
    head = f"%%MatrixMarket matrix {storage} {'real' if valued else field} {symmetry}\n"
    head += "%\n" * (line - 2)
    body = data[size.start() :].rstrip().replace(b" +", b" ")
    # Newer SciPy warns unless it is told which sparse type to return.
    as_array = {"spmatrix": False} if "spmatrix" in signature(mmread).parameters else {}
    try:
        matrix = mmread(io.BytesIO(b"".join([head.encode(), body, b"\n"])), **as_array)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"not valid Matrix Market: {error}") from None
    graph = _graph_of(matrix, source)
    if sparse and np.count_nonzero(matrix.data > 0) > graph._matrix.nnz:
        graph.notes += ("Merged repeated entries, adding up their weights.",)
    return weighed(graph, source.weight)


def _check_entries(source: Source, start: int, sparse: bool, valued: bool) -> None:
    """SciPy reads 1,5 as 1 and ignores whatever follows an entry, so look first."""
    if sparse and len(source.data) - start >= edgelist.MANY_BYTES:
        from .bulk import is_plain

        layout = Layout(Dialect(" "), start, width=2 + valued)
        if is_plain(replace(source, decimal="."), layout, Columns(0, 1, 2 if valued else None)):
            return
    entry = rb"[ \t]+".join([rb"\d+"] * 2 * sparse + [_REAL] * valued)
    bad = re.compile(rb"\n(?![ \t]*(?:%s[ \t]*)?(?:\n|\Z))(.*)" % entry).search(source.data, start)
    if bad:
        raise ValueError(
            f"line {source.line_at(bad.start(1))}: {bad[1].decode()[:40]!r} is not an entry of "
            "the type that the Matrix Market banner gives: correct one of them"
        )


def read_npz(source: Source) -> Graph:
    try:
        with source.archive("the arrays expand") as archive:
            for member in archive.infolist():
                with archive.open(member) as file:
                    _check_array(file, member.file_size)
        with np.load(io.BytesIO(source.data), allow_pickle=False) as arrays:
            if len(arrays.files) == 1:
                matrix = arrays[arrays.files[0]]
            else:
                source.allow_vertices(int(arrays["shape"].max()), named=False)
                matrix = sp.load_npz(io.BytesIO(source.data))
        if getattr(matrix, "format", None) == "bsr":
            matrix.check_format()
    except (MemoryError, OverLimit):
        raise
    except Exception as error:  # from zipfile, zlib, NumPy's header parser or SciPy
        raise ValueError(
            f"not a sound .npz matrix ({error}): write it with scipy.sparse.save_npz"
        ) from error
    return weighed(_graph_of(matrix, source), source.weight)


def _graph_of(matrix: Any, source: Source) -> Graph:
    if source.positive:
        matrix = sp.coo_array(matrix)
        matrix.data = positive_part(matrix.data, source.notes)
    return from_matrix(matrix, source.kind, source.notes)


def _check_array(file: IO[bytes], size: int) -> None:
    """NumPy allocates what an array's header claims before it reads the array."""
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.hasobject or math.prod(shape) * dtype.itemsize > size:
        raise ValueError("an array is pickled, or cut short")


def read_uci(source: Source) -> Graph:
    header = UCI_HEADER.match(source.data)
    if header is None:
        raise ValueError("a bag of words starts with three lines: documents, words and entries")
    if source.kind not in (None, "bipartite"):
        raise ValueError("a bag of words is bipartite: leave kind unset")
    *shape, count = map(int, header.groups())
    source.allow_vertices(sum(shape))
    layout = Layout(Dialect(" "), header.end(), width=3)
    ends, weights, _ = edgelist.parse(source, layout, Columns(0, 1, 2), bipartite=True)
    if len(ends.rows) != count:
        raise ValueError(
            f"the header claims {count:,} entries, but there are {len(ends.rows):,}: "
            "get the whole file, or correct line 3"
        )

    def places(codes: Array, names: Any, size: int) -> Array:
        ids = np.array([int(name) if name.isdecimal() and len(name) < 19 else 0 for name in names])
        if len(bad := np.flatnonzero(((ids < 1) | (ids > size))[codes])):
            line, _ = next(islice(layout.rows(source), int(bad[0]), None))
            raise ValueError(f"line {line}: an id must be from 1 to {size:,}, as the header says")
        return ids.astype(np.int32)[codes] - 1

    rows, cols = map(places, ends[:2], ends[2:], shape)
    documents, terms = (text_names(np.arange(1, size + 1)) for size in shape)
    notes = [*source.notes, "Bipartite, because it is a bag of words: documents by words."]
    graph = from_ends(Ends(rows, cols, documents, terms), weights, "bipartite", notes)
    return weighed(graph, source.weight)
