"""Work out from its first lines how a delimited text file is laid out."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from .._columns import find_ends, find_weight, plain
from .._edges import counted
from .._names import INTEGER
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
    remarks: str  # the comments above the first row
    titles: list[Row]  # the rows above the header
    header: list[str] | None
    body: list[Row]  # the first rows of data
    width: int
    start: int  # the offset of the first row of data
    comments: list[int]  # the comment lines above it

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
    lines = [line for line in text.split("\n") if not re.match(r"\s*($|[#%]+(\s|$))", line)]
    untagged = [line for line in lines if line.lstrip()[0] not in "#%"]
    delimiter = source.delimiter or _delimiter(untagged or lines)
    gap = "[ \t]+" if delimiter == " " else re.escape(delimiter) + ' *"?'
    second_is_tag = re.compile(rf"[ \t]*[^\t {re.escape(delimiter)}]+{gap}[#%]\w").match
    dialect = Dialect(delimiter, any(map(second_is_tag, lines)))
    comments: list[int] = []
    rows = _sample_rows(dialect, text, source.first_line, comments)
    if not rows:
        raise ValueError("the file has no edges: it is empty, or all comments")
    top = _top(rows, source)
    named = _is_header(rows[top][1], rows[top + 1 :], source)
    if top and not named and not all(numeric(cells) for _, cells in rows[top:]):
        top = 0  # nothing shows that those lines are titles
    body = rows[top + named :]
    header = rows[top][1] if named else None
    if header and delimiter != " ":  # below a CSV header, a name may start with #
        dialect = Dialect(delimiter, dialect.tags or not numeric([row[0] for _, row in body]))
    # A quoted cell may carry the header over several lines.
    first = rows[top][0] + (1 + "".join(header).count("\n") if header else 0)
    above = text.split("\n")[: first - source.first_line]
    start = sum(len(line.encode()) + 1 for line in above)
    comments = [line for line in comments if line < first]
    remarks = [above[line - source.first_line] for line in comments]
    width = _usual_width(body or rows)
    if header is None and remarks and source.header is None:
        header = _commented_header(remarks[-1], dialect, width, source)
    if header and len(header) == width - 1:
        labels = [cells[0] for _, cells in body]
        if len(set(labels)) == len(labels) and _has_row_names(header, body):
            header = ["", *header]
    width = len(header) if header else width
    return Layout(dialect, "\n".join(remarks), rows[:top], header, body, width, start, comments)


def _has_row_names(header: list[str], body: list[Row]) -> bool:
    """R writes no heading above its row names, which are 1, 2, 3, … in a list of edges."""
    if [cells[0] for _, cells in body] == [str(row + 1) for row in range(len(body))]:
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


def _delimiter(lines: list[str]) -> str:
    bare = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines]
    spaced = [words(line) for line in bare[1:] or bare]
    # Tabs mixed with spaces, or spaces and decimal commas, between plain numbers
    if (
        all(numeric(row) for row in spaced)
        and any(re.search(r"[0-9] +[0-9]", line) for line in bare)
        and all(len(row) > 1 and "," not in row[0] + row[1] for row in spaced)
    ):
        return " "
    for mark in "\t;,|":
        if 2 * sum(mark in line.strip("\t") for line in bare) > len(bare) - (len(bare) < 5):
            decimals = all(len(row) == 3 and "," not in row[0] + row[1] for row in spaced)
            if mark != "," or not (decimals and all(numeric(row[2:]) for row in spaced)):
                return mark
    return " "


def _top(rows: list[Row], source: Source) -> int:
    """How many rows are titles above the table."""
    width = _usual_width(rows[len(rows) // 2 :])
    wanted = {plain(name) for name in source.columns or () if isinstance(name, str)}
    for place, (_, cells) in enumerate(rows[:_MOST_TITLES]):
        if numeric(cells[:2]) and len(cells) > 1:
            break
        if find_ends(cells) or (wanted and wanted <= set(map(plain, cells))):
            below = [row for _, row in rows[place + 1 :]]
            fits = sum(len(row) == len(cells) for _, row in rows[:place])
            if len(cells) <= width + 9 and fits < 2 and not _recurs(cells, below):
                return place
    for place, (_, cells) in enumerate(rows[: min(_MOST_TITLES, len(rows) - 1)]):
        below = [row for _, row in rows[place + 1 :]]
        if numeric(cells[:1]) or (
            len(cells) > 1
            and len(cells) >= width - 1
            and not (
                len(cells) > width
                and all(map(numeric, below[1:]))
                and source.header is None
                and not _is_heading(cells)
            )
        ):
            return place
    return 0


def _is_heading(cells: list[str]) -> bool:
    return not cells[0] or find_weight(cells[2:]) is not None


def _recurs(cells: list[str], below: list[list[str]]) -> bool:
    names = set(cells[:2])
    return any(row != cells and not names.isdisjoint(row[:2]) for row in below)


def _is_header(cells: list[str], body: list[Row], source: Source) -> bool:
    if source.header is not None:
        return source.header
    names = [name for name in source.columns or () if not str(name).isdecimal()]
    if names or not cells[0] or len(cells) < 2:
        return len(cells) > 1
    below = [row for _, row in body]
    if below and len(cells) == _usual_width(body) - 1 > 1 and all(numeric(r[1:]) for r in below):
        return not numeric(cells[:1]) and not numeric(cells[1:2])
    if numeric(cells[:1]) or numeric(cells[1:2]):
        years = len(cells) > 3 and not numeric(cells[:1]) and all(map(INTEGER.fullmatch, cells[1:]))
        return years and bool(_THINGS.fullmatch(plain(cells[0])))
    if len(cells) > 3 and cells[1:] == [row[0] for row in below]:
        return True
    columns = [[row[i] for row in below if i < len(row) and row[i]] for i in range(len(cells))]
    worded = [
        place
        for place, column in enumerate(columns)
        if 0 < len(column) <= 1.1 * sum(bool(NUMBER.fullmatch(cell)) for cell in column)
        and not numeric([cells[place]])
        and plain(cells[place]) not in _NOT_TITLES
    ]
    if _recurs(cells, below):
        return len(worded) == len(cells) - 1 > 1
    known = all(_THINGS.fullmatch(plain(cell)) for cell in cells[:2])
    lookalikes = any(_THINGS.fullmatch(plain(n).rstrip("0123456789")) for n in columns[0])
    return bool(find_ends(cells) or worded or (known and not lookalikes))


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
