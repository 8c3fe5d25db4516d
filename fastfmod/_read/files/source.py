"""Turn a path or an open file into UTF-8 bytes: load, decompress within a limit, and decode."""

import io
import os
import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib import import_module
from typing import IO, Any

from ..build.columns import ColumnChoice
from ..times import TimeColumn

# By default, max_bytes is the larger of MIN_DEFAULT_LIMIT and MAX_EXPANSION times the file's size.
# Higher values let a small corrupt or malicious file take more memory.
# Lower values reject valid files that compress well.
MIN_DEFAULT_LIMIT = 1 << 29
MAX_EXPANSION = 100
# The memory assumed for each vertex that a header claims, and for its name.
# Higher values reject valid headers sooner, and lower ones let a false header exceed max_bytes.
_BYTES_PER_VERTEX = 32
_BYTES_PER_NAME = 96
# The layers of compression to undo; a .tar.gz has two.
# More layers let nested archives take longer, and fewer leave valid files unread.
_MAX_COMPRESSION_LAYERS = 3
# The bytes to decompress between checks of the limit.
# A larger value overshoots the limit by more, and a smaller one makes more calls.
_BYTES_PER_READ = 1 << 22

# The first bytes of each type of compressed file or archive.
_COMPRESSION_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "lzma": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s).{257}ustar(\x00|  \x00)",
}
_WIDE_ENCODINGS = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
# Other code pages, when decoded as Windows-1252, give runs of accented letters or rare symbols.
_MOJIBAKE = re.compile("[^\0-\x7f]{3}|[\ufffd¤¦¨¬¯³¸¹¼¾ƒˆ˜†‡‰]")


class SizeLimitError(ValueError):
    """The file would take more memory than ``max_bytes`` allows."""


class CannotStream(Exception):
    """The file cannot be read block by block, so it must be loaded whole and read again."""


@dataclass
class Source:
    """A file that is being read: its content, the caller's options, and the notes so far.

    The fields from ``kind`` to ``positive`` are the options of ``read_graph``.

    Attributes
    ----------
    data : bytes
        The content, which ``unpack`` and ``decode`` replace. For a streamed file, this is at most
        the first block.
    name : str
        The file's name. After ``unpack``, it is the name of the file inside the archive.
    max_bytes : int
        The largest size to which the file may expand.
    time : TimeColumn or None
        The column of times, if the caller wants the edges with their times.
    first_line : int
        The line number, in the file, at which ``data`` starts.
    notes : list of str
        What has been assumed so far. These become the graph's notes.
    streamed : bool
        Whether the file is read from disk piece by piece instead of being loaded.
    later_blocks : iterable of bytes
        The blocks of a streamed text file that follow ``data``.
    expected_lines : int
        An estimate of the number of lines in a streamed text file.
    """

    data: bytes
    name: str
    max_bytes: int
    kind: str | None = None
    columns: ColumnChoice | None = None
    weight: str | None = "weight"
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    format: str | None = None  # A detected format is not stored here.
    sheet: str | int | None = None
    encoding: str | None = None
    skip: int = 0
    positive: bool = False
    time: TimeColumn | None = None
    first_line: int = 1
    notes: list[str] = field(default_factory=list)
    streamed: bool = False
    later_blocks: Iterable[bytes] = ()
    expected_lines: int = 0

    def require_loaded(self) -> None:
        """Raise ``CannotStream`` unless ``data`` holds the whole file."""
        if self.streamed:
            raise CannotStream

    def check_size(self, n_bytes: int, claim: str) -> None:
        """Raise if ``n_bytes`` exceeds the limit. The message starts with ``claim``."""
        if n_bytes > self.max_bytes:
            raise SizeLimitError(
                f"{claim}, which takes more than the limit of {self.max_bytes:,} bytes: "
                "if the file is valid, raise max_bytes"
            )

    def check_vertex_count(self, n_vertices: int, named: bool = True) -> None:
        """Raise if the vertices that a header claims would exceed the limit."""
        bytes_each = _BYTES_PER_VERTEX + (_BYTES_PER_NAME if named else 0)
        self.check_size(n_vertices * bytes_each, f"the header claims {n_vertices:,} vertices")

    def open_zip(self, claim: str) -> Any:
        """Open the content as a ``ZipFile``, or raise if its members would exceed the limit."""
        archive = import_module("zipfile").ZipFile(io.BytesIO(self.data))
        size = sum(member.file_size for member in archive.infolist())
        self.check_size(size, f"{claim} to {size:,} bytes")
        return archive

    def reject_named_weight(self) -> None:
        """Raise if the caller named a weight. This is for formats without named attributes."""
        if self.weight not in (None, "weight"):
            raise ValueError("this format's weights have no name: leave weight unset")

    def numbered_lines(self) -> list[tuple[int, str]]:
        """Return each line's number and its text, without surrounding whitespace."""
        lines = self.data.decode().removesuffix("\n").split("\n")
        return list(enumerate(map(str.strip, lines), self.first_line))

    def line_at(self, offset: int) -> int:
        """Return the number of the line that holds ``data[offset]``."""
        return self.first_line + self.data.count(b"\n", 0, offset)


def load_bytes(path: Any) -> tuple[bytes, str, bool]:
    """Read a path, an open file or standard input to its end.

    Return the content, the file's name, and whether the file was open in text mode. The content
    of a file in text mode is encoded as UTF-8.
    """
    if isinstance(path, str) and path == "-":
        if sys.stdin is None:
            raise OSError("standard input is closed: pipe a graph in, or give a file's path")
        data, name = getattr(sys.stdin, "buffer", sys.stdin).read(), "standard input"
    elif hasattr(path, "read"):
        data, name = path.read(), getattr(path, "name", "")
    elif isinstance(path, str | bytes | os.PathLike):
        with open(path, "rb") as file:
            data, name = file.read(), os.fsdecode(path)
    else:
        raise TypeError(
            f"expected a path or an open file, not {type(path).__name__}: "
            "as_graph takes matrices, graphs and tables"
        )
    content = data.encode() if isinstance(data, str) else bytes(data)
    return content, name if isinstance(name, str) else "", isinstance(data, str)


def detect_compression(data: bytes) -> str | None:
    """Return the type of compression or archive that the first bytes show, if any."""
    return next((name for name, x in _COMPRESSION_SIGNATURES.items() if re.match(x, data)), None)


def unpack(source: Source) -> None:
    """Decompress ``source.data`` in place.

    NumPy's .npz files and Excel's workbooks are zip archives too, but are left to their readers.
    """
    for _ in range(_MAX_COMPRESSION_LAYERS):
        method = detect_compression(source.data)
        if method is None:
            return
        pieces, size = [], 0
        try:
            stream = _open_compressed(source, method)
            if stream is None:
                return
            with stream:
                while size <= source.max_bytes and (piece := stream.read(_BYTES_PER_READ)):
                    pieces.append(piece)
                    size += len(piece)
        except MemoryError:
            raise
        except Exception as error:  # Each decompression module raises its own types of error.
            raise ValueError(f"cannot unpack this {method} file: {error}") from error
        source.check_size(size, f"the {method} file expands to {size:,} bytes or more")
        source.data = b"".join(pieces)


def _open_compressed(source: Source, method: str) -> IO[bytes] | None:
    """Open the file inside one layer of compression, and set ``source.name`` to its name.

    Return None for a .npz file or an Excel workbook.
    """
    compressed = io.BytesIO(source.data)
    if method == "zip":
        archive = import_module("zipfile").ZipFile(compressed)
        names = [name for name in archive.namelist() if not name.endswith("/")]
        if any(name.endswith(".npy") or name == "xl/workbook.xml" for name in names):
            return None
        if "[Content_Types].xml" in names or "mimetype" in names:
            what = "an OpenDocument file" if "mimetype" in names else "an Office file, but no .xlsx"
            raise ValueError(f"it is {what}; save it as .xlsx or CSV")
        source.name = _single_member(names)
        return archive.open(source.name)
    if method == "tar":
        archive = import_module("tarfile").open(fileobj=compressed, mode="r:")
        source.name = _single_member([member.name for member in archive if member.isfile()])
        return archive.extractfile(source.name)
    source.name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name)
    return import_module(method).open(compressed)


def _single_member(names: list[str]) -> str:
    """Return an archive's only file, ignoring hidden files, macOS metadata and READMEs."""
    names = [name for name in names if not re.search(r"(?i)(^|/)(\.[^/.]|__macosx|readme)", name)]
    if len(names) != 1:
        raise ValueError(f"it holds {len(names)} files, not one; unpack it and choose the graph")
    return names[0]


def decode(source: Source) -> None:
    """Convert ``source.data`` in place to UTF-8 with line feeds and no byte-order mark.

    Also remove the lines that the caller asked to skip.
    """
    data = source.data
    if source.encoding or not data.isascii() or b"\0" in data:
        data = _to_text(source).lstrip("\ufeff").encode()
    if b"\0" in data:
        raise ValueError(
            "this is not a text file, nor a binary format that is known: save it as CSV, or "
            "set encoding if it is text"
        )
    source.data = normalise_newlines(data).removesuffix(b"\x1a")  # This is DOS's end-of-file mark.
    _skip_lines(source, source.skip)


def normalise_newlines(data: bytes) -> bytes:
    """Replace every style of line ending with a line feed."""
    if b"\r" not in data:
        return data
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _skip_lines(source: Source, count: int) -> None:
    """Remove ``count`` lines, and then any line like ``sep=;`` that gives Excel the delimiter."""
    if count:
        source.data = b"".join(source.data.split(b"\n", min(count, len(source.data)))[count:])
        source.first_line += count
    if sep_line := re.match(rb'"?sep=([ -~\t])"?[,;\t]*\n', source.data):
        source.delimiter = source.delimiter or sep_line[1].decode()
        _skip_lines(source, 1)


def _to_text(source: Source) -> str:
    """Decode the content as the caller or an XML declaration says, or else as it looks."""
    data = source.data
    # A declaration that is readable as ASCII is wrong if it says UTF-16.
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?![\w-]*16)([\w.-]+)""", data)
    encoding = source.encoding or (declared and declared[1].decode())
    try:
        text = data.decode(encoding or "utf-8")
        if encoding or "\0" not in text:
            return text
        line = 1
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}: use one like cp1252") from None
    except UnicodeDecodeError as error:
        line = len(data[: error.start + 1].splitlines())
    if not encoding:
        from charset_normalizer import from_bytes

        # Without a NUL, a file is no UTF-16. With one, it is that or binary.
        encodings = _WIDE_ENCODINGS if b"\0" in data else ["cp1252"]
        best = from_bytes(data, cp_isolation=encodings, threshold=1).best()
        if b"\0" in data:
            return str(best) if best and re.search("[\n\r\t ,;]", str(best)) else "\0"
        # If other characters are valid UTF-8, a guess would give one name two spellings.
        if best and data.decode(errors="ignore").isascii() and not _MOJIBAKE.search(str(best)):
            source.notes.append(
                f"Line {line} is not UTF-8, so the file was read as Windows-1252; "
                "set encoding if names look wrong."
            )
            return str(best)
    raise ValueError(
        f"line {line} is not valid {encoding or 'UTF-8'} text: set encoding to the file's code "
        "page, such as cp1252 or shift_jis"
    )
