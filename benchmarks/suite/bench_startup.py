"""asv: start-up, each time in a new interpreter."""

import subprocess
import sys

from .inputs import tiny_file

_EMPTY_CACHE = """
import os, tempfile
cache = tempfile.TemporaryDirectory()
os.environ["NUMBA_CACHE_DIR"] = cache.name
"""


def _score() -> str:
    return f"import fastfmod; fastfmod.f_modularity({str(tiny_file())!r})"


class Startup:
    timeout = 900
    number, repeat, rounds = 1, 10, 1

    def setup(self) -> None:
        subprocess.run([sys.executable, "-c", _score()], check=True)  # fills the cache

    def timeraw_import(self) -> str:
        return "import fastfmod"

    def timeraw_import_dependencies(self) -> str:
        return "import numba, scipy.sparse"

    def timeraw_score_warm(self) -> str:
        return _score()

    def timeraw_score_first(self) -> tuple[str, str]:
        return _score(), _EMPTY_CACHE
