"""The process around us: threads, BLAS, progress, warnings, argument checks and output."""
