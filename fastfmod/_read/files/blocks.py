"""Stream a large text file as blocks of whole lines, so that it is never in memory all at once."""

import os
import re
from collections.abc import Generator
from importlib import import_module
from typing import IO

import numpy as np

from ..._runtime import memory
from ..._runtime.progress import report_reading
from ..build.growing import MIN_BYTES_PER_EDGE
from .source import CannotStream, Source, detect_compression, normalise_newlines

# The bytes in a block, before it is extended to the end of its last line.
# Larger blocks take more memory. Smaller ones have fewer chunks to share among the threads.
BLOCK_BYTES = 1 << 22
_STREAMABLE_COMPRESSIONS = ("gzip", "bz2", "lzma")


def read_blocks(source: Source) -> Generator[bytes, None, None]:
    """Yield the decompressed file as blocks of UTF-8 text with line feeds.

    Set ``source.expected_lines`` from the first block. Raise ``CannotStream`` on anything unusual,
    such as another encoding or an exceeded limit. The file is then loaded whole, and that path
    either handles the case or reports the error.
    """
    with open(source.name, "rb") as file:
        file_size = os.path.getsize(source.name)
        method = detect_compression(file.peek(512))
        stream = import_module(method).open(file) if method in _STREAMABLE_COMPRESSIONS else file
        is_compressed = stream is not file
        if is_compressed:
            source.name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name)
        bytes_read = 0
        while block := _read_block(stream):
            is_first = bytes_read == 0
            bytes_read += len(block)
            if is_compressed and bytes_read > source.max_bytes:
                raise CannotStream
            text = normalise_newlines(block)
            fraction_read = file.tell() / file_size
            if is_first:
                n_lines = source.expected_lines = int(count_lines(text) / fraction_read)
                memory.require(MIN_BYTES_PER_EDGE * n_lines, f"reading about {n_lines:,.0f} lines")
            yield text
            report_reading(f"read {fraction_read:.0%} of {source.name}")


def count_lines(text: bytes | memoryview) -> int:
    """Count the line feeds. NumPy does this several times as fast as ``bytes.count``."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def _read_block(stream: IO[bytes]) -> bytes:
    """Read one block, and on to the end of the line. Raise ``CannotStream`` unless it is UTF-8."""
    try:
        block = stream.read(BLOCK_BYTES) + stream.readline(BLOCK_BYTES)
        if not block.isascii():
            block.decode()
    except MemoryError:
        raise
    except Exception:  # Each decompression module raises its own types of error.
        raise CannotStream from None
    if len(block) == 2 * BLOCK_BYTES or b"\0" in block:  # The last line is too long, or no text.
        raise CannotStream
    return block
