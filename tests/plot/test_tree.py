"""The tree's figure, and its page in a real browser."""

import os
import shutil

import numpy as np
import pytest

import fastfmod as fm
from benchmarks.accuracy import models
from fastfmod import datasets
from fastfmod.plot import _tree

MARKUP = "</script><b>"
BROWSER_NAMES = "chromium", "google-chrome", "chromium-browser"
BROWSER = next(filter(None, map(shutil.which, BROWSER_NAMES)), None)


@pytest.fixture(scope="module")
def found():
    matrix = models.nested(4000, 4, 32)
    names = np.array([f"{MARKUP}{vertex}" for vertex in range(4000)], object)
    return fm.multiscale(fm.Graph(matrix, None, names))


def test_each_community_has_a_box_and_markup_is_escaped(found):
    (treemap,) = fm.plot.tree(found, title=MARKUP).data
    assert (len(treemap.ids), treemap.values[0], sum(treemap.values)) == (37, 4000, 12_000)
    assert "<b>" not in str(fm.plot.tree(found, title=MARKUP).to_dict())


def test_the_most_central_members_have_the_most_edges_inside(found):
    matrix, labels = models.nested(4000, 4, 32), found.levels[1].labels
    inside = (matrix @ (labels == 0)) * (labels == 0)
    box = next(box for box in _tree.build_boxes(found) if box.id == "1-0")
    central = [int(name.removeprefix(MARKUP)) for name in box.members]
    assert inside[central].tolist() == sorted(inside, reverse=True)[:8]


def test_smaller_siblings_go_into_overflow_boxes():
    boxes = _tree.build_boxes(fm.multiscale(models.clique_ring(200, 6)))
    assert [box.heading for box in boxes[1:4]] == ["140 smaller", "80 smaller", "20 smaller"]
    for box in boxes[:4]:
        assert sum(child.size for child in boxes if child.parent == box.id) == box.size


def test_the_tree_of_noise_and_of_a_bipartite_graph():
    noise = fm.plot.tree(fm.multiscale(datasets.planted(500, 1, 8, 1, random_state=1)))
    assert "No community structure" in noise.layout.title.text
    assert (
        fm.plot.tree(fm.multiscale(datasets.planted(600, 3, 20, 0.1)[:, :450])).data[0].values[0]
        == 1050
    )


@pytest.mark.skipif(not BROWSER, reason="no Chromium is installed")
@pytest.mark.slow
def test_the_page_in_a_browser(found, tmp_path):
    from playwright import sync_api as playwright

    (tmp_path / "page.html").write_text(_tree.page(found, MARKUP), "utf-8")
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # root needs --no-sandbox
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, chromium_sandbox=not is_root)
        page = browser.new_page(offline=True)
        # Ubuntu's Chromium is a snap, which cannot read the temporary folder itself.
        page.route("**/page.html", lambda route: route.fulfill(path=tmp_path / "page.html"))
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto((tmp_path / "page.html").as_uri())
        assert "at 2 scales; the best has 32 communities" in page.inner_text("#sentence")
        box = page.locator("g.slice", has_text="No. 9").bounding_box()
        page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        playwright.expect(page.locator("#heading")).to_have_text("Community 9 of level 1")
        assert "significant on held-out edges" in page.inner_text("#facts")
        assert page.inner_text("#members").startswith(MARKUP)
        assert (page.inner_text("h1"), page.locator("b").count()) == (MARKUP, 0)
        page.locator("g.pathbar", has_text="All").click(force=True)
        playwright.expect(page.locator("#heading")).to_have_text("The whole graph")
        coarse, fine = (level.labels[3999] for level in found.levels)
        page.fill("#search", f"{MARKUP.upper()}3999")
        playwright.expect(page.locator("#heading")).to_have_text(f"Community {fine} of level 1")
        assert f"3999 is in community {coarse} of level 0" in page.inner_text("#found")
        page.fill("#search", "399")
        page.locator("#matches button").first.click()
        assert page.inner_text("#found").startswith(f"{MARKUP}399 is in")
        page.fill("#search", "nobody")
        assert page.inner_text("#found") == "No vertex has that name."
        assert page.locator("b").count() == 0
    assert (len(requests), errors) == (1, [])
