"""Inputs that several test modules share."""

import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

FS = ["tvd", "kl", "pearson", "js", "hellinger"]
TABLE = np.array([[4, 1, 0], [1, 3, 1], [0, 1, 5]])


@st.composite
def matrices(draw):
    """Sparse matrices of many shapes and weights, with empty rows and columns."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    symmetric, rows = draw(st.booleans()), draw(st.integers(3, 150))
    shape = rows, rows if symmetric else draw(st.integers(3, 150))
    weights = {
        "ones": np.ones(shape),
        "counts": rng.geometric(0.2, shape),
        "real": rng.lognormal(0, 1.5, shape),
    }[draw(st.sampled_from(["ones", "counts", "real"]))]
    present = rng.random(shape) < draw(st.sampled_from([0.02, 0.2, 0.9]))
    present[rng.random(shape[0]) < 0.2] = present[:, rng.random(shape[1]) < 0.2] = False
    present[0, :3] = True
    matrix = weights * present
    dtype = draw(st.sampled_from([np.float32, np.float64]))
    return sp.csr_array((matrix + matrix.T if symmetric else matrix).astype(dtype))
