"""Decide which of a delimited file's first rows are titles, which is the header, and which data."""

import re
from collections import Counter
from contextlib import suppress
from itertools import product

from ..._runtime.warnings import warn
from ..build.columns import are_paired, find_ends, find_weight, is_thing, plain
from ..build.names import Ends
from ..build.shapes import NUMBER, column, heads_itself, is_square, numeric
from .cells import Dialect
from .source import Source

Table = list[list[str]]
_MOST_TITLES = 10
_NOT_TITLES = {"na", "nan", "null", "none", ""}
_STEMS = ("", "v", "n", "x", "col", "column", "var", "field")  # of u, V1, column_1 and the like


def usual_width(table: Table) -> int:
    widths = Counter(len(cells) for cells in table if len(cells) > 1)
    return widths.most_common(1)[0][0] if widths else 2


def title_count(table: Table, dialect: Dialect, source: Source) -> int:
    """How many rows stand above a header that is known, or else above the first that fits."""
    width = usual_width(table[len(table) // 2 :])
    widest = width if dialect.delimiter == " " else len(max(table, key=len))
    wanted = {plain(name) for name in source.columns or () if isinstance(name, str)}
    for place, cells in enumerate(table[:_MOST_TITLES]):
        if len(cells) > 1 and numeric(cells[:2]):
            break
        known = find_ends(cells) or (wanted and wanted <= set(map(plain, cells)))
        peers = sum(len(row) == len(cells) for row in table[:place])
        if known and len(cells) <= widest and peers < 2 and not _recurs(cells, table[place + 1 :]):
            return place
    for place, cells in enumerate(table[:-1][:_MOST_TITLES]):
        short = len(cells) < max(2, width - 1)
        long = len(cells) > widest and all(map(numeric, table[place + 2 :]))
        if numeric(cells[:1]) or not (short or long):
            return place
    return 0


def are_titles(above: Table, below: Table) -> bool:
    """Without a header, titles show by standing over numbers, or by being one cell of prose."""
    names = {cell for row in below for cell in row}
    words = [cells[0].split() if len(cells) == 1 else [] for cells in above]
    prose = all(len(each) > 1 and names.isdisjoint(each) for each in words)
    return all(map(numeric, below)) or (prose and names.isdisjoint(row[0] for row in above))


def _recurs(cells: list[str], below: Table) -> bool:
    """Whether a row's first two cells name vertices further down."""
    names = set(cells[:2]) - {""}
    return any(row != cells and not names.isdisjoint(row[:2]) for row in below)


def is_header(cells: list[str], below: Table, dialect: Dialect, source: Source) -> bool:
    if len(cells) < 2 or source.header is not None:
        return len(cells) > 1 and bool(source.header)
    if not all(str(name).isdecimal() for name in source.columns or ()):
        return True
    if cells == [str(place) for place in range(len(cells))]:
        return _counts_columns(cells, below, dialect)
    return _reads_as_header(cells, below)


def _reads_as_header(cells: list[str], below: Table) -> bool:
    if not cells[0]:  # the corner of a table, unless that column is empty throughout
        return not below or bool(find_ends(cells)) or any(row[0] for row in below)
    for corner in (0, len(cells) - 1) if len(cells) == len(below) + 1 > 3 else ():
        if not numeric([cells[corner]]) and heads_itself(cells, below, corner):
            return True
    if any(map(NUMBER.fullmatch, cells)):
        if cells[2:] == ["0"] and _names_ends(cells, below):  # pandas' name for a tally
            return not _recurs(cells, below)
        return len(cells) > 3 and numeric(cells[1:]) and is_thing(cells[0])
    if _has_no_corner(cells, below):
        return True
    titled = (place for place, cell in enumerate(cells) if plain(cell) not in _NOT_TITLES)
    over_numbers = sum(_mostly_numeric(column(below, place)) for place in titled)
    if _recurs(cells, below):
        return over_numbers == len(cells) - 1 > 1
    return bool(over_numbers) or _names_ends(cells, below)


def _names_ends(cells: list[str], below: Table) -> bool:
    """node1 and node2 are vertices if the next are node3 and node4; BRCA1 and BRCA2 always are."""
    if find_ends(cells):
        return True
    first = plain(cells[0])
    stem = first[:-1]
    stems = {re.sub(r"\d+$|.$", "", plain(row[0])) for row in below}
    serial = stem and first[-1] in "012ab" and stem in stems
    return are_paired(cells) and (is_thing(first) or stem in _STEMS) and not serial


def _mostly_numeric(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 0 < len(filled) <= 1.1 * sum(bool(NUMBER.fullmatch(cell)) for cell in filled)


def _counts_columns(cells: list[str], below: Table, dialect: Dialect) -> bool:
    """Whether 0,1,2 is pandas' default header, and not an edge from 0 to 1."""
    ends = [tuple(row[:2]) for row in below]
    if any(not any(map(NUMBER.fullmatch, side)) for side in zip(*ends, strict=False)):
        return True
    if dialect.delimiter == " " or not below:
        return False
    if len(cells) > 3:
        return len(below) != len(cells) - 1
    weights = column(below, 2)
    if len(cells) == 3 and (is_square(cells, below) or all("." in cell for cell in weights)):
        return True
    if not all(cell.isdecimal() and len(cell) < 20 for pair in ends for cell in pair):
        return False
    pairs = [tuple(map(int, pair)) for pair in ends]
    likely = ((0, 1) in pairs and len(set(pairs)) == len(pairs)) or min(map(min, pairs)) > 2
    if likely == (len(cells) == 2):  # 0,1 is usually an edge, and 0,1,2 usually is not
        warn(
            f"the first row, {','.join(cells)}, may be pandas' header or an edge, and was read as "
            f"{'a header' if likely else 'an edge'}: set header to True or False"
        )
    return likely


def with_corner(header: list[str], below: Table, quoted: bool) -> list[str]:
    """With an empty heading for a first or last column of names that has none."""
    if (quoted or not find_ends(header)) and _has_no_corner(header, below):
        return ["", *header]
    last = all(len(row) == len(header) + 1 and not numeric(row[-1:]) for row in below)
    return [*header, ""] if below and last and not are_paired(header) and _over(below) else header


def _over(below: Table) -> bool:
    return all(not cell or NUMBER.fullmatch(cell) for row in below for cell in row[:-1])


def _has_no_corner(header: list[str], below: Table) -> bool:
    """R writes no heading above its row names, which are 1, 2, 3, … in a list of edges."""
    labels = column(below, 0)
    if len(header) != usual_width(below) - 1 or len(set(labels)) < len(labels):
        return False
    if labels == [str(row + 1) for row in range(len(below))]:
        return True
    return not find_ends(header) and all(numeric(cells[1:]) for cells in below)


def commented_header(
    remark: str, table: Table, dialect: Dialect, source: Source
) -> list[str] | None:
    """A header in the last comment above ``table``, like ``# source target`` or ``#a⇥b``."""
    cells: list[str] = []
    with suppress(ValueError):
        text = re.sub("^[ \t]*[#%]+ *", "", remark)
        cells = next(Dialect(dialect.delimiter).rows(text, 1, []), (0, cells))[1]
    if len(cells) == usual_width(table) + 1 and not cells[0]:  # a tab after the mark
        cells = cells[1:]
    if source.header is False or len(cells) != usual_width(table):
        return None
    wanted = [*(source.columns or ()), *[source.weight] * (source.weight != "weight")]
    known = find_ends(cells) or any(name in cells for name in wanted)
    if len(table[0]) > 1 and not numeric(table[0]) and _reads_as_header(table[0], table[1:]):
        return None
    # Prose has spaces after its mark and between its words.
    tabular = dialect.delimiter == "\t" or remark.lstrip("#%")[:1] not in " \t"
    if source.header:
        data = numeric(table[0][:2]) or _recurs(table[0], table[1:])
        return cells if known or tabular or data or _names_ends(cells, table) else None
    if known or (len(cells) > 3 and (_names_ends(cells, table) or dialect.delimiter != " ")):
        return cells if known or not (source.columns or _recurs(cells, table)) else None
    # Without a header a third column is the weight, and it stays so.
    weighted = len(cells) == 3 and find_weight(cells) is None and numeric(column(table, 2))
    return cells if _names_ends(cells, table) and not weighted else None


def doubt_first_edge(table: Table, line: int, ends: Ends) -> list[str]:
    """A first row of words that stands apart from all the others may be a header after all."""
    first, count = table[0][:2], len(ends.rows)
    if count < 3 or len(table) < 2 or any(map(NUMBER.fullmatch, first)):
        return []
    sides = ends.rows, ends.cols
    pairs = product(sides, sides) if ends.col_names is None else zip(sides, sides, strict=True)
    if any((side[1:] == own[0]).any() for own, side in pairs):
        return []
    names = sum(len(side) for side in ends[2:] if side is not None)
    stems = [re.sub(r"\d+", "", cell) for cell in (first[0], table[1][0])]
    serial = stems[0] == stems[1] or (len(first[0]) == len(table[1][0]) == 1 and first < table[1])
    if names < 2 * count and (not serial or (is_thing(first[0]) and are_paired(first))):
        warn(
            f"line {line} shares no name with the others, so {first[0]!r} and {first[1]!r} may be "
            "headings, not vertices: set header to True or False"
        )
    return [f"Line {line} was read as an edge."]
