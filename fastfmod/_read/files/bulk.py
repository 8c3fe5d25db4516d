"""The parallel reader of big edge lists. It gives up on any line that is not plain."""

import re
from contextlib import suppress
from functools import cache, partial
from itertools import chain, pairwise, repeat
from typing import NamedTuple

import numpy as np

from ..._graphs.csr import offsets, packed, read_only
from ..._kernels import tokens
from ..._kernels.jit import Array
from ..._runtime.parallel import run, run_concurrently, run_spans, spans, threads
from ..build.columns import Columns
from ..build.growing import Growing
from ..build.names import INTEGER, Ends, ends_of_integers, in_order, interned
from .blocks import line_count
from .cells import decimal_mark
from .layout import Layout
from .source import Source

CHUNK = 1 << 19


class _Unusual(Exception):
    """The general reader must take the file."""


class _Scan(NamedTuple):
    keys: Array
    spots: Array
    weights: Array | None
    comments: list[int]  # their lines, counted from the first that was scanned
    n_lines: int


def parse_bulk(
    source: Source, layout: Layout, columns: Columns, bipartite: bool
) -> tuple[Ends, Array | None] | None:
    """What the general reader would return, or None."""
    delimiter = layout.dialect.delimiter
    if not delimiter.isascii() or layout.dialect.empty or layout.start >= len(source.data):
        return None
    sample = layout.column(columns.source) + layout.column(columns.target)
    with threads():
        for parse in (_integers, _texts) if all(map(INTEGER.fullmatch, sample)) else (_texts,):
            with suppress(_Unusual):
                ends, weights, comments = parse(source, layout, columns, bipartite)
                if not len(ends.rows) or _may_repeat(layout.words, columns, ends):
                    raise _Unusual
                layout.comments += [source.line_at(layout.start) + line for line in comments]
                return ends, weights
    return None


def is_plain(source: Source, layout: Layout, columns: Columns) -> bool:
    """Whether every line holds two integers and, if ``columns`` has one, a weight."""
    with threads(), suppress(_Unusual):
        return len(_scan(source.data, layout.start, source.decimal, layout, columns).keys) > 0
    return False


def _may_repeat(header: list[str] | None, columns: Columns, ends: Ends) -> bool:
    targets = ends.row_names if ends.col_names is None else ends.col_names
    return bool(header and header[columns[0]] in ends.row_names and header[columns[1]] in targets)


def _integers(
    source: Source, layout: Layout, columns: Columns, bipartite: bool
) -> tuple[Ends, Array | None, list[int]]:
    """Read a block at a time."""
    first, second, weights = (Growing(source.expected_lines) for _ in range(3))
    comments, line = list[int](), 0
    blocks = chain([(source.data, layout.start)], zip(source.rest, repeat(0)))

    def store(found: _Scan) -> None:
        keys = found.keys.astype(np.int32) if found.keys.max(initial=0) < 2**31 else found.keys
        first.append(keys[:, 0])
        second.append(keys[:, 1])
        if found.weights is not None:
            weights.append(found.weights)

    block: tuple[bytes, int] | None = next(blocks)
    while block:
        found = _scan(*block, source.decimal, layout, columns)
        comments += [line + number for number in found.comments]
        line += found.n_lines
        block, _ = run_concurrently(partial(next, blocks, None), partial(store, found))
    if not first.size:
        raise _Unusual
    rows, cols, row_names, col_names = ends_of_integers(first.take(), second.take(), bipartite)
    names = _spelled(row_names), None if col_names is None else _spelled(col_names)
    return Ends(rows, cols, *names), weights.take() if weights.size else None, comments


def _texts(
    source: Source, layout: Layout, columns: Columns, bipartite: bool
) -> tuple[Ends, Array | None, list[int]]:
    source.require_whole()  # the names point into it
    found = _scan(source.data, layout.start, source.decimal, layout, columns, hashed=True)
    keys, spots, weights, comments, _ = found
    if not len(keys):
        raise _Unusual
    text = np.frombuffer(source.data, np.uint8)
    if bipartite:
        rows, cols = (_named(text, keys[:, end].ravel(), spots[:, end].ravel()) for end in (0, 1))
        return Ends(rows[0], cols[0], rows[1], cols[1]), weights, comments
    codes, names = _named(text, keys.ravel(), spots.ravel())
    return Ends(codes[::2], codes[1::2], names), weights, comments


def _scan(
    data: bytes,
    start: int,
    decimal: str | None,
    layout: Layout,
    columns: Columns,
    hashed: bool = False,
) -> _Scan:
    data, dialect = data if data.endswith(b"\n") else data + b"\n", layout.dialect
    text, weight = np.frombuffer(data, np.uint8), columns.weight
    cuts = {data.index(b"\n", cut) + 1 for cut in range(start, len(data), CHUNK)}
    chunks = list(pairwise(sorted({start, *cuts, len(data)})))
    lines = offsets(np.array(run(line_count, [memoryview(data)[a:b] for a, b in chunks])))
    bounds = [slice(*room) for room in pairwise(lines.tolist())]
    size = int(lines[-1])
    keys, spots = np.empty((size, 2), np.int64), np.empty((size * hashed, 2), np.int64)
    weights = np.empty(0 if weight is None else size)
    values = [] if weight is None else layout.column(weight)
    point = decimal or decimal_mark(values, dialect.delimiter) or "\0"
    rules = ord(dialect.delimiter), ord(point), int(dialect.tags), layout.width, *columns[:2]
    arguments = text, (*rules, -1 if weight is None else weight), _powers_of_ten()

    def scan(part: int) -> tuple[int, list[int]]:
        room = bounds[part]
        out = keys[room].reshape(-1), spots[room].reshape(-1), weights[room]
        edges, n_comments = tokens.scan(*arguments, *out, *chunks[part])
        if edges == tokens.REFUSED:
            raise _Unusual
        try:
            commented = data[slice(*chunks[part])].decode() if n_comments else ""
            return edges, dialect.comment_lines(commented, room.start)
        except ValueError:  # the general reader knows the line
            raise _Unusual from None

    counts, comments = zip(*run(scan, range(len(chunks))), strict=True)
    keys = packed(keys, bounds, counts)
    spots = packed(spots, bounds, counts) if hashed else spots
    found = None if weight is None else _rounded(packed(weights, bounds, counts), data, point)
    return _Scan(keys, spots, found, list(chain(*comments)), size)


@cache
def _powers_of_ten() -> Array:
    rows = []
    for power in range(tokens.LEAST_POWER, 1 - tokens.LEAST_POWER):
        value = (10 ** max(power, 0) << 1100) // 10 ** max(-power, 0)
        extra = value.bit_length() - 64
        rows.append(((value >> extra) - 2**64, extra - 1100))  # the top bits, as signed
    return read_only(np.array(rows, np.int64))


def _rounded(weights: Array, data: bytes, point: str) -> Array:
    """Fill in the weights that the kernel left to Python."""
    number = re.compile(rb"[0-9]*(?:[%s][0-9]*)?(?:[eE][+-]?[0-9]+)?" % point.encode())
    left = np.flatnonzero(weights < 0)
    found = (number.match(data, int(-1 - offset)) for offset in weights[left].tolist())
    weights[left] = [float(match[0].replace(b",", b".")) for match in found if match]
    if np.isinf(weights[left]).any():
        raise _Unusual
    return weights


def _named(text: Array, keys: Array, spots: Array) -> tuple[Array, Array]:
    (codes,), distinct = interned([keys])
    firsts = np.empty(len(distinct), np.int64)
    tokens.first_places(codes, firsts)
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
