"""Work out from its first lines how a delimited text file is laid out."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from ..build.columns import find_ends, plain
from ..build.edges import counted
from .cells import NUMBER, Dialect, Row, words
from .source import Source

_SAMPLE_LINES = 300
_MOST_TITLES = 10
_SAMPLE = re.compile(rb"(?:[ \t]*(?:[#%%][^\n]*)?\n){0,9999}(?:[^\n]*\n?){0,%d}" % _SAMPLE_LINES)
_NOT_TITLES = {"na", "nan", "null", "none", ""}
_THINGS = re.compile(
    "(node|vertex|id|name|user|item|product|customer|movie|actor|author|paper|doc|document|word|"
    "term|gene|protein|disease|drug|plant|pollinator|species|site|person|group|event|character|"
    "parent|child|follower|followee|citing|cited|ego|alter|head|tail|start|end)(id|name)?[12ab]?"
)


@dataclass
class Layout:
    dialect: Dialect
    start: int  # the offset of the first row of data
    width: int
    header: list[str] | None = None
    body: list[Row] = field(default_factory=list)  # the first rows of data
    titles: list[Row] = field(default_factory=list)  # the rows above the header
    remarks: str = ""  # the comments above the data
    comments: list[int] = field(default_factory=list)  # the comment lines passed so far

    def rows(self, source: Source) -> Iterator[Row]:
        text = source.data[self.start :].decode()
        return self.dialect.rows(text, source.line_at(self.start), self.comments)

    def column(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.body if place < len(cells)]

    def title_note(self) -> list[str]:
        if not self.titles:
            return []
        line, cells = self.titles[0]
        count = counted(len(self.titles), "title line")
        return [f"Skipped {count}, from line {line}: {' '.join(cells)[:60]!r}."]


def numeric(cells: list[str]) -> bool:
    return bool(cells) and all(map(NUMBER.fullmatch, cells))


def find_layout(source: Source) -> Layout:
    sample = _SAMPLE.match(source.data)
    text = sample[0].decode() if sample else ""
    dialect = _dialect(text, source.delimiter)
    comments: list[int] = []
    rows = _sample_rows(dialect, text, source.first_line, comments)
    if not rows:
        raise ValueError("the file has no edges: it is empty, or all comments")
    top = _title_count(rows, dialect, source)
    named = _is_header(rows[top][1], rows[top + 1 :], source)
    if top and not named and not all(numeric(cells) for _, cells in rows[top:]):
        top = 0  # nothing shows that those lines are titles
    body = rows[top + named :]
    header = rows[top][1] if named else None
    if header and dialect.delimiter != " ":  # below a CSV header, a name may start with #
        dialect = Dialect(
            dialect.delimiter, dialect.tags or not numeric([row[0] for _, row in body])
        )
    # A quoted cell may carry the header over several lines.
    first = rows[top][0] + (1 + "".join(header).count("\n") if header else 0)
    above = text.split("\n")[: first - source.first_line]
    start = sum(len(line.encode()) + 1 for line in above)
    comments = [line for line in comments if line < first]
    remarks = [above[line - source.first_line] for line in comments]
    width = _usual_width(body or rows)
    if header is None and remarks and source.header is None:
        header = _commented_header(remarks[-1], dialect, width, source)
    quoted = source.data.startswith(b'"', start)
    if header and (quoted or not find_ends(header)) and _has_no_corner(header, body):
        header = ["", *header]
    width = len(header) if header else width
    return Layout(dialect, start, width, header, body, rows[:top], "\n".join(remarks), comments)


def _has_no_corner(header: list[str], body: list[Row]) -> bool:
    """R writes no heading above its row names, which are 1, 2, 3, … in a list of edges."""
    labels = [cells[0] for _, cells in body]
    if len(header) != _usual_width(body) - 1 or len(set(labels)) < len(labels):
        return False
    if labels == [str(row + 1) for row in range(len(body))]:
        return True
    return not find_ends(header) and all(numeric(cells[1:]) for _, cells in body)


def _sample_rows(dialect: Dialect, text: str, first_line: int, comments: list[int]) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in dialect.rows(text, first_line, comments):
            rows.append(row)
    except ValueError:  # the sample may end inside a quoted cell; the full pass will judge
        if len(rows) < 2:
            raise
    return rows


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return widths.most_common(1)[0][0] if widths else 2


def _dialect(text: str, delimiter: str | None) -> Dialect:
    lines = [line for line in text.split("\n") if not re.match(r"\s*($|[#%]+(\s|$))", line)]
    unmarked = [line for line in lines if line.lstrip()[0] not in "#%"]
    delimiter = delimiter or _delimiter(unmarked or lines)
    mark = re.escape(delimiter)
    gap = "[ \t]+" if delimiter == " " else mark + ' *"?'
    second_is_tag = re.compile(rf"[ \t]*[^\t {mark}]+{gap}[#%]\w").match
    return Dialect(delimiter, any(map(second_is_tag, lines)))


def _delimiter(lines: list[str]) -> str:
    """The first mark that most lines have, unless blanks explain the lines better."""
    bare = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines]
    spaced = [words(line) for line in bare[1:] or bare]
    two_names = all(len(row) > 1 and not re.search("[,;|]", row[0] + row[1]) for row in spaced)
    if two_names and all(map(numeric, spaced)) and re.search(r"[0-9] +[0-9]", "\n".join(bare)):
        return " "  # numbers parted by a mix of tabs and spaces
    decimal_commas = two_names and all(len(row) == 3 and numeric(row[2:]) for row in spaced)
    barred = all(len(row) > 1 and "|" in row[0] and "|" in row[1] for row in spaced)  # like gi|7
    for mark in "\t;" + "," * (not decimal_commas) + "|" * (not barred):
        if 2 * sum(mark in line.strip("\t") for line in bare) > len(bare) - (len(bare) < 5):
            return mark
    return " "


def _title_count(rows: list[Row], dialect: Dialect, source: Source) -> int:
    """How many rows stand above a header that is known, or else above the first that fits."""
    table = [cells for _, cells in rows]
    width = _usual_width(rows[len(rows) // 2 :])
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


def _recurs(cells: list[str], below: list[list[str]]) -> bool:
    """Whether a row's first two cells name vertices further down."""
    names = set(cells[:2]) - {""}
    return any(row != cells and not names.isdisjoint(row[:2]) for row in below)


def _is_header(cells: list[str], body: list[Row], source: Source) -> bool:
    if len(cells) < 2 or source.header is not None:
        return len(cells) > 1 and bool(source.header)
    if not all(str(name).isdecimal() for name in source.columns or ()):
        return True
    below = [row for _, row in body]
    if not cells[0]:  # the corner of a table, unless that column is empty throughout
        return not below or bool(find_ends(cells)) or any(row[0] for row in below)
    if any(map(NUMBER.fullmatch, cells)):
        return len(cells) > 3 and numeric(cells[1:]) and _is_thing(cells[0])
    if _has_no_corner(cells, body) or (len(cells) > 3 and cells[1:] == [row[0] for row in below]):
        return True
    over_numbers = sum(
        plain(cell) not in _NOT_TITLES
        and _mostly_numeric([row[place : place + 1] for row in below])
        for place, cell in enumerate(cells)
    )
    if _recurs(cells, below):
        return over_numbers == len(cells) - 1 > 1
    # node1 and node2 are vertices if the next are node3 and node4.
    serial = any(_is_thing(row[0].rstrip("0123456789")) for row in below)
    return bool(over_numbers or find_ends(cells) or (all(map(_is_thing, cells[:2])) and not serial))


def _is_thing(cell: str) -> bool:
    return bool(_THINGS.fullmatch(plain(cell)))


def _mostly_numeric(column: list[list[str]]) -> bool:
    filled = [cell for cell in column if any(cell)]
    return 0 < len(filled) <= 1.1 * sum(map(numeric, filled))


def _commented_header(
    remark: str, dialect: Dialect, width: int, source: Source
) -> list[str] | None:
    """A header in the last comment, like ``# source target weight``."""
    with suppress(ValueError):
        for _, cells in Dialect(dialect.delimiter).rows(remark.lstrip("#% \t"), 1, []):
            named = any(name in cells for name in source.columns or ())
            if len(cells) == width and (find_ends(cells) or named):
                return cells
    return None
