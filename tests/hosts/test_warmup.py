import numpy as np
import pytest
from numba.core import event

import fastfmod as fm

pytestmark = pytest.mark.slow


def test_nothing_is_left_to_compile_after_a_warmup(tmp_path):
    fm.warmup()
    matrix = fm.datasets.planted(5000, 20, 24, 0.1)
    np.savetxt(tmp_path / "edges.txt", np.transpose(matrix.nonzero()), fmt="%d")
    # Loading from the disk cache takes the compiler's lock too, so that would be recorded.
    with event.install_recorder("numba:compiler_lock") as recorder:
        for graph in (matrix, tmp_path / "edges.txt"):
            assert fm.f_modularity(graph, "hellinger").rank == 20
            assert fm.communities(graph).n_communities == 20
    assert recorder.buffer == []
