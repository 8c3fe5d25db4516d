"""Every public function and class has a numpydoc docstring, whose examples print what is shown."""

import dataclasses
import doctest
import inspect
import re

import pytest

import fastfmod as fm
from fastfmod._runtime.pickling import Stored

from .test_docs import Checker

MODULES = fm, fm.datasets, fm.linalg, fm.plot, fm.reference
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
}
each_name = pytest.mark.parametrize("name", PUBLIC)


def sections(thing):
    """Return the text of each section of a docstring, by its title."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def undocumented(thing, names, section):
    """Return the public names that have no entry in a section."""
    entries = re.findall(r"^(\S.*?)(?: :.*)?$", sections(thing).get(section, ""), re.M)
    documented = {name.strip("* ") for entry in entries for name in entry.split(",")}
    return [x for x in names if x not in documented | {"self"} and not x.startswith("_")]


def public_methods(cls):
    return [x for name, x in vars(cls).items() if inspect.isfunction(x) and name[0] != "_"]


def is_result(thing):
    """Return whether a class is a result, which users receive but never construct."""
    is_stored = inspect.isclass(thing) and issubclass(thing, Stored)
    return is_stored and thing is not fm.Divergence


def is_warning(thing):
    return inspect.isclass(thing) and issubclass(thing, Warning)


@each_name
def test_the_docstring_has_its_sections(name):
    thing = PUBLIC[name]
    assert ">>>" in sections(thing).get("Examples", "")
    if is_result(thing):
        fields = [field.name for field in dataclasses.fields(thing)]
        assert undocumented(thing, fields, "Attributes") == []
    elif not is_warning(thing):
        assert undocumented(thing, inspect.signature(thing).parameters, "Parameters") == []
    for function in public_methods(thing) if inspect.isclass(thing) else [thing]:
        if not function.__module__.startswith("fastfmod"):
            continue
        signature = inspect.signature(function)
        assert undocumented(function, signature.parameters, "Parameters") == [], function
        if signature.return_annotation is not None:
            assert "Returns" in sections(function), function


@each_name
def test_the_examples_print_what_is_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    thing, report = PUBLIC[name], []
    members = [x for x in vars(thing).values() if x.__doc__] if inspect.isclass(thing) else []
    runner = doctest.DocTestRunner(Checker(), verbose=False, optionflags=doctest.ELLIPSIS)
    for each in [thing, *members]:
        if isinstance(each.__doc__, str) and ">>>" in each.__doc__:
            parser = doctest.DocTestParser()
            runner.run(parser.get_doctest(each.__doc__, {}, name, None, 0), out=report.append)
    assert runner.tries and not runner.failures, "".join(report)
