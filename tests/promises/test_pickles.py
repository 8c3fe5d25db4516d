"""Released pickles open whole. New ones name public paths, and carry a format version."""

import copy
import inspect
import io
import json
import pickle
import typing
from operator import attrgetter

import cloudpickle
import numpy as np
import pytest

import fastfmod as fm
from fastfmod._runtime import pickling

from ..processes import python
from .record import HERE, LINK_PAIRS, plain, tables

VALUES = {
    path.parent.name: json.loads(path.read_text("utf-8")) for path in HERE.glob("*/values.json")
}
STORED = [(release, name) for release in sorted(VALUES) for name in VALUES[release]]
COMPUTED = "transformed", "ratios", "link_scores"  # recorded results of methods, and not objects
STORED = [(release, name) for release, name in STORED if name not in COMPUTED]
each_release = pytest.mark.parametrize("release", sorted(VALUES))
FRESH = {
    "graph": lambda graph: graph,
    "score": fm.f_modularity,
    "communities": fm.communities,
    "multiscale": fm.multiscale,
    "change": lambda graph: fm.compare(graph, graph),
    "history": lambda graph: fm.track([graph, graph]),
    "evaluation": lambda graph: fm.evaluate(graph, fm.communities),
    "links": fm.links,
    "estimator": lambda graph: fm.FModularity(rank=2).fit(graph.matrix),
    "unfitted": lambda _: fm.FModularity(),
    "divergence": lambda _: fm.Divergence(f, gain, cost),
    "warning": lambda _: fm.FModularityWarning("A doubt."),
    "convergence": lambda _: fm.ConvergenceWarning("A doubt."),
}


def f(t):
    return (t - 1) ** 2


def gain(d):
    return 2 * (d - 1)


def cost(d):
    return d * d - 1


def opened(release):
    return pickle.loads((HERE / release / "objects.pickle").read_bytes())


@pytest.fixture(params=FRESH)
def fresh(request):
    return FRESH[request.param](opened("0.1.0")["graph"])


@pytest.mark.parametrize(("release", "name"), STORED)
def test_a_released_pickle_opens_whole_and_can_be_stored_or_copied_again(release, name):
    thing, values = opened(release)[name], VALUES[release][name]
    again = (module.loads(module.dumps(thing)) for module in (pickle, cloudpickle))
    for each in (thing, *again, copy.copy(thing), copy.deepcopy(thing)):
        assert type(each) is attrgetter(type(thing).__qualname__)(fm)
        assert {key: plain(getattr(each, key)) for key in values} == values


@each_release
def test_released_objects_still_work(release):
    old, values = opened(release), VALUES[release]
    graph, estimator, found = old["graph"], old["estimator"], old["communities"]
    np.testing.assert_allclose(estimator.transform(graph.matrix), values["transformed"], atol=1e-9)
    assert estimator.score(graph.matrix) > 0
    assert fm.modularity(graph, found) == pytest.approx(found.modularity)
    for score in (old["score"], old["chosen_score"], estimator.result_):
        assert json.loads(json.dumps(score.to_dict()))["value"] == score.value
    if "ratios" in values:
        np.testing.assert_allclose(old["multiscale"].ratio(0, range(24)), values["ratios"], 1e-5)
    if "links" in old:
        np.testing.assert_allclose(old["links"].score(LINK_PAIRS), values["link_scores"], atol=1e-4)
        assert len(old["links"].missing(5)["score"]) == len(old["links"].suspect(5)["score"]) == 5
    if "unasked" in old:
        np.testing.assert_allclose(old["unasked"].confidence, old["level"].confidence, atol=0.05)


@pytest.mark.parametrize("path", sorted(HERE.glob("*/tables.json")), ids=lambda x: x.parent.name)
def test_released_results_give_their_tables(path):
    assert tables(opened(path.parent.name)).items() >= json.loads(path.read_text("utf-8")).items()


@each_release
@pytest.mark.slow
def test_it_opens_before_anything_is_imported(release):
    path = str(HERE / release / "objects.pickle")
    code = f"import pathlib, pickle; print(*pickle.loads(pathlib.Path({path!r}).read_bytes()))"
    assert python(code).split() == list(opened(release))


@pytest.mark.parametrize("module", [pickle, cloudpickle])
def test_a_pickle_names_public_paths_only(fresh, module):
    ours = set()

    class Watcher(pickle.Unpickler):
        def find_class(self, home, name):
            if home.startswith("fastfmod"):
                ours.add(f"{home}.{name}")
            return super().find_class(home, name)

    assert repr(Watcher(io.BytesIO(module.dumps(fresh))).load()) == repr(fresh)
    assert ours and ours <= {f"fastfmod.{name}" for name in (*fm.__all__, "Multiscale.Level")}


def test_a_later_format_is_refused(fresh, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pickling, "FORMAT", pickling.FORMAT + 1)
        stored = pickle.dumps(fresh)
    with pytest.raises(ValueError, match=r"by a later fastfmod.*upgrade fastfmod"):
        pickle.loads(stored)


@pytest.mark.parametrize("name", ["Communities", "Divergence", "FModularity", "Graph", "Score"])
def test_a_class_under_its_public_path_can_be_inspected(name):
    kind = getattr(fm, name)
    assert typing.get_type_hints(kind) | typing.get_type_hints(kind.__init__)
    assert "def __getstate__" in inspect.getsource(kind.__getstate__)
