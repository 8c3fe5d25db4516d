"""Benchmarks and long checks. Run ``python -m benchmarks`` from the project root."""
