"""Process-level services: threads, BLAS, memory, progress, warnings, checks and output files."""
