"""Run from the project's root, as in `python -m benchmarks.digits`. docs/performance.md has the results."""
