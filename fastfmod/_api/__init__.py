"""Public functions and results: check, call the core, wrap."""
