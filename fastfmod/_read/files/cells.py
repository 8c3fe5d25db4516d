"""Split lines into cells, and read cells as numbers."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._graphs.survey import bad_weight
from ..._kernels.jit import Array
from ..build.edges import counted, positive_part
from ..build.shapes import NUMBER
from .source import Source

Row = tuple[int, list[str]]
BLANKS = " \t\xa0"
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NAME\?|(DIV/0|NULL|NUM|REF|VALUE)!)")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?![^ \t])|([^ \t]+)')
_GROUPED = {
    mark: re.compile(
        rf"\+?[1-9][0-9]{{0,2}}(?:[{other} '\xa0\u202f][0-9]{{3}})+(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Dialect:
    """A delimiter of " " is any run of spaces and tabs. With ``tags``, ``#word`` is a name."""

    delimiter: str
    tags: bool = False
    empty: tuple[int, ...] = ()  # the columns to leave out

    def rows(self, text: str, first_line: int, comments: list[int]) -> Iterator[Row]:
        """Line numbers and stripped cells, without empty rows and the empty cells at a row's end.

        The numbers of the comment lines are added to ``comments``.
        """
        spaced = self.delimiter == " "
        lines = enumerate(io.StringIO(text), first_line)
        for number, line in lines:
            if ("#" in line or "%" in line) and self._is_comment(number, line):
                comments.append(number)
                continue
            if spaced:
                cells = words(line.rstrip("\n"))
                if "#" in cells[2:]:
                    del cells[cells.index("#", 2) :]
            else:
                line = line.rstrip("\n")
                cells = self._quoted(number, line, lines) if '"' in line else []
                cells = [cell.strip(BLANKS) for cell in cells or line.split(self.delimiter)]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, self.filled(number, cells) if self.empty else cells

    def filled(self, line: int, cells: list[str]) -> list[str]:
        if any(cells[place] for place in self.empty if place < len(cells)):
            raise ValueError(
                f"line {line} has a value in a column that is empty above: move it, or set columns"
            )
        return [cell for place, cell in enumerate(cells) if place not in self.empty]

    def comment_lines(self, text: str, first_line: int) -> list[int]:
        lines = enumerate(text.split("\n"), first_line)
        return [number for number, line in lines if self._is_comment(number, line)]

    def _is_comment(self, number: int, line: str) -> bool:
        line = line.lstrip(" \t")
        if not line.startswith(("#", "%")) or (self.tags and line[1:2] not in " \t\n#%"):
            return False
        if error := _SPREADSHEET_ERROR.match(line):
            raise ValueError(f"line {number} has the spreadsheet error {error[0]}: correct it")
        return True

    def _quoted(self, number: int, line: str, rest: Iterator[tuple[int, str]]) -> list[str]:
        def lines() -> Iterator[str]:
            yield padding.sub('"', line) + "\n"
            for _, following in rest:  # drawn only while a quoted cell is open
                yield following

        mark = re.escape(self.delimiter)
        padding = re.compile(rf'(?<!{mark})(?<!")" +(?={mark}|$)')
        reader = csv.reader(lines(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        try:
            return next(reader)
        except csv.Error as error:
            if self.delimiter == "\t" and reader.line_num == 1 and line.count('"') % 2 == 0:
                return line.split("\t")  # databases export tabs without quoting their text
            raise ValueError(
                f'line {number} has a misplaced quote ({error}): close it, or write it as "" '
                "inside a quoted cell"
            ) from None


def words(line: str) -> list[str]:
    """Split at spaces and tabs, but not inside quotes."""
    if line.isascii() and '"' not in line and line.replace("\t", " ").isprintable():
        return line.split()
    found = _WORD.findall(line)
    return [(bare or quoted.replace('""', '"')).strip(BLANKS) for quoted, bare in found]


def comment_note(comments: Sequence[int]) -> list[str]:
    if not comments:
        return []
    return [f"Skipped {counted(len(comments), 'comment line')}, from line {min(comments)}."]


def place_of(line: int | str) -> str:
    return line if isinstance(line, str) else f"line {line}"


def whole(cell: str, line: int, what: str, low: int = 0, high: int = 10**18) -> int:
    if not (cell.isascii() and cell.isdigit() and len(cell) < 40 and low <= int(cell) <= high):
        bounds = f" from {low} to {high:,}" if high < 10**18 else ""
        raise ValueError(
            f"line {line}: {what} must be a whole number{bounds}, not {cell[:40]!r}: correct it"
        )
    return int(cell)


def decimal_mark(cells: Sequence[str], delimiter: str) -> str | None:
    """The mark that these numbers prove, or that their delimiter implies; else None."""
    joined = "".join(cells)
    if "," not in joined and (delimiter != ";" or "." not in joined):
        return None if delimiter == ";" else "."
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and NUMBER.fullmatch(cell):
            mark, other = ".," if cell[last] == "." else ",."
            if not _GROUPED[other].fullmatch(cell):
                return mark
            if cell.count(mark) > 1:
                return other
    return None


def weights_of(
    cells: Sequence[str], lines: Sequence[int | str], source: Source, delimiter: str = " "
) -> Array:
    """The cells as finite numbers that are not negative. ``lines`` has each one's line number."""
    mark = source.decimal or decimal_mark(cells, delimiter)
    try:
        joined = "".join(cells)
        if "_" in joined or (mark != "." and "." in joined):
            raise ValueError
        weights = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        weights = np.array([_number(*each, mark) for each in zip(cells, lines, strict=True)])
    weights = positive_part(weights, source.notes) if source.positive else weights
    if len(bad := np.flatnonzero(~((weights >= 0) & (weights < np.inf)))):
        raise ValueError(f"{place_of(lines[bad[0]])} has {bad_weight(weights[bad[0]])}")
    return weights


def ungrouped(cell: str, line: int | str, mark: str | None) -> str:
    """Return a number without its thousands separators, and any other cell as it is."""
    if mark is None and NUMBER.fullmatch(cell) and re.search("[.,]", cell):
        raise ValueError(
            f"{place_of(line)}: {cell!r} may be a fraction or have a thousands separator: "
            "set decimal to the file's decimal mark, '.' or ','"
        )
    mark = mark or "."
    return re.sub(rf"[^0-9{mark}]", "", cell) if _GROUPED[mark].fullmatch(cell) else cell


def _number(cell: str, line: int | str, mark: str | None) -> float:
    digits, mark = ungrouped(cell, line, mark), mark or "."
    try:
        if "_" in digits or (mark == "," and "." in digits):
            raise ValueError
        return float(digits.replace(mark, "."))
    except ValueError:
        cure = "set decimal" if NUMBER.fullmatch(cell) else "set weight or columns"
        raise ValueError(
            f"{place_of(line)}: the weight {cell[:40]!r} is not a number: correct it, or {cure}"
        ) from None
