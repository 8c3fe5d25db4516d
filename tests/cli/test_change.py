"""``fastfmod compare`` and ``fastfmod track``."""

import json
from pathlib import Path

import pandas as pd
import pytest

import fastfmod as fm

from ..change.test_track import GRAPHS, frame
from ..plot.test_tree import BROWSER
from .tools import cli_fixture, write_edges  # noqa: F401


def files(*numbers):
    return [write_edges(f"{number}.csv", GRAPHS[number]) for number in numbers]


def test_compare_answers_in_a_sentence_and_a_table(cli):
    assert cli("compare", *files(0, 1)).out.startswith("No difference in structure is shown")
    status, out, _ = cli("compare", *files(1, 3), "--plot", "change.png")
    assert (status, out.count(" merged\n"), out[:21]) == (0, 3, "The structures differ")
    assert Path("change.png").read_bytes().startswith(b"\x89PNG")


def test_compare_json_matches_the_library(cli):
    record = json.loads(cli("compare", *files(1, 3), "--json", "--random-state", 2).out)
    expected = fm.compare("1.csv", "3.csv", random_state=2).to_dict()
    assert record | {"notes": []} == expected | {"first": "1.csv", "second": "3.csv"}


def test_track_takes_files_or_times(cli):
    assert "changes in 1 of 2 steps, most in that to 3.csv" in cli("track", *files(0, 1, 3)).out
    frame([f"{day}.12.2026 09:30" for day in range(20, 25)]).to_csv("all.csv", sep=";")
    lines = cli("track", "all.csv", "--time", "sent", "--window", "1D").out.splitlines()
    assert lines[5].split() == ["2026-12-22", "0", *"-----", "thin"]


def test_output_has_the_communities_the_events_and_who_moved(cli):
    assert cli("track", *files(0, 1, 2, 3), "--output", "all.csv").status == 0
    rows, history = pd.read_csv("all.csv"), fm.track(files(0, 1, 2, 3))
    vertices, events = rows[rows["name"].notna()], rows[rows["event"].notna()]
    assert vertices["window"].value_counts().to_dict() == {"0.csv": 300, "1.csv": 300, "3.csv": 300}
    last, change = vertices.query("window == '3.csv'"), history.changes[-1]
    assert last["community"].tolist() == history.communities[-1].labels.tolist()
    assert last["previous"].tolist() == change.table()["first"].tolist()
    assert last["moved"].tolist() == change.table()["moved"].tolist()
    assert events["event"].tolist() == ["kept"] * 3 + change.events()["event"].tolist()


@pytest.mark.parametrize(
    ("times", "flags", "start"),
    [
        ([1, 2, 0, 3, 3], [], "3"),
        ([1, 2, 0, 7, 8], ["--at", "2.5"], "2.5"),
        ([f"{day}.12.2026" for day in range(20, 25)], ["--at", "2026-12-23"], "2026-12-23"),
        ([f"{day}.12.2026" for day in range(20, 25)], ["--at", "23.12.2026"], "2026-12-23"),
        ([1797724800 + 86400 * day for day in range(5)], ["--at", "2026-12-23"], "2026-12-23"),
    ],
)
def test_compare_cuts_one_log_in_two(cli, times, flags, start):
    frame(times).to_csv("all.csv", index=False)
    out = cli("compare", "all.csv", "--time", "sent", *flags, "--json", "-o", "moves.csv").out
    record = json.loads(out)
    assert (record["first"], record["second"]) == (f"before {start}", f"from {start}")
    assert record["p_value"] < 0.01 and len(pd.read_csv("moves.csv")) > 600


def test_a_flag_may_stand_between_the_two_files(cli):
    first, second = files(0, 1)
    assert json.loads(cli("compare", first, "--json", second).out)["distance"] == 0
    assert "needs two files" in cli("compare", first).err


def test_bad_input_to_compare_and_track_is_explained(cli):
    Path("few.csv").write_text("source,target\n1,2\n")
    assert "few.csv has 1, and the test needs 30" in cli("compare", *files(0), "few.csv").err
    assert "needs --time" in cli("track", "few.csv").err
    assert "there is no 'when'" in cli("track", "few.csv", "--time", "when").err


@pytest.mark.slow
def test_a_scheduler_gives_the_same_bits(cli):
    distributed = pytest.importorskip("distributed")
    command = "track", *files(0, 3), "--json"
    local = {"n_workers": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(**local) as cluster:
        assert cli(*command, "--scheduler", cluster.scheduler_address).out == cli(*command).out


@pytest.mark.skipif(not BROWSER, reason="no Chromium is installed")
@pytest.mark.slow
def test_the_page_in_a_browser(cli):
    playwright = pytest.importorskip("playwright.sync_api")
    Path("private").mkdir()
    name = "<b>&amp;.csv"
    later = write_edges(f"private/{name}", GRAPHS[3])
    assert cli("track", *files(0), later, "--plot", "p.html").status == 0
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=BROWSER).new_page(offline=True)
        page.goto(Path("p.html").resolve().as_uri())
        playwright.expect(page.locator(".gtitle")).to_contain_text(f"most in that to {name}")
        assert (page.title(), page.locator("b").count()) == (f"0.csv to {name}", 0)
        assert "private" not in page.inner_text("body")
