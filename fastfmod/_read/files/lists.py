"""A vertex and its neighbours on each line: adjacency lists, and Cytoscape's SIF."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from ..._graphs.graph import Graph
from ..._kernels.jit import Array
from ..._runtime.warnings import warn
from ..build.columns import find_ends, listed
from ..build.edges import counted, from_ends
from ..build.names import Ends, numbered
from ..build.spellings import settled
from .attributes import attribute_weights
from .cells import Dialect, Row, comment_note, weights_of, words
from .layout import find_dialect
from .source import Source

_LISTED = tuple[int, str, list[str]]  # a line, its vertex and the neighbours


def read_sif(source: Source) -> Graph:
    """As in Cytoscape, there is no header, and an edge of one relation counts once."""
    source.refuse_weight()
    rows = _sif_rows(source)
    for line, cells in rows:
        if len(cells) == 2:
            raise ValueError(
                f"line {line} has 2 values, but SIF has a vertex, a relation and its targets: "
                "correct it, or set skip or format"
            )
    relations = Counter(cells[1] for _, cells in rows if cells[1:])
    if not relations:
        raise ValueError(
            "no line has an edge, since only tabs or spaces separate SIF's names: set delimiter"
        )
    if len(relations) > 1:
        source.notes.append(f"Merged the relations {listed(list(relations))}.")
    lists, seen = list[_LISTED](), defaultdict[tuple[str, ...], set[str]](set)
    for line, cells in rows:
        known = seen[tuple(cells[:2])]
        lists.append((line, cells[0], [x for x in dict.fromkeys(cells[2:]) if x not in known]))
        known.update(cells[2:])
    if repeats := sum(len(cells[2:]) for _, cells in rows) - sum(map(len, seen.values())):
        source.notes.append(f"Ignored {counted(repeats, 'repeated edge')}, as Cytoscape does.")
    usual = bool(rows[0][1][1:]) and relations[rows[0][1][1]] > 1
    return _build(source, lists, None, titled=not usual)


def _sif_rows(source: Source) -> list[Row]:
    """In a file with a tab, spaces belong to the names. Only a mark alone starts a comment."""
    delimiter = source.delimiter or ("\t" if b"\t" in source.data else " ")
    rows, comments = [], []
    for line, text in source.lines():
        if re.match(r"[#%]+(\s|$)", text):
            comments.append(line)
            continue
        cells = words(text) if delimiter == " " else map(str.strip, text.split(delimiter))
        rows.append((line, [re.sub(r'^"(.+)"$', r"\1", cell) for cell in cells if cell]))
    source.notes += comment_note(comments)
    return [row for row in rows if row[1]]


def read_adjlist(source: Source) -> Graph:
    if re.search(rb"(?m)[ ,;\t]\{(?:'.*)?\}[ \t]*$", source.data):
        return _read_multiline(source)
    source.refuse_weight()
    with_colon = re.compile(rb"(?m)^([^\s#%]+):(?= |$)(.*)")  # a: b, c
    source.data = with_colon.sub(lambda line: line[1] + line[2].replace(b",", b" "), source.data)
    rows = _rows(source)
    for line, cells in rows[:1]:
        if find_ends(cells) or re.fullmatch("neighbou?rs|adjacent", cells[-1].lower()):
            source.notes.append(f"Skipped the header on line {line}.")
            del rows[0]
    return _build(source, [(line, cells[0], cells[1:]) for line, cells in rows], None, True)


def _read_multiline(source: Source) -> Graph:
    """NetworkX's form: a vertex and its degree, then a line for each neighbour's attributes."""
    weighted, source.decimal = attribute_weights(source), "."
    rows, lists, values = iter(_rows(source)), list[_LISTED](), []
    for line, cells in rows:
        if len(cells) != 2 or not re.fullmatch("[0-9]{1,18}", cells[1]):
            raise ValueError(
                f"line {line} must be a vertex and its number of neighbours: correct it"
            )
        neighbours = list(_neighbours(rows, line, int(cells[1]), 1 + weighted))
        lists.append((line, cells[0], [row[0] for _, row in neighbours]))
        values += [(row[-1], number) for number, row in neighbours]
    cells, lines = [cell for cell, _ in values], [number for _, number in values]
    return _build(source, lists, weights_of(cells, lines, source) if weighted else None, False)


def _neighbours(rows: Iterator[Row], line: int, count: int, width: int) -> Iterator[Row]:
    for _ in range(count):
        row = next(rows, None)
        if row is None or len(row[1]) != width:
            raise ValueError(f"line {line} claims {count:,} neighbours; fewer follow: correct it")
        yield row


def _rows(source: Source) -> list[Row]:
    """Without empty cells. Lines that hold one name say nothing of the delimiter."""
    text, comments = source.data.decode().replace("\xa0", " "), list[int]()
    sample = re.findall(r"(?m)^[^#%\n]*[^\s#%][ \t,;|]+[^\s,;|].*", text[: 1 << 16])
    delimiter = find_dialect("\n".join(sample), source.delimiter).delimiter
    tags = bool(re.search(r"(?m)^[^#%\n]*[^\s#%][ \t,;|]+[#%]\w", text))
    rows = list(Dialect(delimiter, tags).rows(text, source.first_line, comments))
    source.notes += comment_note(comments)
    if not rows:
        raise ValueError("the file has no edges: it is empty, or all comments")
    return [(line, [cell for cell in cells if cell]) for line, cells in rows]


def _build(source: Source, lists: list[_LISTED], weights: Array | None, titled: bool) -> Graph:
    """``titled`` if nothing but its names can tell a title from a line of the graph."""
    heads = [head for _, head, _ in lists]
    owners = np.repeat(np.arange(len(lists)), [len(others) for *_, others in lists])
    others = [name for *_, names in lists for name in names]
    if source.kind == "bipartite":
        second = set(others)  # NetworkX gives these a line too
        kept = np.array([bool(names) or head not in second for _, head, names in lists], bool)
        codes, names = numbered([head for head, keep in zip(heads, kept, strict=True) if keep])
        cols, col_names = numbered(others)
        ends = Ends(codes[np.cumsum(kept)[owners] - 1], cols, names, col_names)
    else:
        codes, names = numbered(heads + others)
        ends = Ends(codes[owners], codes[len(heads) :], names)
    if titled and len(lists) > 2:
        _doubt_title(lists)
    return from_ends(settled(ends, source.notes), weights, source.kind, source.notes)


def _doubt_title(lists: list[_LISTED]) -> None:
    (line, head, names), *rest = lists
    below = [name for _, own, others in rest for name in (own, *others)]
    apart = set(below).isdisjoint([head, *names]) and len(set(below)) < len(below)
    if apart and not head.isdigit() and (names or " " in head or "".join(below).isdigit()):
        warn(
            f"line {line} shares no name with the others, so it may be a title, not vertices: "
            "if it is, set skip"
        )
