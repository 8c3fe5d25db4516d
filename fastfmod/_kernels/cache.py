"""An on-disk cache of compiled kernels, which replaces Numba's own.

Numba's cache writes into the package, misses edits to a callee's file, and fails on a damaged
entry. Only global settings could move it elsewhere.

This cache relies on private parts of Numba. If the installed Numba lacks any of them, each
process compiles the kernels again.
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

from . import cache_files

# The library versions and the Numba settings that affect the compiled code.
_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


def attach_cache(dispatcher: Any, function: Callable[..., Any], fingerprint: str) -> None:
    """Make the Numba dispatcher of ``function`` use this cache, if Numba allows it."""
    with suppress(Exception):
        dispatcher._cache = _cache_class()(function, fingerprint)


@cache
def _cache_class() -> type:
    """Build the cache's class. Numba's ``NullCache`` supplies the methods not defined here."""
    from numba.core.caching import NullCache

    return type("KernelCache", (_CacheMixin, NullCache), {})


class _CacheMixin:
    """The methods that Numba calls to load and save one kernel, with an entry per signature."""

    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._source_key = function.__module__, function.__code__.co_firstlineno, fingerprint

    @property
    def cache_path(self) -> str | None:
        return next(map(str, cache_files.cache_folders()), None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult

            context.refresh()
            if content := cache_files.read(self._entry_name(signature, context.codegen())):
                return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            # Dynamic globals are memory addresses, which are valid in this process only.
            if not result.library.has_dynamic_globals:
                cache_files.write(
                    self._entry_name(signature, result.codegen), dumps(result._reduce())
                )

    def _entry_name(self, signature: Any, codegen: Any) -> str:
        """Name an entry by a hash of the source, argument types, CPU, versions and settings."""
        settings = [getattr(numba.config, name, None) for name in _SETTINGS]
        key = self._source_key, str(signature), codegen.magic_tuple(), _VERSIONS, settings
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
