"""The kernels' cache, on copies of the package that hold two small kernels more."""

import compileall
import os
import shutil
from pathlib import Path

import pytest

import fastfmod as fm
from fastfmod._kernels import cache_files, jit

from ..processes import python

pytestmark = pytest.mark.slow

KERNEL = "from .jit import kernel\n{}\n@kernel\ndef answer():\n    return {}\n"
FILES = {
    "constant.py": "VALUE = 1\n",
    "helper.py": "from .constant import VALUE\nfrom . import jit\nget = jit.inline(lambda: VALUE)",
    "caller.py": KERNEL.format("from . import helper as other", "other.get()"),
    "apart.py": KERNEL.format("", "7"),
}
ASK = """
    from fastfmod._kernels import apart, caller
    for kernel in caller.answer, apart.answer:
        print(kernel(), "loaded" if kernel.stats.cache_hits else "compiled", end=" ")
"""
COMPILED, LOADED = "1 compiled 7 compiled", "1 loaded 7 loaded"


def install(folder):
    package = folder / "fastfmod"
    shutil.copytree(Path(fm.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in FILES.items():
        (package / "_kernels" / name).write_text(text)
    return package


def ask(package, home, cache=""):
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "LOCALAPPDATA"], home)
    return python(ASK, package.parent, NUMBA_CACHE_DIR=cache, PYTHONDONTWRITEBYTECODE=1, **places)


@pytest.fixture
def package(tmp_path):
    return install(tmp_path / "site")


@pytest.fixture
def fresh_store(tmp_path, monkeypatch):
    monkeypatch.setattr(cache_files.config, "CACHE_DIR", str(tmp_path / "named"))
    monkeypatch.setattr(cache_files, "_user_cache_folder", lambda: str(tmp_path / "user"))
    monkeypatch.setattr(cache_files, "cache_folders", cache_files.cache_folders.__wrapped__)


def test_installs_share_entries_and_an_edit_recompiles_only_what_it_reaches(package, tmp_path):
    home, files, other = tmp_path / "home", set(package.rglob("*")), install(tmp_path / "other")
    (other / "_kernels" / "constant.py").write_text("VALUE = 2\n")
    assert ask(package, home) == COMPILED
    assert ask(other, home) == "2 compiled 7 loaded"
    assert ask(package, home) == LOADED
    assert set(package.rglob("*")) == files


def test_a_damaged_entry_is_compiled_again(package, tmp_path):
    home, cache = tmp_path / "home", tmp_path / "cache"
    assert ask(package, home, cache) == COMPILED
    empty, short = (cache / "fastfmod").iterdir()
    empty.write_bytes(b"")
    short.write_bytes(short.read_bytes()[:-100])
    assert [ask(package, home, cache) for _ in range(2)] == [COMPILED, LOADED]
    assert not home.exists()


def test_it_works_where_no_cache_can_be_written(package, tmp_path):
    blocked = tmp_path / "file"  # this stops root too, which permissions would not
    blocked.touch()
    assert ask(package, blocked, blocked) == COMPILED


def test_without_source_files_as_in_a_frozen_program(package, tmp_path):
    def freeze():
        compileall.compile_dir(package, force=True, legacy=True, quiet=1)
        for path in package.rglob("*.py"):
            path.unlink()

    freeze()
    assert ask(package, tmp_path / "home") == COMPILED
    (package / "_kernels" / "constant.py").write_text("VALUE = 2\n")
    freeze()
    assert ask(package, tmp_path / "home") == "2 compiled 7 loaded"


@pytest.mark.usefixtures("fresh_store")
def test_a_read_only_cache_is_read_and_new_entries_go_to_the_user(tmp_path, monkeypatch):
    cache_files.write("built", b"in the image")
    monkeypatch.setattr(os, "access", lambda path, _: path.parent.name != "named")
    cache_files.write("new", b"at run time")
    assert (cache_files.read("built"), cache_files.read("new")) == (b"in the image", b"at run time")
    assert [path.stem for path in (tmp_path / "user" / "fastfmod").iterdir()] == ["new"]


@pytest.mark.usefixtures("fresh_store")
def test_the_entries_longest_unused_make_room(monkeypatch):
    for time, name in enumerate("abc"):
        cache_files.write(name, bytes(100))
        os.utime(cache_files.cache_folders()[0] / f"{name}.kernel", (time, time))
    cache_files.read("a")
    monkeypatch.setattr(cache_files, "MAX_CACHE_BYTES", 250)
    cache_files._evict_old_entries.cache_clear()
    cache_files.write("d", bytes(100))
    assert [name for name in "abcd" if cache_files.read(name)] == ["a", "c", "d"]


@pytest.mark.parametrize(
    "name",
    [
        "caching.NullCache",
        "compiler.CompileResult._rebuild",
        "compiler.CompileResult._reduce",
        "serialize.dumps",
        "codegen.CPUCodegen.magic_tuple",
        "cpu.CPUTargetOptions",
        "event",
    ],
)
def test_it_runs_on_a_numba_without_a_private_name(package, tmp_path, name):
    code = f"""
        import operator, sys, numba
        numba.njit(lambda: 0)()  # Numba's own modules take the name first
        owner, _, last = "core.{name}".rpartition(".")
        delattr(operator.attrgetter(owner)(numba), last)
        sys.modules["numba.core.{name}"] = None  # a module cannot be imported again
        from fastfmod._cli.console import Console
        from fastfmod._kernels import caller
        console = Console()
        console.remark = lambda *_: None
        with console.announcing_compilation():
            print(caller.answer())
    """
    if name.endswith("_rebuild"):  # it needs an entry to load
        assert ask(package, tmp_path, tmp_path) == COMPILED
    assert python(code, package.parent, NUMBA_CACHE_DIR=tmp_path) == "1"


@pytest.mark.parametrize("option", ["forceinline", "no_cfunc_wrapper", "no_cpython_wrapper"])
def test_an_option_that_numba_lacks_is_left_out(monkeypatch, option):
    from numba.core import cpu

    monkeypatch.delattr(next(x for x in cpu.CPUTargetOptions.__mro__ if option in vars(x)), option)
    assert option not in jit.inline(lambda: 1).targetoptions


def test_only_those_modules_name_what_is_private():
    modules = Path(fm.__file__).parent.rglob("*.py")
    private = {path.name for path in modules if "numba.core" in path.read_text("utf-8")}
    assert private == {"cache.py", "jit.py", "console.py"}
