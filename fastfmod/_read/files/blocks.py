"""A large text file as blocks of whole lines, so that it is never held at once."""

import os
import re
from collections.abc import Generator
from importlib import import_module
from typing import IO

import numpy as np

from ..._runtime import memory
from ..._runtime.progress import report_reading
from ..build.growing import LEAST_EDGE_BYTES
from .source import NeedsWhole, Source, compression_of, with_line_feeds

BLOCK = 1 << 22
_STREAMED = ("gzip", "bz2", "lzma")


def blocks(source: Source) -> Generator[bytes, None, None]:
    """Yield UTF-8 with line feeds. Whatever is unusual raises ``NeedsWhole``."""
    with open(source.name, "rb") as file:
        size, expanded = os.path.getsize(source.name), 0
        method = compression_of(file.peek(512))
        stream = import_module(method).open(file) if method in _STREAMED else file
        if stream is not file:
            source.name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", source.name)
        while block := _next_block(stream):
            if (expanded := expanded + len(block)) > source.limit and stream is not file:
                raise NeedsWhole  # which words the error
            text, done = _as_text(block), file.tell() / size
            if expanded == len(block):
                lines = source.expected_lines = int(line_count(text) / done)
                memory.require(LEAST_EDGE_BYTES * lines, f"reading about {lines:,.0f} lines")
            yield text
            report_reading(f"read {done:.0%} of {source.name}")


def line_count(text: bytes | memoryview) -> int:
    """Several times as fast as ``bytes.count``."""
    return int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))


def _next_block(stream: IO[bytes]) -> bytes:
    try:
        block = stream.read(BLOCK) + stream.readline(BLOCK)
    except MemoryError:
        raise
    except Exception:  # each method of compression has errors of its own
        raise NeedsWhole from None
    if len(block) == 2 * BLOCK:  # a line without an end
        raise NeedsWhole
    return block


def _as_text(block: bytes) -> bytes:
    try:
        if not block.isascii():
            block.decode()
    except UnicodeDecodeError:
        raise NeedsWhole from None
    if b"\0" in block:
        raise NeedsWhole
    return with_line_feeds(block)
