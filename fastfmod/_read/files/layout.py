"""Detect the delimiter, the header and the start of the data from a text file's first lines."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

from ..._runtime.output import format_count
from ..build.columns import find_ends
from ..build.table_form import are_numeric
from .cells import Dialect, Row, split_words
from .header import (
    CellRows,
    add_corner_cell,
    are_titles,
    count_title_rows,
    find_header_in_comment,
    is_header,
    most_common_width,
)
from .source import Source

# The lines from which the layout is detected, not counting the comments and blank lines above.
# More lines give more evidence, and fewer are quicker to examine.
_SAMPLE_LINES = 300
_SAMPLE = re.compile(rb"(?:[ \t]*(?:[#%%][^\n]*)?\n){0,9999}(?:[^\n]*\n?){0,%d}" % _SAMPLE_LINES)


@dataclass
class Layout:
    """The structure of a delimited text file.

    Attributes
    ----------
    dialect : Dialect
        How lines are split into cells.
    start : int
        The offset in ``Source.data`` of the first row of data.
    n_columns : int
        The number of columns, not counting the dialect's empty ones.
    header : list of str or None
        The headings of the columns.
    sample_rows : list of Row
        The first rows of data.
    title_rows : list of Row
        The rows of free text above the table.
    top_comments : str
        The text of the comments above the data.
    comment_lines : list of int
        The line numbers of the comments seen so far. Parsing the rows adds to them.
    type_column : int or None
        The position of Gephi's column that says whether each edge is directed.
    """

    dialect: Dialect
    start: int
    n_columns: int
    header: list[str] | None = None
    sample_rows: list[Row] = field(default_factory=list)
    title_rows: list[Row] = field(default_factory=list)
    top_comments: str = ""
    comment_lines: list[int] = field(default_factory=list)
    type_column: int | None = None

    def rows(self, source: Source) -> Iterator[Row]:
        """Iterate over all rows of data."""
        text = source.data[self.start :].decode()
        return self.dialect.rows(text, source.line_at(self.start), self.comment_lines)

    def line_of(self, source: Source, row: int) -> int:
        """Return the line number of a row of data, for an error."""
        return next(islice(self.rows(source), row, None))[0]

    @property
    def sample_cells(self) -> CellRows:
        """The first rows of data, without their line numbers."""
        return [cells for _, cells in self.sample_rows]

    @property
    def text_header(self) -> list[str] | None:
        """The header, or None if it is all numbers, in which case an edge may equal it."""
        return None if are_numeric(self.header or ()) else self.header

    def sample_column(self, position: int) -> list[str]:
        """Return one column of the first rows of data, skipping the rows that are too short."""
        return [cells[position] for _, cells in self.sample_rows if position < len(cells)]

    def notes(self) -> list[str]:
        """Return notes on the empty columns and the titles that were skipped."""
        notes = []
        if self.dialect.empty_columns:
            count = format_count(len(self.dialect.empty_columns), "empty column")
            notes.append(f"Skipped {count}.")
        if self.title_rows:
            line, cells = self.title_rows[0]
            count = format_count(len(self.title_rows), "title line")
            notes.append(f"Skipped {count}, from line {line}: {' '.join(cells)[:60]!r}.")
        return notes


def find_layout(source: Source) -> Layout:
    """Detect a file's layout from its first lines and the caller's options."""
    sample = _SAMPLE.match(source.data)
    text = sample[0].decode() if sample else ""
    dialect = find_dialect(text, source.delimiter)
    comment_lines: list[int] = []
    rows = _split_sample(dialect, text, source.first_line, comment_lines)
    if not rows:
        raise ValueError("the file has no edges: it is empty, or all comments")
    empty_columns = _find_empty_columns([cells for _, cells in rows], source)
    if empty_columns:
        dialect = replace(dialect, empty_columns=empty_columns)
        # A row with one value may be a title, which may stand in any column.
        rows = [
            (line, dialect.drop_empty_columns(line, row) if _has_several_values(row) else row[-1:])
            for line, row in rows
        ]
    table = [cells for _, cells in rows]
    lines = text.split("\n")

    # The header is either in the last comment above the table, or in the table's first row.
    n_titles = count_title_rows(table, dialect, source)
    comments_above = [line for line in comment_lines if line < rows[n_titles][0]]
    header = None
    if comments_above:
        last_comment = lines[comments_above[-1] - source.first_line]
        header = find_header_in_comment(last_comment, table[n_titles:], dialect, source)
    has_header_row = header is None and is_header(
        table[n_titles], table[n_titles + 1 :], dialect, source
    )
    has_header = has_header_row or header
    if n_titles and not (has_header or are_titles(table[:n_titles], table[n_titles:])):
        n_titles = 0

    first_data_row = n_titles + 1 if has_header_row else n_titles
    first_data_line = rows[n_titles][0]
    body = table[first_data_row:]
    if has_header_row:
        header = table[n_titles]
        first_data_line += 1 + "".join(header).count("\n")  # A quoted heading may span lines.
        # Below the header of a CSV file with text names, a name may start with #.
        if dialect.delimiter != " " and not are_numeric([cells[0] for cells in body]):
            dialect = replace(dialect, allows_hashtags=True)
    start = sum(len(line.encode()) + 1 for line in lines[: first_data_line - source.first_line])
    comment_lines = [line for line in comment_lines if line < first_data_line]
    if header:
        header = add_corner_cell(header, body, rows_are_quoted=source.data.startswith(b'"', start))
    return Layout(
        dialect,
        start,
        n_columns=len(header) if header else most_common_width(body or table),
        header=header,
        sample_rows=rows[first_data_row:],
        title_rows=rows[:n_titles],
        top_comments="\n".join(lines[line - source.first_line] for line in comment_lines),
        comment_lines=comment_lines,
    )


def _has_several_values(cells: list[str]) -> bool:
    """Return whether a row has a value besides its last cell, which is never empty."""
    return any(cells[:-1])


def _find_empty_columns(table: CellRows, source: Source) -> tuple[int, ...]:
    """Return the positions of the columns that are empty in the sample, and can be dropped.

    None are dropped if positions matter: when the caller chose the columns, when a header is
    recognised, or when the file is a matrix without names.
    """
    rows = [cells for cells in table if _has_several_values(cells)]
    empty = set(range(max(map(len, rows), default=0)))
    for cells in rows:
        empty = {i for i in empty if i >= len(cells) or not cells[i]}
    if not empty or source.columns or any(map(find_ends, rows[:10])):
        return ()
    starts_with_numbers = are_numeric([cell for cell in rows[0] if cell])
    if source.format == "table" and starts_with_numbers and not source.header:
        return ()
    return tuple(sorted(empty))


def _split_sample(
    dialect: Dialect, text: str, first_line: int, comment_lines: list[int]
) -> list[Row]:
    """Split the sample into rows, stopping quietly at an error that follows two good rows."""
    rows: list[Row] = []
    try:
        for row in dialect.rows(text, first_line, comment_lines):
            rows.append(row)
    except ValueError:
        # The sample may end inside a quoted cell. A real error recurs when all rows are parsed.
        if len(rows) < 2:
            raise
    return rows


def find_dialect(text: str, delimiter: str | None) -> Dialect:
    """Detect the delimiter, unless it is given, and whether names may start with # or %."""
    # Leave out blank lines and clear comments. A line that starts with #word may be data.
    lines = [line for line in text.split("\n") if not re.match(r"\s*($|[#%]+(\s|$))", line)]
    clearly_data = [line for line in lines if line.lstrip()[0] not in "#%"]
    delimiter = delimiter or _detect_delimiter(clearly_data or lines)
    # If #word appears as a second cell, then it is a name as a first cell too.
    escaped = re.escape(delimiter)
    separator = "[ \t]+" if delimiter == " " else escaped + ' *"?'
    hashtag_in_second_cell = re.compile(rf"[ \t]*[^\t {escaped}]+{separator}[#%]\w")
    return Dialect(delimiter, any(map(hashtag_in_second_cell.match, lines)))


def _detect_delimiter(lines: list[str]) -> str:
    """Return the first of tab, semicolon, comma and bar that most lines have, or else a space.

    A character is ruled out if splitting at whitespace explains the lines better.
    """
    lines = [re.sub(r'"[^"]*"', "q", line).strip(" ") for line in lines]  # Mask quoted text.
    rows = [split_words(line) for line in lines[1:] or lines]  # The first line may be a title.
    has_two_names = all(len(row) > 1 and not re.search("[,;|]", row[0] + row[1]) for row in rows)
    if (
        has_two_names
        and all(map(are_numeric, rows))
        and re.search(r"[0-9] +[0-9]", "\n".join(lines))
    ):
        return " "  # The numbers may be separated by a mix of tabs and spaces.
    candidates = ["\t", ";"]
    # In "a b 1,5", the comma is a decimal mark.
    if not (has_two_names and all(len(row) == 3 and are_numeric(row[2:]) for row in rows)):
        candidates.append(",")
    # In "gi|7 gi|8", the bars are part of the names.
    if not all(len(row) > 1 and "|" in row[0] and "|" in row[1] for row in rows):
        candidates.append("|")
    # More than half of the lines must have the delimiter. In a very short file, half is enough.
    for candidate in candidates:
        count = sum(candidate in line.strip("\t") for line in lines)
        if 2 * count > len(lines) or (2 * count == len(lines) and len(lines) < 5):
            return candidate
    return " "
