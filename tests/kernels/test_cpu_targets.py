"""The vector kernels stay correct and vectorised on machines without AVX-512."""

import json
import os
import platform
import re
import subprocess
import sys

import numpy as np
import pytest

import fastfmod as fm
from fastfmod import reference
from fastfmod._kernels import agreement, dense, dual_terms, memberships, sparse

pytestmark = pytest.mark.slow

TARGETS = {
    "haswell": ("+avx,+avx2,+fma", r"vfn?m(add|sub)\d+ps.*ymm", "zmm"),
    "generic": ("", r"mulps.*xmm", "ymm"),
}
KERNELS = (
    dense.gram,
    dense.transform,
    agreement.vector_agreement,
    memberships.update,
    dual_terms.tile_costs,
    sparse.frobenius_update,
    sparse.kl_update,
    sparse.multiply,
)


def results():
    matrix = fm.datasets.planted(1500, 3, 12, 0.2)
    score = fm.f_modularity(matrix)
    W, H = fm.linalg.nmf(matrix, 3, max_iter=3, tol=0)
    fm.linalg.nmf(matrix, 3, loss="kl", max_iter=1, tol=0)
    expected = reference.dual_sum(matrix, score.row_factors, score.col_factors)
    return [score.rank, score.value, score.held_out, score.value - expected, float((W @ H).max())]


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="x86 targets")
@pytest.mark.parametrize("target", TARGETS)
def test_target(target, tmp_path):
    features, wanted, unwanted = TARGETS[target]
    environment = os.environ | {"NUMBA_CPU_NAME": target, "NUMBA_CPU_FEATURES": features}
    environment["NUMBA_CACHE_DIR"] = str(tmp_path)  # cached code cannot be disassembled
    output = subprocess.check_output([sys.executable, __file__], env=environment)
    values, listings = json.loads(output)
    np.testing.assert_allclose(values, results(), rtol=1e-3, atol=1e-5)
    for listing in listings:
        assert re.search(wanted, listing)
        assert f"%{unwanted}" not in listing


if __name__ == "__main__":
    print(json.dumps([results(), ["".join(kernel.inspect_asm().values()) for kernel in KERNELS]]))
