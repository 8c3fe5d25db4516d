"""The parallel reader of big edge lists. It gives up on any line that is not plain."""

import re
from contextlib import suppress
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._graphs.csr import frozen, offsets, packed
from ..._kernels import tokens
from ..._kernels.jit import Array
from ..._runtime.parallel import run, run_spans, spans, threads
from ..build.columns import Columns
from ..build.names import INTEGER, Ends, in_order, numbered_densely
from .cells import decimal_mark
from .layout import Layout
from .source import Source

CHUNK = 1 << 20
_FIRST_TABLE = 1 << 12


class _Unusual(Exception):
    """The general reader must take the file."""


class _Scan(NamedTuple):
    keys: Array
    spots: Array
    weights: Array | None
    commented: list[tuple[int, int]]  # the chunks that hold comments


def parse_bulk(
    source: Source, layout: Layout, columns: Columns, bipartite: bool
) -> tuple[Ends, Array | None] | None:
    """What the general reader would return, or None."""
    delimiter = layout.dialect.delimiter
    if not delimiter.isascii() or layout.dialect.empty or layout.start >= len(source.data):
        return None
    sample = layout.column(columns.source) + layout.column(columns.target)
    with threads():
        for hashed in (False, True) if all(map(INTEGER.fullmatch, sample)) else (True,):
            with suppress(_Unusual):
                return _parse(source, layout, columns, bipartite, hashed)
    return None


def is_plain(source: Source, layout: Layout, columns: Columns) -> bool:
    """Whether every line holds two integers and, if ``columns`` has one, a weight."""
    with threads(), suppress(_Unusual):
        return bool(_scan(source, layout, columns, hashed=False))
    return False


def _scan(source: Source, layout: Layout, columns: Columns, hashed: bool) -> _Scan:
    if not source.data.endswith(b"\n"):
        source.data += b"\n"
    data, dialect, weight = source.data, layout.dialect, columns.weight
    text = np.frombuffer(data, np.uint8)
    cuts = {data.index(b"\n", cut) + 1 for cut in range(layout.start, len(data), CHUNK)}
    chunks = list(pairwise(sorted({layout.start, *cuts, len(data)})))
    lines = offsets(np.array(run(lambda c: np.count_nonzero(text[slice(*c)] == 10), chunks)))
    bounds = [slice(*room) for room in pairwise(lines.tolist())]
    size = int(lines[-1])
    keys, spots = np.empty((size, 2), np.int64), np.empty((size * hashed, 2), np.int64)
    weights = np.empty(0 if weight is None else size)
    values = [] if weight is None else layout.column(weight)
    point = source.decimal or decimal_mark(values, dialect.delimiter) or "\0"
    rules = ord(dialect.delimiter), ord(point), int(dialect.tags), layout.width, *columns[:2]
    arguments = text, (*rules, -1 if weight is None else weight), _powers_of_ten()

    def scan(part: int) -> tuple[int, int]:
        room = bounds[part]
        out = keys[room].reshape(-1), spots[room].reshape(-1), weights[room]
        edges, comments = tokens.scan(*arguments, *out, *chunks[part])
        if edges == tokens.REFUSED:
            raise _Unusual
        return edges, comments

    counts, comments = zip(*run(scan, range(len(chunks))), strict=True)
    keys = packed(keys, bounds, counts)
    spots = packed(spots, bounds, counts) if hashed else spots
    if not len(keys):
        raise _Unusual
    found = None if weight is None else _rounded(packed(weights, bounds, counts), data, point)
    commented = [chunk for chunk, count in zip(chunks, comments, strict=True) if count]
    return _Scan(keys, spots, found, commented)


def _parse(
    source: Source, layout: Layout, columns: Columns, bipartite: bool, hashed: bool
) -> tuple[Ends, Array | None]:
    keys, spots, weights, commented = _scan(source, layout, columns, hashed)
    text = np.frombuffer(source.data, np.uint8)
    sides = [(keys[:, end], spots[:, end]) for end in (0, 1)] if bipartite else [(keys, spots)]
    coded = [_numbered(text, *(part.ravel() for part in side)) for side in sides]
    (rows, row_names), (cols, col_names) = coded[0], coded[-1]
    header = layout.words
    if header and header[columns.source] in row_names and header[columns.target] in col_names:
        raise _Unusual  # the header may be repeated
    ends = (
        Ends(rows, cols, row_names, col_names)
        if bipartite
        else Ends(rows[::2], rows[1::2], row_names)
    )
    line, passed = source.first_line, 0
    for start, stop in commented:
        line, passed = line + source.data.count(b"\n", passed, start), start
        layout.comments += layout.dialect.comment_lines(source.data[start:stop].decode(), line)
    return ends, weights


@cache
def _powers_of_ten() -> Array:
    rows = []
    for power in range(tokens.LEAST_POWER, 1 - tokens.LEAST_POWER):
        value = (10 ** max(power, 0) << 1100) // 10 ** max(-power, 0)
        extra = value.bit_length() - 64
        rows.append(((value >> extra) - 2**64, extra - 1100))  # the top bits, as signed
    return frozen(np.array(rows, np.int64))


def _rounded(weights: Array, data: bytes, point: str) -> Array:
    """Fill in the weights that the kernel left to Python."""
    number = re.compile(rb"[0-9]*(?:[%s][0-9]*)?(?:[eE][+-]?[0-9]+)?" % point.encode())
    left = np.flatnonzero(weights < 0)
    found = (number.match(data, int(-1 - offset)) for offset in weights[left].tolist())
    weights[left] = [float(match[0].replace(b",", b".")) for match in found if match]
    if np.isinf(weights[left]).any():
        raise _Unusual
    return weights


def _numbered(text: Array, keys: Array, spots: Array) -> tuple[Array, Array]:
    if not len(spots) and (dense := numbered_densely(keys)):
        return dense[0], _spelled(dense[1])
    codes, firsts = _interned(keys)
    if not len(spots):
        codes, numbers = in_order(codes, keys[firsts])
        return codes, _spelled(numbers)
    starts = offsets(spots[firsts] % (1 << tokens.LENGTH_BITS) + 1).astype(np.int64)
    pool = np.empty(starts[-1], np.uint8)
    tokens.copy_names(text, spots[firsts], starts, pool)
    parts = spans(len(keys), CHUNK)
    if not all(run_spans(tokens.names_match, parts, text, spots, codes, starts, pool)):
        raise _Unusual  # two names share a hash
    return in_order(codes, np.array(pool[:-1].tobytes().decode().split("\n"), object))


def _spelled(numbers: Array) -> Array:
    """Rising numbers as NumPy strings: a million Python ones take longer than the parsing."""
    characters = np.zeros((len(numbers), len(str(numbers[-1]))), np.uint32)
    tokens.spell(numbers, characters)
    return characters.view(f"U{characters.shape[1]}")[:, 0]


def _interned(keys: Array) -> tuple[Array, Array]:
    """Each key's number in order of first appearance, and where each number first appears."""
    codes, table = np.empty(len(keys), np.int32), np.full((_FIRST_TABLE, 2), -1, np.int64)
    place = count = 0
    while place < len(keys):
        stop = min(place + CHUNK, len(keys))
        place, count = tokens.intern(keys, table, count, codes, place, stop)
        if place < stop:
            taken, known = table[table[:, 0] >= 0], np.empty(count, np.int64)
            known[taken[:, 1]] = taken[:, 0]
            table = np.full((4 * len(table), 2), -1, np.int64)
            tokens.intern(known, table, 0, np.empty(count, np.int32), 0, count)
    firsts = np.empty(count, np.int64)
    tokens.first_places(codes, firsts)
    return codes, firsts
