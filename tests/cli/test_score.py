"""``fastfmod score`` on one file, and what all commands share."""

import inspect
import io
import json
import os
import re
import stat
import sys
from pathlib import Path

import numpy as np
import pytest

import fastfmod as fm
from fastfmod import _cli
from fastfmod._api import score as scoring
from fastfmod._cli import batch, options, score
from fastfmod._graphs import graph_data
from fastfmod._holdout import observations
from fastfmod._measure import divergences
from fastfmod._read import files
from fastfmod._runtime import output

from .tools import (
    PLANTED,
    cli_fixture,  # noqa: F401
    rows_of,
    write_random_graph,
)


def test_summary_tells_what_was_read_assumed_and_found(cli):
    status, out, err = cli("score", PLANTED)
    expected = fm.f_modularity(PLANTED)
    assert (status, err) == (0, "")
    for words in (
        "undirected, 60 vertices, 248 edges",
        *fm.read_graph(PLANTED).notes,
        "Structure:   yes",
        "Communities: 3; the cap was not met",
        f"Score:       {expected.value:.4f}",
        f"{expected.held_out:.4f}  on edges that the fit did not see",
        f"{expected.estimate:.4f}  estimate",
        "Held out:    pairs",
    ):
        assert words in out


@pytest.mark.parametrize(
    ("flags", "verdict", "rank"),
    [
        ([], "none found", "1, the whole graph"),
        (["--rank", 3], "none found", "3, as given"),
        (["--rank", 1], "not tested", "1, as given"),
    ],
)
def test_a_random_graph_has_no_structure_at_any_given_rank(cli, flags, verdict, rank):
    out = cli("score", write_random_graph("noise.csv"), *flags).out
    assert f"Structure:   {verdict}" in out
    assert f"Communities: {rank}" in out


@pytest.mark.parametrize("cap", [1, 2])
def test_the_cap_makes_a_lower_bound(cli, cap):
    out = cli("score", PLANTED, "--max-rank", cap).out
    assert "Structure:   yes" in out
    assert re.search(f"Communities: {cap} or more.*lower bound", out)


def test_warnings_are_one_line_on_stderr(cli):
    status, out, err = cli("score", PLANTED, "--theta", 0.99, "--f", "pearson")
    assert status == 0
    assert "not tested" in out
    assert re.fullmatch(r"fastfmod: warning: the rule at theta=0.99 picks rank 1.*\n", err)


def test_json_has_the_attributes_and_flags_reach_the_library(cli):
    flags = "--f kl --rank 2 --holdout edges --symmetric --random-state 5 --n-jobs 1 --json"
    expected = fm.f_modularity(
        PLANTED, "kl", rank=2, holdout="edges", symmetric=True, random_state=5
    )
    notes = list(fm.read_graph(PLANTED).notes)
    printed = json.loads(cli("score", PLANTED, *flags.split()).out)
    assert printed == {"file": PLANTED, **expected.to_dict(), "notes": notes}


@pytest.mark.parametrize(
    ("flags", "total"),
    [("--columns к,2,w", 7), ("--columns 1,2 --no-weight", 3), ("--columns 1,2 --weight w", 7)],
)
def test_reading_flags_reach_the_library(cli, monkeypatch, flags, total):
    graphs, read = [], batch.read
    monkeypatch.setattr(batch, "read", lambda *given: graphs.append(read(*given)) or graphs[0])
    text = "a title\nw|к|b\n1,5|x|y\n2,5|y|z\n3|z|x\n"
    Path("odd").write_bytes(text.encode("cp1251"))
    common = "--skip 1 --header --delimiter | --decimal , --encoding cp1251 --format edgelist"
    ran = cli("communities", "odd", *f"{common} --kind directed --max-bytes 999 {flags}".split())
    assert ran.status == 0
    assert (graphs[0].kind, graphs[0].matrix.sum()) == ("directed", total)


@pytest.mark.parametrize(
    ("command", "function"),
    [("score", fm.f_modularity), ("multiscale", fm.multiscale), ("communities", fm.communities)],
)
def test_every_argument_of_the_library_has_its_flag(capsys, command, function):
    with pytest.raises(SystemExit, match="0"):
        _cli.main([command, "--help"])
    words = set(re.findall(r"[\w-]+", capsys.readouterr().out))
    names = [
        x for f in (fm.read_graph, function) for x in list(inspect.signature(f).parameters)[1:]
    ]
    assert {"--" + name.replace("_", "-") for name in names} - words <= {"--fixed"}
    assert words >= set(files.FORMATS)


def test_the_choices_are_the_librarys():
    assert set(options.DIVERGENCES) == set(divergences.BUILT_IN_DIVERGENCES)
    assert set(options.KINDS) == set(graph_data.KINDS)
    assert set(options.HOLDOUT_CHOICES) == set(observations.HOLDOUT_CHOICES)
    assert set(score.SOLVERS) == set(scoring._SOLVERS)


def test_standard_input(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(PLANTED).read_bytes())))
    assert "standard input: undirected, 60 vertices, 248 edges" in cli("score", "-").out
    monkeypatch.setattr(sys, "stdin", None)
    assert "standard input is closed" in cli("score", "-").err


def test_progress_goes_to_stderr(cli):
    ran = cli("score", PLANTED, "--progress", "--json")
    assert json.loads(ran.out)["rank"] == 3
    assert "fitting 3 communities\n" in ran.err


def test_progress_on_a_terminal_is_erased_afterwards(cli, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    err = cli("score", PLANTED).err
    assert "\rfitting 3 communities" in err
    assert "\n" not in err
    assert re.search(r"\r +\r$", err)
    assert not cli("score", PLANTED, "--no-progress").err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "required: command"),
        ("score", "required: FILE"),
        ("score missing", "missing: No such file"),
        ("score .", r"\.: "),
        ("score negative", "negative.*-1"),
        ("score lone", "too few edges"),
        ("score good --f chi", "invalid choice"),
        ("score good --rank 0", "whole number of 1 or more"),
        ("score good --rank 9", "above the size"),
        ("score good --rank 2 --theta 0.5", "not allowed with"),
        ("score good --solver svd", "contradicts"),
        ("score good --n-jobs 0", "n_jobs"),
        ("score good --max 3", "unrecognized"),
        ("score - -", "only once"),
        ("score good good --plot p.png", "one file"),
        ("score good --plot p.txt", "picture format"),
        ("score good --plot no/p.png", "folder does not exist"),
        ("score good --plot p.png --memberships p.png", "same file"),
        ("score good --memberships -", "file's name"),
        ("score good --memberships ./good", "it is the input"),
        ("communities good -o .", "not of a folder"),
        ("communities good --n-communities 9", "more than the graph's"),
        ("experiment --alpha nan", "alpha must be"),
        ("experiment -o good", "good: "),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, cause):
    files = {"good": "0 1\n1 2\n2 3\n", "negative": "0 1 1\n1 2 -1\n", "lone": "0 1\n"}
    for name, text in files.items():
        Path(name).write_text(text)
    status, out, err = cli(*arguments.split())
    assert (status, out) == (2, "")
    assert re.fullmatch(f"fastfmod: error: .*{cause}.*\n", err)
    assert {path.name: path.read_text() for path in Path().iterdir()} == files


def test_memberships_and_plot_are_written(cli):
    assert cli("score", PLANTED, "--memberships", "m.csv", "--plot", "p.PNG").status == 0
    rows, expected = rows_of(Path("m.csv").read_text()), fm.f_modularity(PLANTED)
    assert list(rows[0]) == ["name", "community", "community_0", "community_1", "community_2"]
    numbers = np.array([list(row.values()) for row in rows], float)
    np.testing.assert_array_equal(numbers[:, :2].T, [range(60), expected.labels])
    np.testing.assert_allclose(numbers[:, 2:], expected.memberships, rtol=1e-6)
    assert Path("p.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", ["directed", "bipartite"])
def test_memberships_have_both_sides_where_they_differ(cli, kind):
    cli("score", PLANTED, "--kind", kind, "--memberships", "m.csv")
    rows, graph = rows_of(Path("m.csv").read_text()), fm.read_graph(PLANTED, kind=kind)
    for side, names in (("row", graph.row_names), ("col", graph.col_names)):
        assert [row["name"] for row in rows if row["side"] == side] == list(map(str, names))


def test_control_characters_in_a_file_name_are_escaped(cli):
    assert r"a\x1b[2J\nb\udcff\u202e" in cli("score", "a\x1b[2J\nb\udcff\u202e").err


def test_characters_that_stdout_cannot_encode_are_escaped(cli, monkeypatch):
    Path("图é").write_bytes(Path(PLANTED).read_bytes())
    screen = io.TextIOWrapper(io.BytesIO(), "latin-1")
    monkeypatch.setattr(sys, "stdout", screen)
    assert cli("score", "图é").status == 0
    assert b"\\u56fe\xe9: undirected" in screen.buffer.getvalue()


def test_an_interrupted_write_leaves_the_old_file(cli, monkeypatch):
    def pieces(*_):
        yield "name\n"
        raise KeyboardInterrupt

    Path("m.csv").write_text("old")
    monkeypatch.setattr(output, "csv_pieces", pieces)
    ran = cli("score", PLANTED, "--memberships", "m.csv")
    assert (ran.status, ran.err) == (130, "")
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"m.csv": "old"}


@pytest.mark.skipif(os.name != "posix", reason="links, modes and named pipes")
def test_writing_keeps_links_modes_and_pipes(tmp_path):
    target, link, pipe = (tmp_path / name for name in ("target", "link", "pipe"))
    target.touch(0o600)
    link.symlink_to(target)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        for path in (link, pipe):
            output.write_csv(str(path), {"a": np.arange(2)})
        assert reader.read() == target.read_text() == "a\n0\n1\n"
    assert link.is_symlink()
    assert pipe.is_fifo()
    assert stat.S_IMODE(target.stat().st_mode) == 0o600
