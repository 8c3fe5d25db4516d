"""All Numba code: arrays in, arrays out, no checks and no policy.

Kernels are serial and release the GIL. Most take a span of rows, ``start, stop``, last.
"""
