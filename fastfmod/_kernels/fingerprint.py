"""A digest of the code that a module's kernels are compiled from, wherever it is installed."""

import hashlib
import marshal
import re
import sys
from importlib.util import resolve_name
from typing import Any

_RELATIVE_IMPORT = re.compile(r"^from (\.[\w.]*) import (\([^)]*\)|.*)", re.M)

_known: dict[str, tuple[Any, str | None]] = {}


def fingerprint(module: str) -> str | None:
    """Of the module and all that it imports from the package; None if any cannot be read.

    Ask while the module is being imported: its file may be edited later.
    """
    spec = sys.modules[module].__spec__
    if module not in _known or _known[module][0] is not spec:  # a reload makes a new spec
        _known[module] = spec, ""  # ends a circle of imports
        _known[module] = spec, _digest(spec)
    return _known[module][1]


def _digest(spec: Any) -> str | None:
    try:
        content, names = _read(spec)
    except (AttributeError, ImportError, OSError):
        return None
    parts = [fingerprint(name) for name in sorted(names) if name in sys.modules]
    return None if None in parts else hashlib.sha256(content + repr(parts).encode()).hexdigest()


def _read(spec: Any) -> tuple[bytes, set[str]]:
    """A module's content, and names among which are those of the modules that it imports."""
    if (source := spec.loader.get_source(spec.name)) is None:  # as in a frozen program
        code = spec.loader.get_code(spec.name)
        return marshal.dumps(code, 2), {f"{spec.parent}.{name}" for name in code.co_names}
    names = set()
    for origin, members in _RELATIVE_IMPORT.findall(source):
        base = resolve_name(origin, spec.parent)
        names |= {base, *(f"{base}.{name}" for name in re.findall(r"(?<!as )\b\w+", members))}
    return source.encode(), names
