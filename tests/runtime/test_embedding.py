"""Life inside someone else's program."""

import logging
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import joblib
import numba
import numpy as np
import pytest
from threadpoolctl import threadpool_info

import fastfmod as fm
from fastfmod._runtime import parallel

from ..processes import python

pytestmark = pytest.mark.slow

PACKAGE = Path(fm.__file__).parent
SEEDS = range(4)


def fingerprint(seed, n_jobs=None):
    """Results of a graph that is cut into several chunks, down to the bit."""
    matrix = fm.datasets.planted(6000, 4, 20, 0.2, random_state=seed)
    graph = fm.as_graph(matrix, kind="bipartite" if seed % 2 else None)
    score = fm.f_modularity(graph, n_jobs=n_jobs)
    U, _, _ = fm.linalg.randomized_svd(matrix, 4, n_jobs=n_jobs)
    found = fm.multiscale(graph, "js", n_jobs=n_jobs)
    levels = found.to_dict(), found.best.labels.tobytes(), found.best.memberships.data.tobytes()
    return score.to_dict(), score.row_factors.tobytes(), U.tobytes(), levels


@pytest.fixture(scope="module")
def serial():
    return [fingerprint(seed, n_jobs=1) for seed in SEEDS]


@pytest.mark.parametrize("n_jobs", [2, 7])
def test_any_thread_count_gives_the_same_bits(serial, n_jobs):
    assert [fingerprint(seed, n_jobs) for seed in SEEDS] == serial


def test_small_graphs_too_and_any_hash_seed():
    code = """
        import fastfmod as fm, networkx as nx, os
        graph, jobs = nx.les_miserables_graph(), int(os.environ["PYTHONHASHSEED"])
        print(fm.f_modularity(graph, rank=3, n_jobs=jobs).to_dict())
    """
    assert python(code, PYTHONHASHSEED="1") == python(code, PYTHONHASHSEED="3")


def test_four_threads_at_once(serial):
    blas = threadpool_info()
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(fingerprint, SEEDS, [2] * 4)) == serial
    assert threadpool_info() == blas


@pytest.mark.skipif(sys.platform != "linux", reason="fork is safe on Linux only")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_after_a_score(serial):
    fingerprint(0, 2)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.starmap_async(fingerprint, [(seed, 2) for seed in SEEDS]).get(120) == serial


def test_joblib_workers_and_their_thread_limit(serial):
    with joblib.parallel_config("loky", inner_max_num_threads=1), joblib.Parallel(2) as pool:
        assert pool(joblib.delayed(fingerprint)(seed) for seed in SEEDS) == serial
        assert pool(joblib.delayed(parallel.resolve_jobs)(None) for _ in SEEDS) == [1] * 4


def test_dask_workers(serial):
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        assert client.gather(client.map(fingerprint, SEEDS)) == serial
        graph = fm.as_graph(fm.datasets.planted(6000, 4, 20, 0.2))
        score = client.submit(fm.f_modularity, client.scatter(graph)).result()
    assert score.to_dict() == serial[0][0]


def test_graphs_and_scores_pickle():
    graph = fm.read_graph(PACKAGE.parent / "examples" / "planted.txt")
    score = fm.f_modularity(graph)
    graph_copy, score_copy = pickle.loads(pickle.dumps((graph, score)))
    assert (graph_copy.matrix != graph.matrix).nnz == 0
    assert (graph_copy.kind, graph_copy.notes) == (graph.kind, graph.notes)
    assert score_copy.to_dict() == score.to_dict() == fm.f_modularity(graph_copy).to_dict()
    np.testing.assert_array_equal(score_copy.labels, score.labels)
    np.testing.assert_array_equal(score_copy.row_names, graph_copy.row_names)


@pytest.mark.parametrize(
    "late",
    [
        "atexit.register(call)",
        "threading.Thread(target=lambda: (threading.main_thread().join(), call())).start()",
    ],
)
def test_a_first_call_after_the_main_thread_has_ended(serial, late):
    code = f"""
        import atexit, threading, fastfmod as fm
        def call():
            print(fm.f_modularity(fm.datasets.planted(6000, 4, 20, 0.2), n_jobs=2).to_dict())
        {late}
    """
    assert python(code) == str(serial[0][0])


def test_no_global_state_changes_and_nothing_is_printed(serial, capfd):
    def state():
        settings = {name: value for name, value in vars(numba.config).items() if name.isupper()}
        logger, random = logging.getLogger(), pickle.dumps(np.random.get_state())
        process = dict(os.environ), signal.getsignal(signal.SIGINT), np.geterr(), threadpool_info()
        return settings, logger.level, logger.handlers[:], random, warnings.filters[:], process

    before = state()
    fingerprint(0)
    fm.f_modularity(fm.datasets.planted(60, 2, 8, 0.1), random_state=None)
    with pytest.raises(ValueError, match="negative"):
        fm.f_modularity(-np.ones((3, 3)))
    assert state() == before
    assert capfd.readouterr() == ("", "")


def test_n_jobs_is_the_number_of_threads():
    meeting = threading.Barrier(3, timeout=60)

    def task(item):
        meeting.wait()
        return threading.get_ident()

    with parallel.threads(3):
        assert len(set(parallel.run(task, range(12)))) == 3
    with parallel.threads(1):
        assert set(parallel.run(lambda _: threading.get_ident(), range(9))) == {
            threading.get_ident()
        }


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="no CPU affinity here")
def test_affinity_limits_the_threads():
    code = """
        import os
        from fastfmod._runtime.parallel import resolve_jobs
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
        print(resolve_jobs(None), resolve_jobs(-1), resolve_jobs(-2))
    """
    assert python(code) == "1 1 1"


def test_an_interrupt_stops_the_work_and_leaves_the_pool_usable():
    started, caller = [], threading.get_ident()

    def task(item):
        started.append(item)
        if threading.get_ident() == caller:
            raise KeyboardInterrupt
        threading.Event().wait(0.01)

    with parallel.threads(3):
        with pytest.raises(KeyboardInterrupt):
            parallel.run(task, range(10_000))
        assert len(started) < 1000
        assert parallel.run(abs, [-1, -2, -3]) == [1, 2, 3]
        with pytest.raises(ZeroDivisionError):
            parallel.run(lambda item: 1 / item, [3, 2, 1, 0])


def test_importing_loads_nothing_heavy_and_scoring_no_more_than_it_needs():
    code = """
        import sys, fastfmod as fm
        heavy = {"sklearn", "networkx", "igraph", "pandas", "polars", "pyarrow", "matplotlib"}
        print(sorted((heavy | {"numba", "scipy"}) & set(sys.modules)))
        fm.f_modularity(fm.datasets.planted(60, 2, 8, 0.1))
        print(sorted(heavy & set(sys.modules)))
    """
    assert python(code) == "[]\n[]"


def test_every_public_name_resolves():
    assert all(getattr(fm, name) for name in dir(fm))
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        _ = fm.nothing


def test_tasks_that_run_tasks_keep_their_order_and_their_thread_count():
    from fastfmod._runtime import parallel

    def inner(number):
        return parallel.run(lambda x: (number, x, parallel.resolve_jobs(None)), range(5))

    with parallel.threads(3):
        found = parallel.run(inner, range(4))
    assert found == [[(number, x, 3) for x in range(5)] for number in range(4)]
