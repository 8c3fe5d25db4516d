"""The benchmarks' decisions, on made-up times. Nothing here is timed."""

import math
import shutil
import subprocess
from argparse import Namespace
from itertools import chain, repeat

import numpy as np
import pytest

import fastfmod as fm
from benchmarks import folders, timing
from benchmarks.guard import compare, history, slowdown
from benchmarks.peers import contest
from benchmarks.peers.targets import TARGETS
from benchmarks.suite import quality
from benchmarks.suite.inputs import RANK, ROOT, Inputs, factors, planted_table
from benchmarks.suite.steps import STEPS


def findings(rounds=3, **series):
    """Each step's (base, head) times come from its series, whose last pair repeats."""
    times = {step: chain(pairs, repeat(pairs[-1])) for step, pairs in series.items()}
    return slowdown.find(list(series), lambda step, _: next(times[step]), rounds)


@pytest.mark.parametrize(
    ("pairs", "slower", "attempts"),
    [
        pytest.param([(1, 1)], False, 1, id="no change"),
        pytest.param([(1, 0.2)], False, 1, id="faster"),
        pytest.param([(1, 1.5)], False, 1, id="at the factor"),
        pytest.param([(1, 1.6)], True, 3, id="past the factor"),
        pytest.param([(1, 9), (1, 1)], False, 1, id="one spike"),
        pytest.param([(9, 2), (1, 2)], True, 3, id="a spike in the base hides nothing"),
        pytest.param([(1, 1), (2, 2), (4, 4)], False, 1, id="drift"),
        pytest.param([(1, 2)] * 3 + [(1, 1)], False, 2, id="noise through one attempt"),
        pytest.param([(1, 2)] * 9 + [(1, 1)], False, 3, id="noise through two attempts"),
    ],
)
def test_a_slowdown_must_last_through_every_attempt(pairs, slower, attempts):
    found = findings(step=pairs)["step"]
    assert (found.slower, found.attempts) == (slower, attempts)


def test_only_suspects_are_measured_again():
    found = findings(steady=[(1, 1)], slowed=[(1, 3)])
    assert (found["steady"].attempts, found["slowed"].attempts) == (1, 3)


class FakeWorker:
    def __init__(self, name, log, seconds, size=1e8):
        self.name, self.log, self.seconds, self.size = name, log, seconds, size

    def peak(self, step):
        return self.size

    def prepare(self, step):
        return None if step in self.seconds else "no such step"

    def time(self, step):
        self.log.append(self.name)
        return self.seconds[step]


@pytest.mark.parametrize(
    ("base", "head", "passes", "message"),
    [
        ({"a": 1, "b": 1}, {"a": 1, "b": 1}, True, "Passed: 2 steps"),
        ({"a": 1, "b": 1}, {"a": 1, "b": 2}, False, "Failed: b."),
        ({"a": 1}, {"a": 1, "b": 9}, True, "Skipping b"),
        ({"a": 1, "b": 1}, {"a": 1}, False, "b runs on the base but not"),
    ],
)
def test_comparison(capsys, base, head, passes, message):
    log = []
    workers = FakeWorker("base", log, base), FakeWorker("head", log, head)
    assert compare.compare(*workers, ["a", "b"], 2) is passes
    assert message in capsys.readouterr().out
    assert set(log[::2]) == {"base", "head"}  # each goes first in some round


@pytest.mark.parametrize(("size", "passes"), [(1.4e8, True), (1.7e8, False)])
def test_a_step_may_not_take_much_more_memory(size, passes):
    workers = FakeWorker("base", [], {"a": 1}), FakeWorker("head", [], {"a": 1}, size)
    assert compare.compare(*workers, ["a"], 1) is passes


@pytest.mark.parametrize(("wide", "accurate"), [(False, True), (True, True), (False, False)])
def test_only_a_speed_that_needs_wide_vectors_is_excused(monkeypatch, wide, accurate):
    monkeypatch.setattr(contest, "has_avx512", lambda: wide)
    slow = contest.Outcome("step", "peer", 1, 40, 50, "", accurate, needs_avx512=True)
    assert not slow.met and slow.fails == (wide or not accurate)
    assert contest.Outcome("step", "peer", 1, 40, 50, "", True).fails


class Repository:
    def __init__(self, root):
        self.root = root
        root.mkdir()
        self.git("init", "-q")

    def git(self, *arguments):
        settings = ["-c", "user.name=t", "-c", "user.email=t@t", "-c", "commit.gpgsign=false"]
        return subprocess.check_output(["git", *settings, *arguments], cwd=self.root, text=True)

    def write(self, name, text=""):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)

    def commit(self, name, text=""):
        self.write(name, text)
        self.git("add", name)
        self.git("commit", "-qm", name)
        return self.git("rev-parse", "HEAD").strip()


@pytest.fixture
def repository(tmp_path, monkeypatch):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    for name in ("GIT_DIR", "GIT_INDEX_FILE", "GIT_WORK_TREE"):  # set when a hook runs the tests
        monkeypatch.delenv(name, raising=False)
    return Repository(tmp_path / "repository")


def test_the_choice_of_base(repository):
    root = repository.root
    first, second, third, head = map(repository.commit, "abcd")
    assert history.default_base(root, None) == third
    repository.git("update-ref", "refs/remotes/origin/main", head)
    assert history.default_base(root, "") == third
    repository.git("update-ref", "refs/remotes/origin/main", second)
    assert history.default_base(root, None) == second
    assert history.default_base(root, first) == first


def test_no_base(repository, tmp_path):
    first = repository.commit("a")
    for named in (None, "0" * 40):
        with pytest.raises(history.NoBase, match="not a commit"):
            history.default_base(repository.root, named)
    with pytest.raises(history.NoBase, match="does not have the package"):
        history.export(repository.root, first, tmp_path)
    repository.commit("b")
    repository.git("clone", "-q", "--depth=1", repository.root.as_uri(), str(tmp_path / "shallow"))
    with pytest.raises(history.NoBase, match="shallow"):
        history.default_base(tmp_path / "shallow", None)


def test_changes_to_kernels_are_seen_and_the_base_is_exported(repository, tmp_path):
    root, kernel = repository.root, "fastfmod/_kernels/sparse.py"
    base = repository.commit(kernel, "old")
    repository.commit("README.md")
    assert not history.kernels_changed(root, base)
    repository.write(kernel, "edited")
    assert history.kernels_changed(root, base)
    history.export(root, base, tmp_path / "base")
    assert [(tree / kernel).read_text() for tree in (tmp_path / "base", root)] == ["old", "edited"]


def test_the_watched_paths_exist():
    assert [path for path in history.KERNELS_AND_SOLVERS if not (ROOT / path).exists()] == []


def test_a_peer_takes_its_loosest_accurate_settings():
    # name: (seconds, error)
    ladders = [
        {"loose": (1, 0.1), "enough": (2, 1e-4), "tight": (3, 0)},
        {"hopeless": (9, 0.1), "never tried": (10, 0)},
        {"raises": (0, math.nan), "quick": (1, 1e-3)},
    ]
    found = contest.accurate_settings(ladders, 1e-3, lambda n, x: contest.Trial(n, None, *x))
    assert [trial.name for trial in found] == ["enough", "quick"]


def test_contestants_take_turns_and_slow_ones_sit_out(monkeypatch):
    log = []
    monkeypatch.setattr(timing, "rest", lambda: None)
    monkeypatch.setattr(timing, "sample", lambda seconds: log.append(seconds) or seconds)
    assert timing.interleaved([1, 4, 30], 3, [math.inf, 5, 31]) == [1, 4, 31]
    assert log == [1, 4, 1, 1]


def test_a_fast_row_misses_if_any_start_of_the_peer_has_a_lower_loss():
    accuracy = TARGETS["nmf_kl"].accuracy(None, 10, [12, 9])
    assert not contest.Outcome("step", "peer", 1, 100, 50, *accuracy).met


def test_a_folder_gives_its_graphs_and_nothing_else(tmp_path):
    for name in ("out.two", "one.txt", "one.labels.txt", "README.md"):
        (tmp_path / name).write_text("0 1\n0 2\n1 1\n")
    (tmp_path / "large").mkdir()
    graphs = dict(folders.graphs(Namespace(data=[tmp_path], bipartite=["two"])))
    assert {name: x.kind for name, x in graphs.items()} == {"one": "undirected", "two": "bipartite"}
    assert [folders.plain(x).sum() for x in graphs.values()] == [4, 6]


def test_the_generated_graphs_are_like_real_ones(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTFMOD_BENCH_INPUTS", str(tmp_path))
    social, road = Inputs(0.1).social, Inputs(0.1).road
    assert social.sum(axis=1).max() > 20 * social.sum(axis=1).mean()
    found = STEPS["multiscale_social"].ours(Inputs(0.1))()
    assert np.sum(np.bincount(found.best.labels) > 100) == pytest.approx(40, abs=3)
    assert found.levels[-1].n_communities > 200
    assert (road.sum(axis=1).max(), round(road.sum(axis=1).mean(), 1)) == (4, pytest.approx(2.7))


def test_the_generated_hubs_know_much_of_the_graph(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTFMOD_BENCH_INPUTS", str(tmp_path))
    degrees = Inputs(0.1).hubs.sum(axis=1)
    assert degrees.max() > len(degrees) / 4 and degrees.mean() > 40
    assert 0.15 < fm.communities(Inputs(0.1).hubs).modularity < 0.35


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_the_planted_table_is_a_simple_graph_of_the_planted_rank(tmp_path, monkeypatch, suffix):
    monkeypatch.setenv("FASTFMOD_BENCH_INPUTS", str(tmp_path))
    graph = fm.read_graph(planted_table(50_000, suffix))
    assert graph.kind == "undirected" and graph.matrix.max() == 1
    assert fm.f_modularity(graph).rank == RANK


def test_every_row_names_a_step():
    assert {target.step for target in TARGETS.values()} <= set(STEPS)


def test_the_losses_are_the_dense_ones(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTFMOD_BENCH_INPUTS", str(tmp_path))
    inputs = Inputs(0.001)
    X, (W, Q) = inputs.graph.toarray(), factors(inputs.graph.shape, RANK)
    fit = W.astype(np.float64) @ Q.T
    assert quality.frobenius_loss(inputs, (W, Q.T)) == pytest.approx(np.sum((X - fit) ** 2))
    assert quality.kl_loss(inputs, (W, Q.T)) == pytest.approx(np.sum(fit - X - X * np.log(fit)))
