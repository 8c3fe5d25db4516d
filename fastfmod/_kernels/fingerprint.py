"""A hash of the code that a module's kernels are compiled from, for use as a cache key.

The hash does not depend on where the package is installed.
"""

import hashlib
import marshal
import re
import sys
from importlib.util import resolve_name
from typing import Any

_RELATIVE_IMPORT = re.compile(r"^from (\.[\w.]*) import (\([^)]*\)|.*)", re.M)

# Maps a module's name to its import spec and its fingerprint.
_fingerprints: dict[str, tuple[Any, str | None]] = {}


def fingerprint(module: str) -> str | None:
    """Hash a module and everything that it imports from the package, directly or not.

    Return None if any of those modules cannot be read.
    Call this while the module is being imported, because its file may be edited later.
    """
    spec = sys.modules[module].__spec__
    # Reloading a module gives it a new spec.
    if module not in _fingerprints or _fingerprints[module][0] is not spec:
        _fingerprints[module] = spec, ""  # This placeholder stops circular imports from recursing.
        _fingerprints[module] = spec, _hash_module(spec)
    return _fingerprints[module][1]


def _hash_module(spec: Any) -> str | None:
    """Hash a module's content together with the fingerprints of its imports."""
    try:
        content, names = _read_module(spec)
    except (AttributeError, ImportError, OSError):
        return None
    imported = [fingerprint(name) for name in sorted(names) if name in sys.modules]
    if None in imported:
        return None
    return hashlib.sha256(content + repr(imported).encode()).hexdigest()


def _read_module(spec: Any) -> tuple[bytes, set[str]]:
    """Return a module's content and the dotted names that it may import.

    Some of the names are not modules; the caller skips those.
    """
    source = spec.loader.get_source(spec.name)
    if source is None:  # A frozen program, such as PyInstaller's, has only bytecode.
        code = spec.loader.get_code(spec.name)
        return marshal.dumps(code, 2), {f"{spec.parent}.{name}" for name in code.co_names}
    names = set()
    for origin, members in _RELATIVE_IMPORT.findall(source):
        base = resolve_name(origin, spec.parent)
        names |= {base, *(f"{base}.{name}" for name in re.findall(r"(?<!as )\b\w+", members))}
    return source.encode(), names
