import os
import subprocess
import sys
from importlib.util import find_spec
from xml.etree import ElementTree

import networkx as nx
import pytest

from fastfmod._hosts.networkx import backend

pytestmark = pytest.mark.filterwarnings("ignore:.*cache.*:UserWarning")
needs_leiden = pytest.mark.skipif(
    not hasattr(nx.community, "leiden_communities"), reason="this NetworkX has no Leiden"
)


@pytest.mark.slow
def test_networkx_own_tests(tmp_path):
    names = "louvain", "leiden", "quality"
    modules = filter(find_spec, (f"networkx.algorithms.community.tests.test_{x}" for x in names))
    ran = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "--junitxml=report.xml", "--pyargs", *modules],
        env={**os.environ, "NETWORKX_TEST_BACKEND": "fastfmod", "NETWORKX_FALLBACK_TO_NX": "True"},
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stdout
    suite = ElementTree.parse(tmp_path / "report.xml").find("testsuite")
    assert int(suite.get("tests")) > 15
    assert int(suite.get("skipped")) <= 2  # those of leiden_partitions


def test_importing_networkx_loads_only_the_backends_metadata():
    code = (
        "import networkx, sys;"
        "read = (name for name, module in sys.modules.items() if '__file__' in vars(module));"
        "print(*sorted(name for name in read if name.startswith(('fastfmod', 'numba'))))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert loaded.split() == [
        "fastfmod",
        "fastfmod._hosts",
        "fastfmod._hosts.networkx_info",
        "fastfmod._legacy_modules",
    ]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph])
def test_modularity_with_each_weight_of_one_cached_graph(kind):
    graph = kind(nx.les_miserables_graph())
    graph.add_edge("Valjean", "Valjean", other=40)
    sets = nx.community.louvain_communities(graph, seed=0)
    for weight in ("weight", None, "other", "absent"):
        ours = nx.community.modularity(graph, iter(sets), weight, 1.3, backend="fastfmod")
        assert ours == pytest.approx(nx.community.modularity(graph, sets, weight, 1.3), abs=1e-12)


def test_a_bipartite_attribute_changes_nothing():
    graph = nx.davis_southern_women_graph()
    sets = nx.community.louvain_communities(graph, seed=0, backend="fastfmod")
    ours = nx.community.modularity(graph, sets, backend="fastfmod")
    assert ours == pytest.approx(nx.community.modularity(graph, sets))


def test_modularity_rejects_sets_that_are_not_a_partition():
    with pytest.raises(nx.NetworkXError, match="not a valid partition"):
        nx.community.modularity(nx.path_graph(3), [{0, 1}], backend="fastfmod")


@pytest.mark.parametrize("seed", range(3))
def test_louvain_matches_networkx_for_the_same_seed(seed):
    graph = nx.karate_club_graph()
    ours = nx.community.louvain_partitions(graph, seed=seed, backend="fastfmod")
    assert list(ours) == list(nx.community.louvain_partitions(graph, seed=seed))


@needs_leiden
def test_leiden_finds_the_optimum_and_accepts_any_node():
    def search(graph):
        options = {"metric": "modularity"} if hasattr(nx.community, "constant_potts_model") else {}
        return nx.community.leiden_communities(
            graph, weight=None, seed=1, backend="fastfmod", **options
        )

    graph = nx.karate_club_graph()
    assert round(nx.community.modularity(graph, search(graph), weight=None), 6) == 0.419790
    assert search(nx.Graph([((0, 0), "b")])) == [{(0, 0), "b"}]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_leiden_on_the_constant_potts_model(kind):
    ring = backend.convert_from_nx(kind(nx.ring_of_cliques(4, 5)))

    def sizes(resolution):
        return sorted(
            map(len, backend.leiden_communities(ring, resolution=resolution, metric="cpm"))
        )

    assert [sizes(0.001), sizes(0.9), sizes(1.1)] == [[20], [5] * 4, [1] * 20]


@pytest.mark.parametrize(
    ("name", "arguments", "reason"),
    [
        ("leiden_communities", {"metric": "surprise"}, "metric"),
        ("leiden_communities", {"theta": 1}, "theta"),
        ("leiden_communities", {"max_level": 1}, "max_level"),
        ("louvain_communities", {"resolution": -1}, "resolution"),
        ("louvain_communities", {"weight": len}, "weight"),
        ("louvain_communities", {"unheard_of": 1}, "unheard_of"),
        ("pagerank", {}, "pagerank"),
    ],
)
def test_can_run_says_why_it_declines_a_call(name, arguments, reason):
    assert reason in backend.can_run(name, (nx.path_graph(4),), arguments)


def test_negative_weights_are_left_to_networkx(monkeypatch):
    graph, halves = nx.path_graph(4), [{0, 1}, {2, 3}]
    graph.edges[1, 2]["weight"] = -1
    with pytest.raises(NotImplementedError):
        nx.community.modularity(graph, halves, backend="fastfmod")
    monkeypatch.setattr(nx.config.backend_priority, "algos", ["fastfmod"])
    assert nx.community.modularity(graph, halves) == 1.5


def test_a_view_sees_changes_to_its_underlying_graph():
    network, halves = nx.path_graph(5), [{0, 1}, {2, 3}]
    view = network.subgraph(range(4))
    for _ in range(2):
        found = nx.community.modularity(view, halves, backend="fastfmod")
        assert found == pytest.approx(nx.community.modularity(view, halves))
        network.add_edge(0, 3)
