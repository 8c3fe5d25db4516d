"""Split lines of delimited text into cells, and parse cells as numbers."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._graphs.matrix_checks import describe_bad_weight
from ..._kernels.jit import Array
from ..._runtime.output import format_count
from ..build.edges import positive_part
from ..build.table_form import NUMBER_PATTERN
from .source import Source

Row = tuple[int, list[str]]  # A row is a line's number and its cells.
_PADDING = " \t\xa0"  # These characters are stripped from both ends of a cell.
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE)!)")
_QUOTED_OR_BARE_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
# For each decimal mark, a number with thousands separators, such as 1,234.5 or 1 234,5.
_WITH_THOUSANDS = {
    mark: re.compile(
        rf"\+?[1-9][0-9]{{0,2}}(?:[{other} '\xa0\u202f][0-9]{{3}})+(?:[{mark}][0-9]*)?"
    )
    for mark, other in ((".", ","), (",", "."))
}


@dataclass(frozen=True)
class Dialect:
    """The rules by which a file's lines are split into cells.

    Attributes
    ----------
    delimiter : str
        The character between cells. A space stands for any run of spaces and tabs.
    allows_hashtags : bool
        Whether ``#word`` or ``%word`` at the start of a line is a name and not a comment.
    empty_columns : tuple of int
        The positions of the columns that are empty throughout, and are dropped.
    """

    delimiter: str
    allows_hashtags: bool = False
    empty_columns: tuple[int, ...] = ()

    def rows(self, text: str, first_line: int, comment_lines: list[int]) -> Iterator[Row]:
        """Yield each row's line number and stripped cells.

        Empty rows and the empty cells at the end of a row are dropped. Comments are skipped, and
        their line numbers are appended to ``comment_lines``.
        """
        by_whitespace = self.delimiter == " "
        lines = enumerate(io.StringIO(text), first_line)
        for number, line in lines:
            if ("#" in line or "%" in line) and self._is_comment(number, line):
                comment_lines.append(number)
                continue
            line = line.rstrip("\n")
            if by_whitespace:
                cells = split_words(line)
                if "#" in cells[2:]:  # After the two ends, a lone # starts a comment.
                    del cells[cells.index("#", 2) :]
            else:
                cells = self._split_quoted(number, line, lines) if '"' in line else []
                cells = [cell.strip(_PADDING) for cell in cells or line.split(self.delimiter)]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, self.drop_empty_columns(number, cells)

    def drop_empty_columns(self, line: int, cells: list[str]) -> list[str]:
        """Return a row without the ``empty_columns``, or raise if it has a value in one."""
        if not self.empty_columns:
            return cells
        if any(cells[i] for i in self.empty_columns if i < len(cells)):
            raise ValueError(
                f"line {line} has a value in a column that is empty above: move it, or set columns"
            )
        return [cell for i, cell in enumerate(cells) if i not in self.empty_columns]

    def find_comment_lines(self, text: str, first_line: int) -> list[int]:
        """Return the line numbers of the comments in ``text``."""
        lines = enumerate(text.split("\n"), first_line)
        return [number for number, line in lines if self._is_comment(number, line)]

    def _is_comment(self, number: int, line: str) -> bool:
        """Return whether a line is a comment. Raise if it starts with an error such as #N/A."""
        line = line.lstrip(" \t")
        if not line.startswith(("#", "%")):
            return False
        if self.allows_hashtags and line[1:2] not in " \t\n#%":
            return False
        if error := _SPREADSHEET_ERROR.match(line):
            raise ValueError(f"line {number} has the spreadsheet error {error[0]}: correct it")
        return True

    def _split_quoted(
        self, number: int, line: str, later_lines: Iterator[tuple[int, str]]
    ) -> list[str]:
        """Split a line that has quotes. A quoted cell may continue into ``later_lines``."""
        delimiter = re.escape(self.delimiter)
        # The csv module rejects spaces between a closing quote and the delimiter.
        padded_quote = re.compile(rf'(?<!{delimiter})(?<!")" +(?={delimiter}|$)')

        def lines() -> Iterator[str]:
            yield padded_quote.sub('"', line) + "\n"
            for _, later in later_lines:  # The reader asks for these only while a quote is open.
                yield later

        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            return next(reader)
        except csv.Error as error:
            # Databases export tab-separated text without escaping the quotes in it.
            if self.delimiter == "\t" and reader.line_num == 1 and line.count('"') % 2 == 0:
                return line.split("\t")
            raise ValueError(
                f'line {number} has a misplaced quote ({error}): close it, or write it as "" '
                "inside a quoted cell"
            ) from None


def split_words(line: str) -> list[str]:
    """Split a line at the spaces and tabs that are not inside quotes."""
    # str.split is faster, but it also splits at other whitespace, so the line must have none.
    if line.isascii() and '"' not in line and line.replace("\t", " ").isprintable():
        return line.split()
    matches = _QUOTED_OR_BARE_WORD.findall(line)
    return [(bare or quoted.replace('""', '"')).strip(_PADDING) for quoted, bare in matches]


def comment_notes(comment_lines: Sequence[int]) -> list[str]:
    """Return a note on the comments that were skipped, or no note if there were none."""
    if not comment_lines:
        return []
    count = format_count(len(comment_lines), "comment line")
    return [f"Skipped {count}, from line {min(comment_lines)}."]


def format_location(location: int | str) -> str:
    """Format a line number for a message. A location such as ``links[3]`` is returned as it is."""
    return location if isinstance(location, str) else f"line {location}"


def parse_integer(cell: str, line: int, what: str, low: int = 0, high: int = 10**18) -> int:
    """Parse an integer from ``low`` to ``high`` inclusive. An error calls the cell ``what``."""
    if not (cell.isascii() and cell.isdigit() and len(cell) < 40 and low <= int(cell) <= high):
        bounds = f" from {low} to {high:,}" if high < 10**18 else ""
        raise ValueError(
            f"line {line}: {what} must be a whole number{bounds}, not {cell[:40]!r}: correct it"
        )
    return int(cell)


def detect_decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """Return the decimal mark that the numbers or the delimiter imply, or None if it is unclear."""
    joined = "".join(cells)
    # Files with semicolons often come from locales in which 1.234 means 1234.
    if "," not in joined and (delimiter != ";" or "." not in joined):
        return None if delimiter == ";" else "."
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and NUMBER_PATTERN.fullmatch(cell):
            mark = cell[last]
            other_mark = "," if mark == "." else "."
            if not _WITH_THOUSANDS[other_mark].fullmatch(cell):
                return mark  # It cannot be a thousands separator.
            if cell.count(mark) > 1:
                return other_mark  # Only a thousands separator can repeat.
    return None


def parse_weights(
    cells: Sequence[str], locations: Sequence[int | str], source: Source, delimiter: str = " "
) -> Array:
    """Parse cells as finite, non-negative weights. ``locations`` has each cell's line number."""
    mark = source.decimal or detect_decimal_mark(cells, delimiter)
    try:
        # Try the built-in float first, unless it would misread 1_0 or a thousands separator.
        joined = "".join(cells)
        if "_" in joined or (mark != "." and "." in joined):
            raise ValueError
        weights = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        pairs = zip(cells, locations, strict=True)
        weights = np.array([_parse_weight(cell, location, mark) for cell, location in pairs])
    if source.positive:
        weights = positive_part(weights, source.notes)
    elif source.weight is None:  # A matrix's cells then say only where its edges are.
        weights = abs(weights)
    invalid = np.flatnonzero(~((weights >= 0) & (weights < np.inf)))
    if len(invalid):
        first = invalid[0]
        raise ValueError(
            f"{format_location(locations[first])} has {describe_bad_weight(weights[first])}"
        )
    return weights


def strip_thousands_separators(cell: str, location: int | str, mark: str | None) -> str:
    """Return a number without its thousands separators, and any other cell unchanged.

    Raise if the result depends on the decimal ``mark``, and that is None.
    """
    if mark is None and NUMBER_PATTERN.fullmatch(cell) and re.search("[.,]", cell):
        raise ValueError(
            f"{format_location(location)}: {cell!r} may be a fraction or have a thousands "
            "separator: set decimal to the file's decimal mark, '.' or ','"
        )
    mark = mark or "."
    return re.sub(rf"[^0-9{mark}]", "", cell) if _WITH_THOUSANDS[mark].fullmatch(cell) else cell


def _parse_weight(cell: str, location: int | str, mark: str | None) -> float:
    """Parse one number, which may have a decimal comma and thousands separators."""
    digits = strip_thousands_separators(cell, location, mark)
    mark = mark or "."
    try:
        if "_" in digits or (mark == "," and "." in digits):
            raise ValueError
        return float(digits.replace(mark, "."))
    except ValueError:
        advice = "set decimal" if NUMBER_PATTERN.fullmatch(cell) else "set weight or columns"
        raise ValueError(
            f"{format_location(location)}: the weight {cell[:40]!r} is not a number: "
            f"correct it, or {advice}"
        ) from None
