"""Thread limits from environment variables, which joblib and Dask set in their workers.

A local Dask cluster sets ``OMP_NUM_THREADS=1`` in the parent process, for its workers to inherit,
and never removes it. That value must not limit the parent.
"""

import os
import sys
from contextlib import suppress
from functools import cache

_OMP_VARIABLE = "OMP_NUM_THREADS"
_OTHER_DASK_VARIABLES = ("MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS", "PYTHONHASHSEED")


def environment_thread_limits() -> list[int]:
    """Return the positive limits that ``NUMBA_NUM_THREADS`` and ``OMP_NUM_THREADS`` set."""
    names = ["NUMBA_NUM_THREADS"]
    if not _is_omp_limit_left_by_dask():
        names.append(_OMP_VARIABLE)
    # OpenMP allows a list, with a value for each depth of nesting.
    limits = [os.environ.get(name, "").split(",")[0] for name in names]
    return [int(limit) for limit in limits if limit.isdigit() and int(limit)]


def _has_dask_environment() -> bool:
    """Return whether Dask is loaded and all the variables that it sets for workers are present."""
    return (
        os.environ.get(_OMP_VARIABLE) == "1"
        and "distributed.nanny" in sys.modules
        and all(name in os.environ for name in _OTHER_DASK_VARIABLES)
    )


_USER_SET_OMP_LIMIT = _OMP_VARIABLE in os.environ and not _has_dask_environment()


def _is_omp_limit_left_by_dask() -> bool:
    """Return whether this is the parent of a local Dask cluster that set the OpenMP limit."""
    if _USER_SET_OMP_LIMIT or not _has_dask_environment() or _had_omp_limit_at_startup():
        return False
    return not sys.modules["multiprocessing"].current_process().name.startswith("Dask Worker")


@cache
def _had_omp_limit_at_startup() -> bool:
    """Return whether the process started with the OpenMP limit set. If unknown, assume so."""
    with suppress(Exception):
        import psutil  # Dask depends on psutil, so it is installed.

        return _OMP_VARIABLE in psutil.Process().environ()
    return True
