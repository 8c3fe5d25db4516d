"""``fastfmod score`` on many files, here and on a Dask cluster."""

import json
import os
import socket
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import pytest

import fastfmod as fm
from fastfmod._cli import batch

from .tools import (
    PLANTED,
    cli_fixture,  # noqa: F401
    write_random_graph,
)


def test_each_file_gets_a_row_even_if_one_fails(cli):
    status, out, err = cli(
        "score", PLANTED, "missing", write_random_graph("noise.csv"), "--max-rank", 2
    )
    header, *lines = out.replace(PLANTED, "planted").splitlines()
    first, bad, last = (dict(zip(header.split(), line.split(), strict=False)) for line in lines)
    assert status == 2
    assert first["value"] == f"{fm.f_modularity(PLANTED, max_rank=2).value:.4f}"
    assert (first["rank"], last["rank"], last["value"]) == ("2+", "1", "0.0000")
    assert list(bad.values()) == ["missing", "failed"]
    assert "fastfmod: error: missing: No such file or directory\n" in err
    assert f"note: {PLANTED}: The cap on the rank (--max-rank) was met" in err
    assert "note: every scored file: Undirected" in err


@pytest.mark.slow
def test_each_file_gets_its_own_warnings(cli):
    status, _, err = cli("score", PLANTED, PLANTED, "--theta", 0.99, "--f", "pearson", "--json")
    assert (status, err.count(f"warning: {PLANTED}: the rule"), err.count("\n")) == (0, 2, 2)


def test_threads_keep_their_warnings_apart(monkeypatch):
    together, before = Barrier(2), (warnings.showwarning, list(warnings.filters))

    def score(self, path, report):
        together.wait()
        warnings.warn(path, fm.FModularityWarning, stacklevel=1)
        together.wait()
        return None, None

    monkeypatch.setattr(batch.Job, "score", score)
    monkeypatch.setattr(batch, "json_record", lambda *_: {})
    with ThreadPoolExecutor(2) as pool:
        outcomes = list(pool.map(batch.Job({}, {}).try_score, "ab"))
    assert [outcome.warnings for outcome in outcomes] == [["a"], ["b"]]
    assert (warnings.showwarning, warnings.filters) == before


def test_an_unexpected_exception_fails_only_its_file(cli, monkeypatch):
    read = batch.read
    monkeypatch.setattr(batch, "read", lambda path, *more: read({PLANTED: path}[path], *more))
    first, second = map(json.loads, cli("score", "odd", PLANTED, "--json").out.splitlines())
    assert first == {"file": "odd", "error": "KeyError: 'odd'"}
    assert second["rank"] == 3


@pytest.mark.slow
def test_a_cluster_matches_a_serial_run_even_if_a_worker_dies(cli):
    distributed = pytest.importorskip("distributed")
    files = [PLANTED, "missing", write_random_graph("noise.csv"), PLANTED]
    serial = cli("score", *files, "--json")
    mark = os.path.abspath("died")

    class DieOnce(distributed.WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing" and not os.path.exists(mark):
                Path(mark).touch()
                os._exit(1)

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=2,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
            silence_logs=100,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        client.register_plugin(DieOnce())
        spread = cli("score", *files, "--json", "--scheduler", cluster.scheduler_address)
    assert os.path.exists(mark)
    assert (spread.status, spread.out) == (2, serial.out)


@pytest.fixture
def address():
    """A port of our own, at which nothing listens."""
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{ours.getsockname()[1]}"


def test_a_scheduler_that_does_not_answer(cli, address):
    dask = pytest.importorskip("dask")
    pytest.importorskip("distributed")
    with dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        status, out, err = cli("score", PLANTED, "--scheduler", address)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert f"cannot reach the Dask scheduler at {address}" in err


def test_a_scheduler_needs_dask_and_rejects_standard_input(cli, monkeypatch, address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "--scheduler needs Dask" in cli("score", PLANTED, "--scheduler", address).err
    assert "cannot read standard input" in cli("score", "-", "--scheduler", address).err
