"""Work out from its first lines how a delimited text file is laid out."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from ..build.columns import find_ends
from ..build.edges import counted
from ..build.shapes import numeric
from .cells import Dialect, Row, words
from .header import (
    Table,
    are_titles,
    commented_header,
    is_header,
    title_count,
    usual_width,
    with_corner,
)
from .source import Source

_SAMPLE_LINES = 300
_SAMPLE = re.compile(rb"(?:[ \t]*(?:[#%%][^\n]*)?\n){0,9999}(?:[^\n]*\n?){0,%d}" % _SAMPLE_LINES)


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

    @property
    def table(self) -> Table:
        return [cells for _, cells in self.body]

    @property
    def words(self) -> list[str] | None:
        """The header, unless it is numbers that an edge may have too."""
        return None if numeric(self.header or ()) else self.header

    def column(self, place: int) -> list[str]:
        return [cells[place] for _, cells in self.body if place < len(cells)]

    def notes(self) -> list[str]:
        empty = len(self.dialect.empty)
        notes = [f"Skipped {counted(empty, 'empty column')}."] * (empty > 0)
        for line, cells in self.titles[:1]:
            count = counted(len(self.titles), "title line")
            notes.append(f"Skipped {count}, from line {line}: {' '.join(cells)[:60]!r}.")
        return notes


def find_layout(source: Source) -> Layout:
    sample = _SAMPLE.match(source.data)
    text = sample[0].decode() if sample else ""
    dialect = find_dialect(text, source.delimiter)
    comments: list[int] = []
    rows = _sample_rows(dialect, text, source.first_line, comments)
    if not rows:
        raise ValueError("the file has no edges: it is empty, or all comments")
    dialect = replace(dialect, empty=_empty_columns([cells for _, cells in rows], source))
    if dialect.empty:
        rows = [(n, dialect.filled(n, row) if _is_wide(row) else row[-1:]) for n, row in rows]
    table, lines = [cells for _, cells in rows], text.split("\n")
    top = title_count(table, dialect, source)
    remarks = [lines[line - source.first_line] for line in comments if line < rows[top][0]]
    header = commented_header(remarks[-1], table[top:], dialect, source) if remarks else None
    named = header is None and is_header(table[top], table[top + 1 :], dialect, source)
    if top and not (named or header or are_titles(table[:top], table[top:])):
        top = 0
    first, body = rows[top][0], table[top + named :]
    if named:
        header = table[top]
        first += 1 + "".join(header).count("\n")  # a quoted cell may run over several lines
        # Below a CSV header, a name may start with #.
        if dialect.delimiter != " " and not numeric([cells[0] for cells in body]):
            dialect = replace(dialect, tags=True)
    start = sum(len(line.encode()) + 1 for line in lines[: first - source.first_line])
    comments = [line for line in comments if line < first]
    if header:
        header = with_corner(header, body, quoted=source.data.startswith(b'"', start))
    width = len(header) if header else usual_width(body or table)
    prose = "\n".join(lines[line - source.first_line] for line in comments)
    return Layout(dialect, start, width, header, rows[top + named :], rows[:top], prose, comments)


def _is_wide(cells: list[str]) -> bool:
    return any(cells[:-1])


def _empty_columns(table: Table, source: Source) -> tuple[int, ...]:
    """Unless positions matter: the caller's, a known header's, or those of a bare matrix."""
    wide = [cells for cells in table if _is_wide(cells)]
    empty = set(range(len(max(wide, key=len, default=[]))))
    for cells in wide:
        empty = {place for place in empty if place >= len(cells) or not cells[place]}
    if not empty or source.columns or any(map(find_ends, wide[:10])):
        return ()
    bare = source.format == "table" and numeric([cell for cell in wide[0] if cell])
    return () if bare and not source.header else tuple(sorted(empty))


def _sample_rows(dialect: Dialect, text: str, first_line: int, comments: list[int]) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in dialect.rows(text, first_line, comments):
            rows.append(row)
    except ValueError:  # the sample may end inside a quoted cell; the full pass will judge
        if len(rows) < 2:
            raise
    return rows


def find_dialect(text: str, delimiter: str | None) -> Dialect:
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
