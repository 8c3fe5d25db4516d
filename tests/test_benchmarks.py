"""The benchmarks' decisions, on made-up times. Nothing here is timed."""

import math
import re
import shutil
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from functools import partial
from importlib import import_module
from itertools import chain, product, repeat

import numpy as np
import pytest

import fastfmod as fm
from benchmarks import __main__ as command_line, folders, published, timing
from benchmarks.accuracy import checks, communities, evaluate, information, links, multiscale
from benchmarks.guard import compare, history, slowdown
from benchmarks.peers import real, table, trials
from benchmarks.peers.cases import CASES
from benchmarks.scaling import sections
from benchmarks.suite import bench_steps, quality
from benchmarks.suite.inputs import RANK, ROOT, Inputs, factors, planted_table
from benchmarks.suite.steps import STEPS, Step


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
        ({"a": 1, "b": 1}, {"a": 1}, False, "b fails in the working tree"),
        ({"a": 1}, {"a": 1}, False, "b fails in the working tree"),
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


@pytest.fixture
def run(monkeypatch):
    """Run a command as if on the hardware of the published figures, and return its exit code."""
    monkeypatch.setattr(published, "same_hardware", lambda: True)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["benchmarks", *arguments])
        return command_line.main()

    return run


def test_figures_are_read_with_their_units(monkeypatch):
    page = "| a | b |\n|---|---|\n| x | 1,200 ms (**2.5**) |\n| y | 15.6 GB |\n| z | 3 s |\n"
    monkeypatch.setattr(published, "_pages", lambda: {"page.md": f"Text.\n\n{page}"})
    figures = [published.figure(("a", "b"), row, "b") for row in "xyzw"]
    assert figures == pytest.approx([1.2, 15.6e9, 3, None])
    assert published.figure(("a", "b"), "x", "b", 1) == 2.5
    assert published.figure(("a", "c"), "x", "c") is None


def test_the_published_hardware_is_recognised(monkeypatch):
    (named,) = re.findall(r"`([^`\n]*, \d+ cores)`", published._pages()["performance.md"])
    for hardware, expected in ((named, True), (named.replace(", ", ", 1"), False)):
        monkeypatch.setattr(published, "hardware", lambda hardware=hardware: hardware)
        assert published.same_hardware() is expected


def scaling_cells():
    single = sections.THREADS, sections.ITERATION, sections.RANK_CHOICE
    by_size = *sections.TIMES.values(), *sections.BYTES.values(), *sections.largest_cells(4e8)
    return [*single, *by_size, *chain(*sections.STARTUP)]


def test_every_figure_that_is_judged_is_in_the_manual():
    wanted = [cell[:3] for cell in scaling_cells()]
    wanted += [(table.CALLS_HEADER, row, "time") for row in (*table.CALLS, table.LEIDEN, table.PLM)]
    for name, column in product(CASES, ("fastfmod", "peer's time")):
        wanted.append((table.STEPS_HEADER, STEPS[name].title, column))
    graphs = [
        "cnr-2000",
        "com-dblp",
        "road-NE",
        "blogcatalog",
        "email-Enron",
        "gowalla",
        "slashdot0902",
    ]
    wanted += product([real.HEADERS["plm"]], graphs, ("edges", "PLM", *real.CALLS))
    wanted += product([multiscale.HEADER], graphs, ["`multiscale`"])
    wanted += product([communities.HEADER], communities.BEST_KNOWN, communities.COLUMNS)
    wanted += product([links.HEADER], ["mean of 26", "power"], links.HEADER[1:])
    wanted += product([links.COST_HEADER], ["cnr-2000", "road-NE"], links.COST_HEADER[2:])
    wanted.append((links.KINDS_HEADER, "wiki-Vote", links.KINDS_HEADER[2]))
    wanted.append((evaluate.SPEED_HEADER, evaluate.SPEED_ROW, evaluate.SPEED_HEADER[1]))
    paper_rows = product(("40,000", "10,000"), map(str, information.ALPHAS))
    wanted += product([information.PAPER_HEADER], paper_rows, ["fastfmod"])
    wanted.append((information.BINS_HEADER, "0.9", information.BINS_HEADER[-1]))
    assert [key for key in wanted if not published.figure(*key)] == []


def test_every_table_of_mutual_information_is_judged(monkeypatch):
    monkeypatch.setattr(information, "errors", lambda *_: [1, 1, 1, 1])
    rows = information.other_tables(1, np.random.default_rng(0))
    assert {passes for *_, passes in rows} == {False}


def fake_peers(monkeypatch, ours, theirs, accurate):
    """Make ``peers`` measure the published times, multiplied by these factors."""

    def time_calls(*_):
        factors = dict.fromkeys(table.CALLS, ours) | {table.LEIDEN: theirs, table.PLM: theirs}
        figure = partial(published.figure, table.CALLS_HEADER, column="time")
        return {row: x * figure(row) for row, x in factors.items()}, [("Q", "", "", accurate)]

    def time_step(name, *_):
        title = STEPS[name].title
        figure = partial(published.figure, table.STEPS_HEADER, title)
        seconds = ours * figure("fastfmod"), theirs * figure("peer's time")
        return table.StepTimes(title, "peer", *seconds), (title, "", "", accurate)

    monkeypatch.setattr(table, "time_calls", time_calls)
    monkeypatch.setattr(table, "time_step", time_step)


def fake_real(monkeypatch, ours, theirs, accurate, name="gowalla", edge_factor=1):
    """Make ``real`` measure gowalla's published times, multiplied by these factors."""
    figure = partial(published.figure, real.HEADERS["plm"], "gowalla")
    seconds = [ours * figure(call) for call in real.CALLS]
    result = real.Measurement(theirs * figure("PLM"), seconds, "0.7, 0.7", accurate)
    matrix = Namespace(nnz=int(2 * edge_factor * figure("edges")))
    monkeypatch.setattr(folders, "graphs", lambda _: [(name, matrix)])
    monkeypatch.setattr(folders, "plain", lambda graph: graph)
    monkeypatch.setitem(real.SECTIONS, "plm", lambda *_: result)


REAL = "real", "--data", "folder", "--only", "plm"
each_command = pytest.mark.parametrize(
    ("fake", "command"),
    [
        pytest.param(fake_peers, ("peers", "--only", "calls"), id="calls"),
        pytest.param(fake_peers, ("peers", "--only", *CASES), id="steps"),
        pytest.param(fake_real, REAL, id="real"),
    ],
)


@each_command
@pytest.mark.parametrize(
    ("ours", "theirs", "accurate", "code"),
    [
        pytest.param(1, 1, True, 0, id="as published"),
        pytest.param(0.1, 1, True, 0, id="faster"),
        pytest.param(1.3, 1, True, 0, id="within the tolerance"),
        pytest.param(1.4, 1, True, 1, id="a regression"),
        pytest.param(2, 2, True, 0, id="a busy machine"),
        pytest.param(3, 2, True, 1, id="a regression on a busy machine"),
        pytest.param(1, 0.5, True, 0, id="a lucky peer"),
        pytest.param(0.1, 1, False, 1, id="fast but inaccurate"),
    ],
)
def test_exit_codes_beside_a_peer(run, monkeypatch, fake, command, ours, theirs, accurate, code):
    fake(monkeypatch, ours, theirs, accurate)
    assert run(*command) == code


@each_command
@pytest.mark.parametrize(("accurate", "code"), [(True, 0), (False, 1)])
def test_other_hardware_has_only_accuracy_judged(run, monkeypatch, fake, command, accurate, code):
    monkeypatch.setattr(published, "same_hardware", lambda: False)
    fake(monkeypatch, 10, 1, accurate)
    assert run(*command) == code


def test_other_scales_and_graphs_are_not_judged(run, monkeypatch):
    fake_peers(monkeypatch, 10, 1, True)
    assert run("peers", "--scale", "2") == 0
    for difference in ({"name": "mine"}, {"edge_factor": 2}):
        fake_real(monkeypatch, 10, 1, False, **difference)
        assert run(*REAL) == 0


@pytest.mark.slow
def test_scaling_fails_if_any_one_figure_is_worse(run, monkeypatch):
    figures = {cell: published.figure(*cell[:3]) for cell in scaling_cells()}

    def exit_code(cells, factor, *arguments):
        measured = figures | {cell: factor * figures[cell] for cell in cells}
        monkeypatch.setitem(sections.SECTIONS, "rank", lambda _: measured.items())
        return run("scaling", "--only", "rank", *arguments)

    startup = list(chain(*sections.STARTUP))
    costs = [[cell] for cell in figures if cell not in (sections.THREADS, *startup)]
    for cells in (*costs, *sections.STARTUP):
        assert [exit_code(cells, factor) for factor in (0.5, 1.3, 1.4)] == [0, 0, 1]
    assert [exit_code([sections.THREADS], factor) for factor in (2, 0.8, 0.7)] == [0, 0, 1]
    assert exit_code(figures, 10, "--scale", "2") == 0
    assert exit_code([sections.ITERATION], 10, "--graph", "mine.txt") == 0


def test_an_error_is_not_reported_as_a_regression(run, monkeypatch, tmp_path):
    monkeypatch.setitem(sections.SECTIONS, "rank", lambda _: 1 / 0)
    assert run("scaling", "--only", "rank") == 2
    with pytest.raises(SystemExit, match="2"):
        run("real", "--data", str(tmp_path / "missing"))


@pytest.mark.parametrize(
    ("judgement", "arguments", "code"),
    [
        (checks.at_least(0.985, 0.99, 0.01), [], 0),
        (checks.at_least(0.975, 0.99, 0.01), [], 1),
        (checks.at_least(0.975, 0.99, 0.01), ["--draws", "2"], 0),
        (checks.at_least(math.nan, 0.99, 0.01), [], 1),
        (checks.at_least(0, None, 0.01), [], 0),
        (checks.at_most(0.013, 0.011, 0.003), [], 0),
        (checks.at_most(0.015, 0.011, 0.003), [], 1),
        (checks.rate_at_least(18, 20, (20, 20)), [], 0),
        (checks.rate_at_least(14, 20, (20, 20)), [], 1),
        (checks.rate_at_least(668, 674, (672, 674)), [], 0),
        (checks.rate_at_least(655, 674, (672, 674)), [], 1),
        (("", np.False_), [], 1),
    ],
)
def test_exit_codes_of_accuracy_checks(monkeypatch, judgement, arguments, code):
    def check(options):
        yield "what", "measured", *judgement

    monkeypatch.setattr(sys, "argv", ["benchmarks", *arguments])
    assert checks.run(ArgumentParser(), 20, check) == code


def raises(error):
    raise error


@pytest.mark.parametrize("commit", [None, "head", "older"])
@pytest.mark.parametrize(
    ("call", "public", "is_missing"),
    [
        pytest.param(lambda: fm.no_such_function, True, True, id="a public name"),
        pytest.param(lambda: fm.linalg.no_such_function, True, True, id="a submodule's name"),
        pytest.param(lambda: import_module("fastfmod._gone"), False, True, id="a private module"),
        pytest.param(lambda: None.labels, True, False, id="a bug"),
        pytest.param(lambda: np.no_such_function, True, False, id="a dependency's name"),
        pytest.param(lambda: import_module("fastfmod._gone"), True, False, id="a broken import"),
        pytest.param(lambda: raises(NotImplementedError), True, False, id="asv's own signal"),
    ],
)
def test_asv_skips_only_what_another_commit_lacks(monkeypatch, commit, call, public, is_missing):
    monkeypatch.setenv("ASV_COMMIT", commit or "")
    monkeypatch.setattr(subprocess, "check_output", lambda *_, **__: "head\n")
    monkeypatch.setitem(STEPS, "step", Step("step", lambda _: call, quality.value, public=public))
    with pytest.raises((AttributeError, ImportError, RuntimeError)) as raised:
        bench_steps.prepare("step", "ours", Inputs())
    assert (raised.type is NotImplementedError) == (is_missing and commit == "older")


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
    methods = [
        {"loose": (1, 0.1), "enough": (2, 1e-4), "tight": (3, 0)},
        {"hopeless": (9, 0.1), "never tried": (10, 0)},
        {"raises": (0, math.nan), "quick": (1, 1e-3)},
    ]
    found = trials.accurate_settings(methods, 1e-3, lambda n, x: trials.Trial(n, None, *x))
    assert [trial.name for trial in found] == ["enough", "quick"]


def test_calls_take_turns_and_slow_ones_skip_later_rounds(monkeypatch):
    log = []
    monkeypatch.setattr(timing, "rest", lambda: None)
    monkeypatch.setattr(timing, "sample", lambda seconds: log.append(seconds) or seconds)
    assert timing.interleaved([1, 4, 30], 3, [math.inf, 5, 31]) == [1, 4, 31]
    assert log == [1, 4, 1, 1]


def test_each_peer_gets_the_time_of_its_fastest_setting(monkeypatch):
    monkeypatch.setattr(timing, "interleaved", lambda calls, *_: list(calls))
    first = [trials.Trial("a", 5, 5, 0), trials.Trial("b", 4, 6, 0), trials.Trial("slow", 1, 9, 0)]
    second = [trials.Trial("c", 30, 30, 0)]
    assert trials.time_together([1, 2], [first, second], 1) == ([1, 2], [(4, "b"), (30, "c")])


def test_our_loss_must_be_as_low_as_that_of_every_start_of_the_peer():
    assert not CASES["nmf_kl"].accuracy(10, [12, 9])[1]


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
    assert {*CASES, *table.CALLS.values()} <= set(STEPS)


def test_the_losses_are_the_dense_ones(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTFMOD_BENCH_INPUTS", str(tmp_path))
    inputs = Inputs(0.001)
    X, (W, Q) = inputs.graph.toarray(), factors(inputs.graph.shape, RANK)
    fit = W.astype(np.float64) @ Q.T
    assert quality.frobenius_loss(inputs, (W, Q.T)) == pytest.approx(np.sum((X - fit) ** 2))
    assert quality.kl_loss(inputs, (W, Q.T)) == pytest.approx(np.sum(fit - X - X * np.log(fit)))
