"""Limits on threads and memory that come from the machine and from other libraries."""

import sys
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from fastfmod._runtime import blas, memory, parallel
from fastfmod.plot import _arrangement

from ..processes import python


def test_a_blas_that_is_loaded_later_is_limited_too():
    code = """
        import numpy
        from threadpoolctl import threadpool_info
        from fastfmod._runtime.parallel import threads
        counts = lambda: {x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"}
        before = counts()
        with threads():
            import scipy.linalg
            with threads():
                print(counts() <= {1})
        print(counts() == before)
    """
    assert python(code, OPENBLAS_NUM_THREADS=2).split() == ["True", "True"]


class ThreadLocalBlas(threading.local):
    """A fake controller and library in one. As in MKL, a limit applies to the calling thread."""

    filepath, count = "mkl", 8
    lib_controllers = property(lambda self: [self])

    def get_num_threads(self):
        return self.count

    def select(self, filepath):
        return self

    @contextmanager
    def limit(self, limits):
        before, self.count = self.count, limits
        yield
        self.count = before


def test_a_limit_that_holds_for_one_thread_is_set_in_each(monkeypatch):
    library, barrier = ThreadLocalBlas(), threading.Barrier(3, timeout=60)
    monkeypatch.setattr(blas, "_find_blas_libraries", lambda _: library)

    def task(_):
        barrier.wait()
        return library.count

    with parallel.threads(3):
        assert parallel.run(task, range(3)) == [1, 1, 1]
    assert library.count == 8


def test_the_quota_limits_the_threads(monkeypatch):
    monkeypatch.setattr("joblib.cpu_count", lambda: 1)
    assert parallel.resolve_jobs(-1) == 1


def test_the_plots_bins_survive_a_default_integer_of_32_bits(monkeypatch):
    arange, size = np.arange, 2**31 // 300 + 100_000
    monkeypatch.setattr(np, "arange", lambda stop, dtype=np.int32: arange(stop, dtype=dtype))
    bins = _arrangement._assign_bins(np.arange(size))
    assert (bins.min(), bins[-1]) == (0, 299)


@pytest.mark.parametrize(
    ("files", "available"),
    [
        ({}, float("inf")),
        ({"proc/meminfo": "MemAvailable:  8 kB\nSwapFree:  2 kB\n"}, 10240),
        ({"sys/fs/cgroup/memory.max": "max\n", "sys/fs/cgroup/memory.current": "5"}, float("inf")),
        (
            {
                "proc/meminfo": "MemAvailable:  8 kB\n",
                "proc/self/cgroup": "0::/pod/job\n",
                "sys/fs/cgroup/pod/memory.max": "1000\n",
                "sys/fs/cgroup/pod/memory.current": "900\n",
                "sys/fs/cgroup/pod/memory.stat": "anon 600\ninactive_file 300\n",
            },
            400,
        ),
        (
            {
                "proc/self/cgroup": "4:memory:/job\n",
                "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "1000\n",
                "sys/fs/cgroup/memory/job/memory.usage_in_bytes": "250\n",
            },
            750,
        ),
        (
            {
                "proc/self/cgroup": "0::/\n",
                "sys/fs/cgroup/memory.max": "1000\n",
                "sys/fs/cgroup/memory.current": "900\n",
                "sys/fs/cgroup/memory.stat": "anon 100\nslab_reclaimable 800\n",
            },
            900,
        ),
        (
            {
                "proc/self/cgroup": "4:memory:/\n",
                "sys/fs/cgroup/memory/memory.limit_in_bytes": "9223372036854771712\n",
                "sys/fs/cgroup/memory/memory.usage_in_bytes": "250\n",
                "sys/fs/cgroup/memory/memory.stat": "hierarchical_memory_limit 600\n",
            },
            350,
        ),
    ],
)
def test_the_available_memory(tmp_path, files, available):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.available_bytes(tmp_path) == available


@pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps no initial environment")
@pytest.mark.parametrize(("asked", "threads"), [(None, "8 1 8"), ("3", "3 3 3")])
@pytest.mark.slow
def test_a_local_cluster_leaves_the_parent_its_cores(monkeypatch, asked, threads):
    for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
        monkeypatch.delenv(name, raising=False)
    code = """
        from distributed import Client, LocalCluster

        def threads():
            from fastfmod._runtime.environment import environment_thread_limits
            return min([8, *environment_thread_limits()])

        options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
        with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
            print(threads(), client.submit(threads).result(), end=" ")
        print(threads())
    """
    assert python(code, **({"OMP_NUM_THREADS": asked} if asked else {})) == threads
