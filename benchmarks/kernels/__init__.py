"""Single kernels, under pytest-benchmark."""
