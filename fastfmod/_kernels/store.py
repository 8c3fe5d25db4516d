"""The cache folder: entries that are named by their content, checked, and dropped when old.

Nothing here raises for the disk's sake. What cannot be read or written is compiled again.
"""

import os
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba import config

MOST_BYTES = 200 * 2**20
_SUFFIX = ".kernel"


@cache
def folders() -> tuple[Path, ...]:
    """Where to look, in order: a read-only folder is read, and the search goes on past it."""
    found = []
    for root in filter(None, (getattr(config, "CACHE_DIR", ""), _user_folder())):
        found.append(folder := Path(root, "fastfmod").absolute())
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                break
    return tuple(found)


def read(name: str) -> bytes | None:
    for folder in folders():
        with suppress(OSError):
            path = folder / (name + _SUFFIX)
            stored = path.read_bytes()
            if stored[4:] and stored[:4] == _checksum(stored[4:]):
                with suppress(OSError):
                    os.utime(path)  # marks it as in use
                return stored[4:]
    return None


def write(name: str, content: bytes) -> None:
    for folder in folders()[-1:]:
        draft = folder / f"{os.urandom(8).hex()}{_SUFFIX}"
        with suppress(OSError):
            try:
                folder.mkdir(parents=True, exist_ok=True)
                _trim(folder)
                draft.write_bytes(_checksum(content) + content)
                draft.replace(folder / (name + _SUFFIX))
            finally:
                draft.unlink(missing_ok=True)


@cache
def _trim(folder: Path) -> None:
    """Once in a process, drop the entries that have gone longest without use."""
    entries, total = [], 0
    for path in folder.glob(f"*{_SUFFIX}"):
        with suppress(OSError):
            status = path.stat()
            entries.append((status.st_mtime, status.st_size, path))
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > MOST_BYTES:
            with suppress(OSError):
                path.unlink()


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")


def _user_folder() -> str | None:
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    named = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", "")
    return next(filter(os.path.isabs, (named, os.path.expanduser(usual))), None)
