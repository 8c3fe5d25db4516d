"""One kernel's compiled forms on disk, in the place of Numba's own cache.

Numba's writes into the package, misses edits to a callee's file and fails on a damaged entry, and
only global settings could move it. This one rests on private names. Where a Numba lacks any of
them, kernels are compiled in each process.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

import llvmlite
import numba
import numpy as np

from . import store

_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


def attach_cache(compiled: Any, function: Callable[..., Any], fingerprint: str) -> None:
    with suppress(Exception):
        compiled._cache = _cache_class()(function, fingerprint)


@cache
def _cache_class() -> type:
    """Numba's empty cache answers whatever else its dispatcher asks."""
    from numba.core.caching import NullCache

    return type("KernelCache", (_Entries, NullCache), {})


class _Entries:
    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._code = function.__module__, function.__code__.co_firstlineno, fingerprint

    @property
    def cache_path(self) -> str | None:
        return next(map(str, store.folders()), None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            context.refresh()
            if content := store.read(self._entry(signature, context.codegen())):
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            if not result.library.has_dynamic_globals:  # addresses hold in this process only
                store.write(self._entry(signature, result.codegen), dumps(result._reduce()))

    def _entry(self, signature: Any, codegen: Any) -> str:
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        key = self._code, str(signature), codegen.magic_tuple(), _VERSIONS, settings
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
