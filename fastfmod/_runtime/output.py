"""Safe output: atomic file writes, text that is safe in a terminal, CSV safe in a spreadsheet."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

# Control characters, Unicode's line separators and bidirectional controls, and the surrogates
# that stand for undecodable bytes in file names.
_UNSAFE_CHARACTERS = r"\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_UNSAFE_IN_CELL = re.compile(f"[{_UNSAFE_CHARACTERS}]")
_UNSAFE_IN_LINE = re.compile(f"[\t\n{_UNSAFE_CHARACTERS}]")
# The start of a cell that a spreadsheet would run as a formula. A plain signed number is not one.
# Such a cell is escaped with a leading apostrophe. The pattern also matches a formula that has
# apostrophes in front already, so that distinct names stay distinct once escaped.
_FORMULA = re.compile(r"(?![+-][0-9]+(\.[0-9]+)?\Z)'*\s*[=+\-@＝＋－＠]")
_NEEDS_QUOTES = re.compile(r'[",;\t\n]')  # Spreadsheets split at semicolons and tabs too.
_SPLITS_A_LINE = re.compile(r"[\s|#%]")  # A reader of lists may take these for syntax too.
# The CSV rows that are formatted together. More take more memory, and fewer take more calls.
_ROWS_PER_BATCH = 1 << 13


def printable(text: str) -> str:
    """Escape line breaks and control characters, so that the text cannot control a terminal."""
    return _UNSAFE_IN_LINE.sub(_escape, text)


def format_count(count: int, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun, as in "1 edge" and "1,200 edges"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def unescape_cell(cell: str) -> str:
    """Remove the apostrophe that our CSV writer puts before a cell that looks like a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def table_rows(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Convert a dict of NumPy columns to a list with a dict of plain values for each row."""
    rows = zip(*(column.tolist() for column in table.values()), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def csv_pieces(*tables: Mapping[str, Any]) -> Iterator[str]:
    """Yield the CSV text of some tables in pieces, under a single header.

    Each table is a dict of NumPy columns, and all have the same keys.
    """
    yield ",".join(tables[0]) + "\n"
    for table in tables:
        n_rows = len(next(iter(table.values())))
        for start in range(0, n_rows, _ROWS_PER_BATCH):
            batch = slice(start, start + _ROWS_PER_BATCH)
            columns = (_format_column(column[batch]) for column in table.values())
            yield "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))


def write_csv(path: str, *tables: Mapping[str, Any]) -> None:
    """Write tables with the same columns to one CSV file, atomically."""
    with atomic_write(path) as file:
        file.writelines(piece.encode() for piece in csv_pieces(*tables))


def write_sets(path: str, sets: Iterable[Iterable[Any]]) -> None:
    """Write a set on each line, with tabs between its sorted members, atomically."""

    def cell(name: Any) -> str:
        text = _format_cell(name)
        return text if text.startswith('"') or not _SPLITS_A_LINE.search(text) else f'"{text}"'

    with atomic_write(path) as file:
        lines = (sorted(map(cell, members), key=lambda x: (len(x), x)) for members in sets)
        file.writelines(("\t".join(cells) + "\n").encode() for cells in lines)


def check_writable(path: str, inputs: Iterable[str] = ()) -> None:
    """Raise a ``ValueError`` if ``path`` cannot be written, or is one of the input files.

    Call this before a long computation, so that its result is not lost at the end.
    """
    folder = os.path.dirname(os.path.realpath(path))
    exists = os.path.exists(path)
    if os.path.isdir(path) or not os.path.basename(path):
        raise ValueError(f"cannot write {path!r}: give the name of a file, not of a folder")
    if exists and any(os.path.exists(name) and os.path.samefile(name, path) for name in inputs):
        raise ValueError(f"cannot write {path}: it is the input; choose another name")
    if _is_stream(path):
        return
    if not os.path.isdir(folder):
        raise ValueError(f"cannot write {path}: its folder does not exist")
    if not os.access(folder, os.W_OK) or (exists and not os.access(path, os.W_OK)):
        raise ValueError(f"cannot write {path}: permission denied")


@contextmanager
def atomic_write(path: str) -> Iterator[IO[bytes]]:
    """Open a temporary file that replaces ``path`` only if the block ends without an error.

    A pipe or a device is written directly.
    """
    if _is_stream(path):
        with open(path, "wb") as file:
            yield file
        return
    target = os.path.realpath(path)  # Write to a symbolic link's target, and keep the link.
    temporary = os.path.join(os.path.dirname(target), f".fastfmod-{os.urandom(8).hex()}.part")
    try:
        with open(temporary, "xb") as file:
            with suppress(OSError):
                shutil.copymode(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), path) from error
    finally:
        with suppress(OSError):
            os.remove(temporary)


def _is_stream(path: str) -> bool:
    """Return whether a path is something like a pipe or a device, which must not be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _escape(match: re.Match[str]) -> str:
    """Return the backslash escape of a matched character."""
    return ascii(match[0])[1:-1]


def _format_column(column: Any) -> Iterable[str]:
    """Format a NumPy column as CSV cells, with seven significant digits for floats."""
    if column.dtype.kind == "f":
        return map("{:.7g}".format, column.tolist())
    return map(str if column.dtype.kind in "iu" else _format_cell, column.tolist())


def _format_cell(value: object) -> str:
    """Format any object as a CSV cell, escaped and quoted as needed."""
    if value is None:
        return ""
    if type(value) in (int, float):  # A number is not a formula, even with a minus sign.
        return repr(value)
    text = _UNSAFE_IN_CELL.sub(_escape, str(value))
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
