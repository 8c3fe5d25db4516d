"""The limits on threads in the environment. joblib and Dask set them in their workers."""

import os
import sys
from contextlib import suppress
from functools import cache

_OMP = "OMP_NUM_THREADS"
_WITH_IT = ("MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONHASHSEED")  # Dask sets these too


def asked_threads() -> list[int]:
    names = ["NUMBA_NUM_THREADS"] + [_OMP] * (not _is_left_by_dask())
    limits = [os.environ.get(name, "").split(",")[0] for name in names]
    return [int(limit) for limit in limits if limit.isdigit() and int(limit)]


def _bears_dasks_marks() -> bool:
    is_one = os.environ.get(_OMP) == "1" and "distributed.nanny" in sys.modules
    return is_one and all(name in os.environ for name in _WITH_IT)


_SET_BY_THE_USER = _OMP in os.environ and not _bears_dasks_marks()


def _is_left_by_dask() -> bool:
    """A local cluster sets its workers' limit in the parent, for them to inherit, and leaves it."""
    if _SET_BY_THE_USER or not _bears_dasks_marks() or _started_with_it():
        return False
    return not sys.modules["multiprocessing"].current_process().name.startswith("Dask Worker")


@cache
def _started_with_it() -> bool:
    with suppress(Exception):
        import psutil  # Dask needs it

        return _OMP in psutil.Process().environ()
    return True
