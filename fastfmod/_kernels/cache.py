"""One kernel's compiled forms on disk, in the place of Numba's own cache.

Numba's writes into the package, misses edits to a callee's file and fails on a damaged entry, and
only global settings could move it.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import config
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from . import store

_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "LOOP_VECTORIZE", "OPT", "SLP_VECTORIZE")


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any], fingerprint: str) -> None:
        self._name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._code = function.__module__, function.__code__.co_firstlineno, fingerprint

    @property
    def cache_path(self) -> str | None:
        return next(map(str, store.folders()), None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        content = store.read(self._entry(signature, context.codegen()))
        return CompileResult._rebuild(context, *pickle.loads(content)) if content else None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses, which hold in this process only
            store.write(self._entry(signature, result.codegen), dumps(result._reduce()))

    def _entry(self, signature: Any, codegen: Any) -> str:
        settings = [getattr(config, name, None) for name in _SETTINGS]
        key = self._code, str(signature), codegen.magic_tuple(), _VERSIONS, settings
        return f"{self._name}-{hashlib.sha256(repr(key).encode()).hexdigest()[:32]}"
