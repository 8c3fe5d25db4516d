"""All Numba code. A kernel computes on arrays; its caller checks arguments and picks settings.

Kernels are serial and release the GIL, so the thread pool can run several at once.
Most take a chunk of rows, ``start`` to ``stop``, as their last two arguments.

The docstrings here share these conventions:

- ``indptr`` (n_rows + 1,), ``indices`` (nnz,) and ``data`` are the arrays of a CSR matrix A.
  ``data`` has shape (nnz,), or (1,) if all weights are equal.
- A dense *block* is a C-ordered array whose columns are padded to a multiple of 16.
  ``width`` tells the compiler how many columns there are (see ``vector.py``).
- ``∘`` is the elementwise product.
"""
