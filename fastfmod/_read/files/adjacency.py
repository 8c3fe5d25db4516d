"""Read formats with a vertex and its neighbours on each line: adjacency lists and SIF."""

import re
from collections import Counter, defaultdict
from itertools import islice

import numpy as np

from ..._graphs.graph_data import GraphData
from ..._kernels.jit import Array
from ..._runtime.output import format_count
from ..._runtime.warnings import warn
from ..build.columns import find_ends, quote_names
from ..build.edges import RawEdges
from ..build.names import Ends, factorize_names
from ..build.spellings import merge_spellings
from .attributes import replace_attributes_with_weights
from .cells import Dialect, Row, comment_notes, parse_weights, split_words
from .layout import find_dialect
from .source import Source

# The characters at the start of an adjacency list from which its delimiter is detected.
# A larger sample gives more evidence, and a smaller one is quicker to examine.
_SAMPLE_CHARACTERS = 1 << 16
_Adjacency = tuple[int, str, list[str]]  # A line number, a vertex and its neighbours.


def read_sif(source: Source) -> GraphData:
    """Read Cytoscape's SIF, whose lines are ``vertex relation neighbour …``.

    As in Cytoscape, there is no header, and an edge that repeats in one relation counts once.
    """
    source.reject_named_weight()
    rows = _split_sif(source)
    for line, cells in rows:
        if len(cells) == 2:
            raise ValueError(
                f"line {line} has 2 values, but SIF has a vertex, a relation and its targets: "
                "correct it, or set skip or format"
            )
    relation_counts = Counter(cells[1] for _, cells in rows if len(cells) > 1)
    if not relation_counts:
        raise ValueError(
            "no line has an edge, since only tabs or spaces separate SIF's names: set delimiter"
        )
    if len(relation_counts) > 1:
        source.notes.append(f"Merged the relations {quote_names(list(relation_counts))}.")
    lists: list[_Adjacency] = []
    seen: defaultdict[tuple[str, ...], set[str]] = defaultdict(set)  # By vertex and relation.
    for line, cells in rows:
        known = seen[tuple(cells[:2])]
        new_neighbours = [name for name in dict.fromkeys(cells[2:]) if name not in known]
        lists.append((line, cells[0], new_neighbours))
        known.update(cells[2:])
    n_repeats = sum(len(cells[2:]) for _, cells in rows) - sum(map(len, seen.values()))
    if n_repeats:
        count = format_count(n_repeats, "repeated edge")
        source.notes.append(f"Ignored {count}, as Cytoscape does.")
    # The first line is clearly data if another line has the same relation.
    _, first_row = rows[0]
    first_is_data = len(first_row) > 1 and relation_counts[first_row[1]] > 1
    return _from_lists(source, lists, None, may_have_title=not first_is_data)


def _split_sif(source: Source) -> list[Row]:
    """Split SIF into rows without empty cells.

    If the file has a tab, spaces are part of the names. ``# text`` is a comment, but ``#text`` is a
    name.
    """
    delimiter = source.delimiter or ("\t" if b"\t" in source.data else " ")
    rows, comment_lines = [], []
    for line, text in source.numbered_lines():
        if re.match(r"[#%]+(\s|$)", text):
            comment_lines.append(line)
            continue
        cells = split_words(text) if delimiter == " " else map(str.strip, text.split(delimiter))
        unquoted = [re.sub(r'^"(.+)"$', r"\1", cell) for cell in cells if cell]
        if unquoted:
            rows.append((line, unquoted))
    source.notes += comment_notes(comment_lines)
    return rows


def read_adjlist(source: Source) -> GraphData:
    """Read lines such as ``a b c`` or ``a: b, c``, or NetworkX's multi-line form."""
    if re.search(rb"(?m)[ ,;\t]\{(?:'.*)?\}[ \t]*$", source.data):  # A line ends in a dictionary.
        return _read_multiline_adjlist(source)
    source.reject_named_weight()
    # Rewrite "a: b, c" as "a b c".
    with_colon = re.compile(rb"(?m)^([^\s#%]+):(?= |$)(.*)")
    source.data = with_colon.sub(lambda line: line[1] + line[2].replace(b",", b" "), source.data)
    rows = _split_adjlist(source)
    line, first_row = rows[0]
    if find_ends(first_row) or re.fullmatch("neighbou?rs|adjacent", first_row[-1].lower()):
        source.notes.append(f"Skipped the header on line {line}.")
        del rows[0]
    lists = [(line, cells[0], cells[1:]) for line, cells in rows]
    return _from_lists(source, lists, None, may_have_title=True)


def _read_multiline_adjlist(source: Source) -> GraphData:
    """Read a line ``vertex degree``, then a line ``neighbour {attributes}`` for each edge."""
    weighted = replace_attributes_with_weights(source)
    source.decimal = "."
    rows = iter(_split_adjlist(source))
    lists: list[_Adjacency] = []
    weight_cells, weight_lines = [], []
    for line, cells in rows:
        if len(cells) != 2 or not re.fullmatch("[0-9]{1,18}", cells[1]):
            raise ValueError(
                f"line {line} must be a vertex and its number of neighbours: correct it"
            )
        count = int(cells[1])
        neighbours = list(islice(rows, count))
        if len(neighbours) < count or any(len(row) != 1 + weighted for _, row in neighbours):
            raise ValueError(f"line {line} claims {count:,} neighbours; fewer follow: correct it")
        lists.append((line, cells[0], [row[0] for _, row in neighbours]))
        weight_cells += [row[-1] for _, row in neighbours]
        weight_lines += [number for number, _ in neighbours]
    weights = parse_weights(weight_cells, weight_lines, source) if weighted else None
    return _from_lists(source, lists, weights, may_have_title=False)


def _split_adjlist(source: Source) -> list[Row]:
    """Split an adjacency list into rows without empty cells."""
    text = source.data.decode().replace("\xa0", " ")
    # Only lines with at least two names show the delimiter.
    sample = re.findall(r"(?m)^[^#%\n]*[^\s#%][ \t,;|]+[^\s,;|].*", text[:_SAMPLE_CHARACTERS])
    delimiter = find_dialect("\n".join(sample), source.delimiter).delimiter
    # If #word appears as a neighbour, then it is a name at the start of a line too.
    has_hashtags = bool(re.search(r"(?m)^[^#%\n]*[^\s#%][ \t,;|]+[#%]\w", text))
    comment_lines: list[int] = []
    rows = list(Dialect(delimiter, has_hashtags).rows(text, source.first_line, comment_lines))
    source.notes += comment_notes(comment_lines)
    if not rows:
        raise ValueError("the file has no edges: it is empty, or all comments")
    return [(line, [cell for cell in cells if cell]) for line, cells in rows]


def _from_lists(
    source: Source, lists: list[_Adjacency], weights: Array | None, may_have_title: bool
) -> GraphData:
    """Build a graph from adjacency lists.

    ``may_have_title`` says that the format's syntax cannot tell a title on the first line from
    data, so that the names on that line should be checked.
    """
    vertices = [vertex for _, vertex, _ in lists]
    list_of_edge = np.repeat(np.arange(len(lists)), [len(neighbours) for *_, neighbours in lists])
    targets = [name for *_, neighbours in lists for name in neighbours]
    if source.kind == "bipartite":
        # NetworkX also writes a line, without neighbours, for each vertex of the second side.
        second_side = set(targets)
        is_row = np.array(
            [bool(neighbours) or vertex not in second_side for _, vertex, neighbours in lists], bool
        )
        row_vertices = [vertex for vertex, keep in zip(vertices, is_row, strict=True) if keep]
        codes, row_names = factorize_names(row_vertices)
        cols, col_names = factorize_names(targets)
        ends = Ends(codes[np.cumsum(is_row)[list_of_edge] - 1], cols, row_names, col_names)
    else:
        codes, names = factorize_names(vertices + targets)
        ends = Ends(codes[list_of_edge], codes[len(vertices) :], names)
    if may_have_title and len(lists) > 2:
        _warn_if_title(lists)
    return RawEdges(merge_spellings(ends, source.notes), weights, source.kind, source.notes).graph()


def _warn_if_title(lists: list[_Adjacency]) -> None:
    """Warn if the first line shares no name with the others, and could be a title."""
    (line, first, first_neighbours), *rest = lists
    below = [name for _, vertex, neighbours in rest for name in (vertex, *neighbours)]
    # An isolated first line is no surprise if no name repeats below it either.
    stands_out = set(below).isdisjoint([first, *first_neighbours]) and len(set(below)) < len(below)
    if not stands_out or first.isdigit():
        return
    # One word is more likely an isolated vertex, unless all other names are numbers.
    if first_neighbours or " " in first or "".join(below).isdigit():
        warn(
            f"line {line} shares no name with the others, so it may be a title, not vertices: "
            "if it is, set skip"
        )
