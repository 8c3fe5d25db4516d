"""From a path or an open file to bytes: decompress within a limit, and decode."""

import codecs
import io
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import IO, Any

from ..build.columns import Choice
from ..times import TimeColumn

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "lzma": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s).{257}ustar(\x00|  \x00)",
}
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
# What other code pages look like as Windows-1252: runs of accents, and rare signs.
_EASTERN = re.compile("[^\0-\x7f]{3}|[\ufffd¤¦¨¬¯³¸¹¼¾ƒˆ˜†‡‰]")
LEAST_LIMIT = 1 << 29
MOST_EXPANSION = 100
_VERTEX_BYTES, _NAME_BYTES = 32, 96
_MOST_LAYERS = 3


class OverLimit(ValueError):
    """A file would take more memory than the caller allows."""


class NeedsWhole(Exception):
    """The file is not one that can be read a block at a time."""


@dataclass
class Source:
    """A file's content, the caller's options, and the notes made so far.

    If the content is still ``on_disk``, ``data`` is at most its first block, before the ``rest``.
    """

    data: bytes
    name: str
    limit: int
    kind: str | None = None
    columns: Choice | None = None
    weight: str | None = "weight"
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    format: str | None = None  # as the caller gave it
    sheet: str | int | None = None
    encoding: str | None = None
    skip: int = 0
    positive: bool = False
    time: TimeColumn | None = None
    first_line: int = 1
    notes: list[str] = field(default_factory=list)
    on_disk: bool = False
    rest: Iterable[bytes] = ()
    expected_lines: int = 0  # in a file that is read in blocks

    def require_whole(self) -> None:
        if self.on_disk:
            raise NeedsWhole

    def allow(self, size: int, claim: str) -> None:
        if size > self.limit:
            raise OverLimit(
                f"{claim}, which takes more than the limit of {self.limit:,} bytes: "
                "if the file is sound, raise max_bytes"
            )

    def archive(self, what: str) -> Any:
        """The content as a zip archive, if it stays within the limit."""
        archive = import_module("zipfile").ZipFile(io.BytesIO(self.data))
        size = sum(member.file_size for member in archive.infolist())
        self.allow(size, f"{what} to {size:,} bytes")
        return archive

    def refuse_weight(self) -> None:
        if self.weight not in (None, "weight"):
            raise ValueError("this format's weights have no name: leave weight unset")

    def allow_vertices(self, count: int, named: bool = True) -> None:
        size = count * (_VERTEX_BYTES + named * _NAME_BYTES)
        self.allow(size, f"the header claims {count:,} vertices")

    def lines(self) -> list[tuple[int, str]]:
        """Each line's number and stripped text."""
        lines = self.data.decode().removesuffix("\n").split("\n")
        return list(enumerate(map(str.strip, lines), self.first_line))

    def line_at(self, offset: int) -> int:
        return self.first_line + self.data.count(b"\n", 0, offset)


def load(path: Any) -> tuple[bytes, str, bool]:
    """The content, the file's name, and whether the caller's file has decoded it already."""
    if isinstance(path, str) and path == "-":
        if sys.stdin is None:
            raise OSError("standard input is closed: pipe a graph in, or give a file's path")
        return _read(getattr(sys.stdin, "buffer", sys.stdin), "standard input")
    if hasattr(path, "read"):
        name = getattr(path, "name", "")
        return _read(path, name if isinstance(name, str) else "")
    if not isinstance(path, str | bytes | os.PathLike):
        raise TypeError(
            f"expected a path or an open file, not {type(path).__name__}: "
            "as_graph takes matrices, graphs and tables"
        )
    with open(path, "rb") as file:
        return _read(file, os.fsdecode(path))


def _read(file: IO[Any], name: str) -> tuple[bytes, str, bool]:
    data = file.read()
    return (data.encode(), name, True) if isinstance(data, str) else (bytes(data), name, False)


def compression_of(data: bytes) -> str | None:
    return next((method for method, mark in _COMPRESSIONS.items() if re.match(mark, data)), None)


def unpack(source: Source) -> None:
    """Undo compression, which is known by its first bytes. NumPy's and Excel's archives stay."""
    for _ in range(_MOST_LAYERS):
        if (method := compression_of(source.data)) is None:
            return
        pieces, size = [], 0
        try:
            stream = _opened(source, method)
            if stream is None:
                return
            with stream:
                while size <= source.limit and (piece := stream.read(1 << 22)):
                    pieces.append(piece)
                    size += len(piece)
        except MemoryError:
            raise
        except Exception as error:  # each of the five modules has errors of its own
            raise ValueError(f"cannot unpack this {method} file: {error}") from error
        source.allow(size, f"the {method} file expands to {size:,} bytes or more")
        source.data = b"".join(pieces)


def _opened(source: Source, method: str) -> IO[bytes] | None:
    packed = io.BytesIO(source.data)
    if method == "zip":
        archive = import_module("zipfile").ZipFile(packed)
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if any(name.endswith(".npy") or name == "xl/workbook.xml" for name in names):
            return None
        if "[Content_Types].xml" in names or "mimetype" in names:
            what = "an OpenDocument file" if "mimetype" in names else "an Office file, but no .xlsx"
            raise ValueError(f"it is {what}; save it as .xlsx or CSV")
        source.name = _only(names)
        return archive.open(source.name)
    if method == "tar":
        archive = import_module("tarfile").open(fileobj=packed, mode="r:")
        source.name = _only([member.name for member in archive if member.isfile()])
        return archive.extractfile(source.name)
    source.name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name)
    return import_module(method).open(packed)


def _only(names: list[str]) -> str:
    names = [name for name in names if not re.search(r"(?i)(^|/)(\.[^/.]|__macosx|readme)", name)]
    if len(names) != 1:
        raise ValueError(f"it holds {len(names)} files, not one; unpack it and choose the graph")
    return names[0]


def decode(source: Source) -> None:
    """Bring text to UTF-8 with line feeds, without a byte-order mark or the lines to skip."""
    data = source.data
    encoding = source.encoding or _marked_encoding(data)
    if encoding is not None or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}: use one like cp1252") from None
        except UnicodeDecodeError as error:
            text = _legacy_text(source, encoding, error)
        data = text.lstrip("\ufeff").encode()
    if b"\0" in data:
        raise ValueError(
            "this is not a text file, nor a binary format that is known: save it as CSV, or "
            "set encoding if it is text"
        )
    source.data = with_line_feeds(data).removesuffix(b"\x1a")
    _skip_lines(source, source.skip)


def with_line_feeds(data: bytes) -> bytes:
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _skip_lines(source: Source, count: int) -> None:
    """Pass over these lines, and then over any that tells Excel the delimiter."""
    if count:
        source.data = b"".join(source.data.split(b"\n", min(count, len(source.data)))[count:])
        source.first_line += count
    if excel := re.match(rb'"?sep=([ -~\t])"?[,;\t]*\n', source.data):
        source.delimiter = source.delimiter or excel[1].decode()
        _skip_lines(source, 1)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(len(data[:400]) / 8, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""", data)
    return declared[1].decode() if declared and b"16" not in declared[1] else None


def _legacy_text(source: Source, encoding: str | None, error: UnicodeDecodeError) -> str:
    data = source.data
    line = len(data[: error.start + 1].splitlines())
    if encoding is None:
        text = data.decode("cp1252", "replace")
        # Beside sound UTF-8, a stray byte is damage, and a guess would split a name in two.
        if b"\0" in data or (data.decode(errors="ignore").isascii() and not _EASTERN.search(text)):
            source.notes.append(
                f"Line {line} is not UTF-8, so the file was read as Windows-1252; "
                "set encoding if names look wrong."
            )
            return text
    raise ValueError(
        f"line {line} is not valid {encoding or 'UTF-8'} text: set encoding to the file's code "
        "page, such as cp1252 or shift_jis"
    )
