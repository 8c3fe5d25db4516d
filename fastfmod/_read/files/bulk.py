"""The bulk reader: parse a large edge list in parallel, with compiled kernels.

It handles simple lines only. On any other line it gives up, and the general reader in
``edgelist.py`` parses the file and reports any error.
"""

import re
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain, pairwise, repeat
from typing import NamedTuple

import numpy as np

from ..._graphs.csr import compact_and_shrink, indptr_from_lengths, read_only
from ..._kernels import tokens
from ..._kernels.jit import Array
from ..._runtime.parallel import run, run_concurrently, threads
from ..build.columns import Columns
from ..build.growing import GrowingArray
from ..build.hash_tables import NameTable
from ..build.names import INTEGER_PATTERN, Ends, number_ends, sort_integer_names
from .blocks import count_lines
from .cells import detect_decimal_mark
from .layout import Layout
from .source import Source

# The size of one task in bytes of text.
# Larger chunks balance the threads worse, and smaller ones spend more time in Python.
CHUNK_SIZE = 1 << 19


class _NeedsGeneralReader(Exception):
    """The file has something that the bulk reader does not handle."""


class _ParsedBlock(NamedTuple):
    """The edges in a block of text.

    Attributes
    ----------
    text : ndarray of shape (n_bytes,)
        The block.
    keys : ndarray of shape (n_edges, 2)
        Each source and target, as its integer value or as the hash of its name.
    refs : ndarray of shape (n_edges, 2) or (0, 2)
        The offset and length of each hashed name, packed as in ``tokens.parse_lines``.
    weights : ndarray of shape (n_edges,) or None
        The weights, if there is a column of them.
    comment_lines : list of int
        The positions of the comment lines, where 0 is the first line that was parsed.
    n_lines : int
        The number of lines, including comments and blank lines.
    """

    text: Array
    keys: Array
    refs: Array
    weights: Array | None
    comment_lines: list[int]
    n_lines: int


def parse_bulk(
    source: Source, layout: Layout, columns: Columns, bipartite: bool
) -> tuple[Ends, Array | None] | None:
    """Return the same ends and weights as the general reader, or None to leave the file to it."""
    dialect = layout.dialect
    if not dialect.delimiter.isascii() or dialect.empty_columns or layout.start >= len(source.data):
        return None
    sample = layout.sample_column(columns.source) + layout.sample_column(columns.target)
    # Integer names are quicker to parse, but a name below the sample may not be an integer.
    has_integers = all(map(INTEGER_PATTERN.fullmatch, sample))
    with threads():
        for hashed in (False, True) if has_integers else (True,):
            if hashed and has_integers:
                source.require_loaded()  # The first try has used up some blocks.
            with suppress(_NeedsGeneralReader):
                ends, weights, comments = _parse_blocks(source, layout, columns, bipartite, hashed)
                if _may_repeat_header(layout.text_header, columns, ends):
                    raise _NeedsGeneralReader
                first_line = source.line_at(layout.start)
                layout.comment_lines += [first_line + line for line in comments]
                return ends, weights
    return None


def has_only_integer_edges(source: Source, layout: Layout, columns: Columns) -> bool:
    """Return whether every line holds two integers, and a weight if ``columns`` has one."""
    with threads(), suppress(_NeedsGeneralReader):
        parsed = _parse_block(source.data, source.decimal, layout, columns, hashed=False)
        return len(parsed.keys) > 0
    return False


def _may_repeat_header(header: list[str] | None, columns: Columns, ends: Ends) -> bool:
    """Return whether the headings of both ends are also vertices, as after a second header line."""
    if not header:
        return False
    target_names = ends.row_names if ends.col_names is None else ends.col_names
    return header[columns.source] in ends.row_names and header[columns.target] in target_names


def _parse_blocks(
    source: Source, layout: Layout, columns: Columns, bipartite: bool, hashed: bool
) -> tuple[Ends, Array | None, list[int]]:
    """Return the ends, the weights and the comment lines. Names are integers unless ``hashed``."""
    sources, targets, weights = (GrowingArray(source.expected_lines) for _ in range(3))
    # Each table of names, with the ends that it numbers.
    tables = [(NameTable(), end) for end in ((slice(1), slice(1, 2)) if bipartite else (slice(2),))]
    comment_lines: list[int] = []
    n_lines = 0
    # The edges of a later block start at its first byte.
    blocks = chain(
        [(source.data, layout)], zip(source.later_blocks, repeat(replace(layout, start=0)))
    )
    parsed_blocks = (_parse_block(data, source.decimal, x, columns, hashed) for data, x in blocks)

    def store(parsed: _ParsedBlock) -> None:
        keys = parsed.keys
        for table, side in tables if hashed else ():
            codes = table.encode(parsed.text, keys[:, side].ravel(), parsed.refs[:, side].ravel())
            if codes is None:
                raise _NeedsGeneralReader
            keys[:, side] = codes.reshape(-1, 2 // len(tables))
        keys = keys.astype(np.int32) if keys.max(initial=0) < 2**31 else keys
        sources.append(keys[:, 0])
        targets.append(keys[:, 1])
        if parsed.weights is not None:
            weights.append(parsed.weights)

    parsed = next(parsed_blocks, None)
    while parsed:
        comment_lines += [n_lines + line for line in parsed.comment_lines]
        n_lines += parsed.n_lines
        # Read and parse the next block while this block's edges are stored.
        parsed, _ = run_concurrently(partial(next, parsed_blocks, None), partial(store, parsed))
    if not sources.size:
        raise _NeedsGeneralReader
    if hashed:
        sides = [[sources.take()], [targets.take()]]
        sides = sides if bipartite else [sides[0] + sides[1]]
        all_names = (table.names() for table, _ in tables)
        codes, names = zip(*map(sort_integer_names, sides, all_names), strict=True)
        ends = Ends(codes[0][0], codes[-1][-1], *names)
    else:
        rows, cols, *ids = number_ends(sources.take(), targets.take(), bipartite)
        ends = Ends(rows, cols, *(_integers_to_strings(x) for x in ids if x is not None))
    return ends, weights.take() if weights.size else None, comment_lines


def _parse_block(
    data: bytes, decimal: str | None, layout: Layout, columns: Columns, hashed: bool
) -> _ParsedBlock:
    """Parse the lines of ``data`` from ``layout.start``. Names are integers unless ``hashed``."""
    if not data.endswith(b"\n"):
        data = data + b"\n"
    dialect, start = layout.dialect, layout.start
    text = np.frombuffer(data, np.uint8)

    # Cut the text into chunks of whole lines. Each chunk gets one row of output for each line.
    cuts = {data.index(b"\n", offset) + 1 for offset in range(start, len(data), CHUNK_SIZE)}
    chunks = list(pairwise(sorted({start, *cuts, len(data)})))
    line_counts = run(count_lines, [memoryview(data)[slice(*chunk)] for chunk in chunks])
    line_offsets = indptr_from_lengths(np.array(line_counts))
    chunk_rows = [slice(*pair) for pair in pairwise(line_offsets.tolist())]
    n_lines = int(line_offsets[-1])
    keys = np.empty((n_lines, 2), np.int64)
    cell_refs = np.empty((n_lines if hashed else 0, 2), np.int64)
    weights = np.empty(0 if columns.weight is None else n_lines)

    sample_weights = [] if columns.weight is None else layout.sample_column(columns.weight)
    # No text holds a zero byte, so with an unknown mark the kernel rejects every decimal mark.
    decimal_mark = decimal or detect_decimal_mark(sample_weights, dialect.delimiter) or "\0"
    settings = (
        ord(dialect.delimiter),
        ord(decimal_mark),
        int(dialect.allows_hashtags),
        layout.n_columns,
        columns.source,
        columns.target,
        -1 if columns.weight is None else columns.weight,
    )
    powers = _powers_of_ten()

    def parse_chunk(index: int) -> tuple[int, list[int]]:
        rows = chunk_rows[index]
        outputs = keys[rows].reshape(-1), cell_refs[rows].reshape(-1), weights[rows]
        n_edges, n_comments = tokens.parse_lines(text, settings, powers, *outputs, *chunks[index])
        if n_edges == tokens.REJECTED:
            raise _NeedsGeneralReader
        if not n_comments:
            return n_edges, []
        try:
            chunk_text = data[slice(*chunks[index])].decode()
            return n_edges, dialect.find_comment_lines(chunk_text, rows.start)
        except ValueError:  # The general reader reports the error with the right line number.
            raise _NeedsGeneralReader from None

    edge_counts, comment_lines = zip(*run(parse_chunk, range(len(chunks))), strict=True)

    # Comments and blank lines left unused rows at the end of each chunk. Close those gaps.
    keys = compact_and_shrink(keys, chunk_rows, edge_counts)
    if hashed:
        cell_refs = compact_and_shrink(cell_refs, chunk_rows, edge_counts)
    edge_weights = None
    if columns.weight is not None:
        edge_weights = compact_and_shrink(weights, chunk_rows, edge_counts)
        _parse_deferred_weights(edge_weights, data, decimal_mark)
    return _ParsedBlock(text, keys, cell_refs, edge_weights, list(chain(*comment_lines)), n_lines)


@cache
def _powers_of_ten() -> Array:
    """Tabulate ``10**power`` as ``mantissa * 2**exponent``, for ``abs(power) <= -MIN_POWER``.

    Each row holds a mantissa, truncated to 64 bits and stored as a signed integer, and an exponent.
    """
    fraction_bits = 1100  # This leaves even the smallest power more than 64 significant bits.
    rows = []
    for power in range(tokens.MIN_POWER, 1 - tokens.MIN_POWER):
        fixed_point = (10 ** max(power, 0) << fraction_bits) // 10 ** max(-power, 0)
        dropped_bits = fixed_point.bit_length() - 64
        rows.append(((fixed_point >> dropped_bits) - 2**64, dropped_bits - fraction_bits))
    return read_only(np.array(rows, np.int64))


def _parse_deferred_weights(weights: Array, data: bytes, decimal_mark: str) -> None:
    """Parse, in place, the weights that the kernel could not round exactly.

    The kernel stores such a weight as ``-1 - offset``, where its text starts at ``data[offset]``.
    """
    number = re.compile(rb"[0-9]*(?:[%s][0-9]*)?(?:[eE][+-]?[0-9]+)?" % decimal_mark.encode())
    deferred = np.flatnonzero(weights < 0)
    matches = (number.match(data, int(-1 - stored)) for stored in weights[deferred].tolist())
    weights[deferred] = [float(match[0].replace(b",", b".")) for match in matches if match]
    if np.isinf(weights[deferred]).any():
        raise _NeedsGeneralReader


def _integers_to_strings(numbers: Array) -> Array:
    """Format ascending integers as an array of NumPy strings.

    Making a million Python strings would take longer than parsing the file.
    """
    max_digits = len(str(numbers[-1]))
    characters = np.zeros((len(numbers), max_digits), np.uint32)
    tokens.format_integers(numbers, characters)
    return characters.view(f"U{max_digits}")[:, 0]
