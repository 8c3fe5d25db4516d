"""Read formats that hold a matrix: Matrix Market, SciPy's .npz and the UCI bag of words."""

import io
import math
import re
from dataclasses import replace
from inspect import signature
from typing import IO, Any

import numpy as np
import scipy.sparse as sp

from ..._graphs.graph_data import GraphData
from ..._kernels.jit import Array
from ..build.columns import Columns
from ..build.edges import RawEdges, positive_part
from ..build.matrices import apply_weight_option, from_matrix
from ..build.names import Ends, numbers_to_strings
from . import edgelist
from .cells import Dialect, parse_integer
from .layout import Layout
from .source import SizeLimitError, Source

# Three lines, with the numbers of documents, words and entries.
_UCI_HEADER = re.compile(rb"\s*(\d{1,18})[ \t]*\n\s*(\d{1,18})[ \t]*\n\s*(\d{1,18})[ \t]*(?:\n|$)")
# The groups are the storage (coordinate or array), the field (the values' type) and the symmetry.
_MTX_BANNER = re.compile(
    rb"(?i)\s*%+MatrixMarket[ \t]+matrix[ \t]+(\w+)[ \t]+([\w-]+)[ \t]+([\w-]+).*\n"
)
_MTX_NUMBER = rb"[+-]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?|(?i:nan|inf|infinity))"
_MTX_FIELDS = ("pattern", "integer", "unsigned-integer", "real", "double")


def read_mtx(source: Source) -> GraphData:
    """Validate a Matrix Market file, and then parse it with SciPy."""
    from scipy.io import mmread

    data = source.data
    banner = _MTX_BANNER.match(data)
    if banner is None:
        raise ValueError("line 1 must be like '%%MatrixMarket matrix coordinate real general'")
    storage, field, symmetry = (word.decode().lower() for word in banner.groups())
    if field not in _MTX_FIELDS or symmetry not in ("general", "symmetric"):
        raise ValueError(f"a {field} {symmetry} matrix is not a graph: weights are real, 0 or more")
    is_sparse = storage == "coordinate"
    has_values = field != "pattern"

    # The first line that is not a comment has the shape and, if sparse, the number of entries.
    size_line = re.compile(rb"(?m)^[ \t]*[^%\s].*").search(data, banner.end())
    n_sizes = 3 if is_sparse else 2
    if size_line is None or len(size_line[0].split()) != n_sizes or not (is_sparse or has_values):
        raise ValueError("the line below the Matrix Market banner must give the matrix's size")
    line = source.line_at(size_line.start())
    sizes = [parse_integer(cell.decode(), line, "a size") for cell in size_line[0].split()]
    n_rows, n_cols = sizes[:2]
    source.check_vertex_count(max(n_rows, n_cols), named=False)
    if symmetry == "symmetric" and n_rows != n_cols:
        raise ValueError(f"line {line}: a symmetric matrix must be square: correct the size")
    min_entries = sizes[2] if is_sparse else n_rows * n_cols // 2
    if min_entries > len(data):
        raise ValueError(
            f"line {line} claims {min_entries:,} entries, more than follow: get the whole file"
        )
    _check_mtx_entries(source, size_line.end(), is_sparse, has_values)
    if not is_sparse:
        # SciPy would silently pad a truncated symmetric array with zeros.
        n_listed = len(data[size_line.end() :].split())
        n_claimed = n_rows * (n_rows + 1) // 2 if symmetry == "symmetric" else n_rows * n_cols
        if n_listed != n_claimed:
            raise ValueError(
                f"line {line} claims {n_claimed:,} entries, but {n_listed:,} follow: get the whole "
                "file, or correct the size"
            )
        if 0 in sizes:
            return from_matrix(np.zeros(sizes), source.kind, source.notes)

    # SciPy is strict about the banner, so write a standard one.
    # Empty comments after it keep the line numbers in SciPy's errors right.
    head = f"%%MatrixMarket matrix {storage} {'real' if has_values else field} {symmetry}\n"
    head += "%\n" * (line - 2)
    body = data[size_line.start() :].rstrip().replace(b" +", b" ")
    # Newer versions of SciPy warn unless they are told which sparse type to return.
    options = {"spmatrix": False} if "spmatrix" in signature(mmread).parameters else {}
    try:
        matrix = mmread(io.BytesIO(b"".join([head.encode(), body, b"\n"])), **options)
    except (ValueError, OverflowError) as error:
        raise ValueError(f"not valid Matrix Market: {error}") from None
    source.notes.append("The vertices count from 0, so each is one lower than its id in the file.")
    graph = _matrix_to_graph(matrix, source)
    if is_sparse and np.count_nonzero(matrix.data > 0) > graph.stored.nnz:
        graph.notes += ("Merged repeated entries, adding up their weights.",)
    return apply_weight_option(graph, source.weight)


def _check_mtx_entries(source: Source, start: int, is_sparse: bool, has_values: bool) -> None:
    """Raise unless every line after the offset ``start`` is blank or is exactly one entry.

    SciPy would read 1,5 as 1, and would ignore whatever follows an entry on its line.
    """
    # For a large file, try the bulk reader first. It is faster than the regular expression.
    if is_sparse and len(source.data) - start >= edgelist.MIN_BULK_BYTES:
        from .bulk import has_only_integer_edges

        layout = Layout(Dialect(" "), start, n_columns=3 if has_values else 2)
        columns = Columns(0, 1, 2 if has_values else None)
        if has_only_integer_edges(replace(source, decimal="."), layout, columns):
            return
    cell_patterns = [rb"\d+", rb"\d+"] if is_sparse else []
    if has_values:
        cell_patterns.append(_MTX_NUMBER)
    entry = rb"[ \t]+".join(cell_patterns)
    bad = re.compile(rb"\n(?![ \t]*(?:%s[ \t]*)?(?:\n|\Z))(.*)" % entry).search(source.data, start)
    if bad:
        raise ValueError(
            f"line {source.line_at(bad.start(1))}: {bad[1].decode()[:40]!r} is not an entry of "
            "the type that the Matrix Market banner gives: correct one of them"
        )


def read_npz(source: Source) -> GraphData:
    """Read a sparse matrix from ``scipy.sparse.save_npz``, or one dense array from ``np.savez``."""
    try:
        with source.open_zip("the arrays expand") as archive:
            for member in archive.infolist():
                with archive.open(member) as file:
                    _check_npy_header(file, member.file_size)
        with np.load(io.BytesIO(source.data), allow_pickle=False) as arrays:
            if len(arrays.files) == 1:
                matrix = arrays[arrays.files[0]]
            else:
                source.check_vertex_count(int(arrays["shape"].max()), named=False)
                matrix = sp.load_npz(io.BytesIO(source.data))
        if getattr(matrix, "format", None) == "bsr":
            matrix.check_format()
    except (MemoryError, SizeLimitError):
        raise
    except Exception as error:  # It may come from zipfile, zlib, NumPy's header parser or SciPy.
        raise ValueError(
            f"not a valid .npz matrix ({error}): write it with scipy.sparse.save_npz"
        ) from error
    return apply_weight_option(_matrix_to_graph(matrix, source), source.weight)


def _matrix_to_graph(matrix: Any, source: Source) -> GraphData:
    """Build a graph from a matrix, with the caller's options ``positive`` and ``kind``."""
    if source.positive:
        matrix = sp.coo_array(matrix)
        matrix.data = positive_part(matrix.data, source.notes)
    elif source.weight is None:
        matrix = abs(matrix)
    return from_matrix(matrix, source.kind, source.notes)


def _check_npy_header(file: IO[bytes], file_size: int) -> None:
    """Raise if an array is pickled, or claims more bytes than its file has.

    NumPy would allocate what the header claims before it reads the array.
    """
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if dtype.hasobject or math.prod(shape) * dtype.itemsize > file_size:
        raise ValueError("an array is pickled, or cut short")


def read_uci(source: Source) -> GraphData:
    """Read a UCI bag of words: a header, then lines ``document word count`` with ids from 1."""
    header = _UCI_HEADER.match(source.data)
    if header is None:
        raise ValueError("a bag of words starts with three lines: documents, words and entries")
    if source.kind not in (None, "bipartite"):
        raise ValueError("a bag of words is bipartite: leave kind unset")
    n_documents, n_words, n_entries = map(int, header.groups())
    source.check_vertex_count(n_documents + n_words)
    layout = Layout(Dialect(" "), header.end(), n_columns=3)
    ends, weights, _ = edgelist.parse_edges(source, layout, Columns(0, 1, 2), bipartite=True)
    if len(ends.rows) != n_entries:
        raise ValueError(
            f"the header claims {n_entries:,} entries, but there are {len(ends.rows):,}: "
            "get the whole file, or correct line 3"
        )

    def to_positions(codes: Array, names: Any, size: int) -> Array:
        """Return each entry's id minus 1, where the ids as written are ``names[codes]``."""
        ids = np.array([int(name) if name.isdecimal() and len(name) < 19 else 0 for name in names])
        invalid = np.flatnonzero(((ids < 1) | (ids > size))[codes])
        if len(invalid):
            line = layout.line_of(source, int(invalid[0]))
            raise ValueError(f"line {line}: an id must be from 1 to {size:,}, as the header says")
        return ids.astype(np.int32)[codes] - 1

    rows = to_positions(ends.rows, ends.row_names, n_documents)
    cols = to_positions(ends.cols, ends.col_names, n_words)
    documents = numbers_to_strings(np.arange(1, n_documents + 1))
    words = numbers_to_strings(np.arange(1, n_words + 1))
    notes = [*source.notes, "Bipartite, because it is a bag of words: documents by words."]
    graph = RawEdges(Ends(rows, cols, documents, words), weights, "bipartite", notes).graph()
    return apply_weight_option(graph, source.weight)
