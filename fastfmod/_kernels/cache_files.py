"""The files of the kernel cache. Each has a checksum, and the least recently used are deleted.

No function here raises on a disk error. A kernel that cannot be read or written is compiled again.
"""

import os
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from numba import config

# The size limit of the cache folder. A higher one takes more disk; a lower one recompiles more.
MAX_CACHE_BYTES = 200 * 2**20
_SUFFIX = ".kernel"
_CHECKSUM_BYTES = 4


@cache
def cache_folders() -> tuple[Path, ...]:
    """Return the folders to read from, in order. New entries are written to the last.

    The candidates are ``NUMBA_CACHE_DIR`` and the user's cache folder.
    The list ends at the first that is writable, so a read-only cache is still read.
    """
    folders = []
    for root in filter(None, (getattr(config, "CACHE_DIR", ""), _user_cache_folder())):
        folder = Path(root, "fastfmod").absolute()
        folders.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                break
    return tuple(folders)


def read(name: str) -> bytes | None:
    """Return an entry's content, or None if it is missing or damaged."""
    for folder in cache_folders():
        with suppress(OSError):
            path = folder / (name + _SUFFIX)
            stored = path.read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if content and checksum == _checksum(content):
                with suppress(OSError):
                    os.utime(path)  # Mark the entry as recently used.
                return content
    return None


def write(name: str, content: bytes) -> None:
    """Store an entry atomically, so that no other process reads half of it."""
    folders = cache_folders()
    if not folders:
        return
    folder = folders[-1]
    temporary = folder / f"{os.urandom(8).hex()}{_SUFFIX}"
    with suppress(OSError):
        try:
            folder.mkdir(parents=True, exist_ok=True)
            _evict_old_entries(folder)
            temporary.write_bytes(_checksum(content) + content)
            temporary.replace(folder / (name + _SUFFIX))
        finally:
            temporary.unlink(missing_ok=True)


@cache
def _evict_old_entries(folder: Path) -> None:
    """Delete the least recently used entries beyond the size limit, once per process."""
    entries = []
    for path in folder.glob(f"*{_SUFFIX}"):
        with suppress(OSError):
            status = path.stat()
            entries.append((status.st_mtime, status.st_size, path))
    total_bytes = 0
    for _, size, path in sorted(entries, reverse=True):
        total_bytes += size
        if total_bytes > MAX_CACHE_BYTES:
            with suppress(OSError):
                path.unlink()


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "little")


def _user_cache_folder() -> str | None:
    """Return the platform's cache folder for this user, or None if no absolute path is known."""
    defaults = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}
    default = os.path.expanduser(defaults.get(sys.platform, "~/.cache"))
    configured = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", "")
    return next(filter(os.path.isabs, (configured, default)), None)
