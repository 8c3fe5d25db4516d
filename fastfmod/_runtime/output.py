"""Output that is safe to keep and to open: whole files, inert text and inert CSV."""

import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

# Control characters, the marks that reorder text, and the halves of undecodable file names.
_UNSAFE = r"\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_UNSAFE_IN_CELL = re.compile(f"[{_UNSAFE}]")
_UNSAFE_IN_LINE = re.compile(f"[\t\n{_UNSAFE}]")
# Apostrophes before a formula get one more too, so that distinct names stay distinct.
_FORMULA = re.compile(r"(?![+-][0-9]+(\.[0-9]+)?\Z)'*\s*[=+\-@＝＋－＠]")
_NEEDS_QUOTES = re.compile(r'[",;\t\n]')  # spreadsheets split at semicolons and tabs too
_ROWS_AT_ONCE = 1 << 13


def printable(text: str) -> str:
    """One line that cannot steer a terminal."""
    return _UNSAFE_IN_LINE.sub(_escape, text)


def as_written(cell: str) -> str:
    """Return a name from our own CSV, without the apostrophe that kept it from being a formula."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell[1:]) else cell


def csv_pieces(*tables: Mapping[str, Any]) -> Iterator[str]:
    """Tables of the same NumPy columns, under one header, as pieces of CSV text."""
    yield ",".join(tables[0]) + "\n"
    for table in tables:
        for start in range(0, len(next(iter(table.values()))), _ROWS_AT_ONCE):
            columns = (_cells(column[start : start + _ROWS_AT_ONCE]) for column in table.values())
            yield "".join(",".join(row) + "\n" for row in zip(*columns, strict=True))


def write_csv(path: str, *tables: Mapping[str, Any]) -> None:
    with whole_file(path) as file:
        file.writelines(piece.encode() for piece in csv_pieces(*tables))


def check_writable(path: str, inputs: Iterable[str] = ()) -> None:
    """Refuse before a long computation what :func:`whole_file` would refuse after it."""
    folder, exists = os.path.dirname(os.path.realpath(path)), os.path.exists(path)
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
def whole_file(path: str) -> Iterator[IO[bytes]]:
    """A file that takes the place of ``path`` only if the block ends without an error."""
    if _is_stream(path):
        with open(path, "wb") as file:
            yield file
        return
    target = os.path.realpath(path)  # write through a link, and keep the link
    draft = os.path.join(os.path.dirname(target), f".fastfmod-{os.urandom(8).hex()}.part")
    try:
        with open(draft, "xb") as file:
            with suppress(OSError):
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), path) from error
    finally:
        with suppress(OSError):
            os.remove(draft)


def _is_stream(path: str) -> bool:
    """A pipe or a device, which must not be replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _escape(match: re.Match[str]) -> str:
    return ascii(match[0])[1:-1]


def _cells(column: Any) -> Iterable[str]:
    if column.dtype.kind == "f":
        return map("{:.7g}".format, column.tolist())
    return map(str if column.dtype.kind in "iu" else _text_cell, column.tolist())


def _text_cell(value: object) -> str:
    if value is None or type(value) in (int, float):  # no formula, whatever its sign
        return "" if value is None else repr(value)
    text = _UNSAFE_IN_CELL.sub(_escape, str(value))
    if _FORMULA.match(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
