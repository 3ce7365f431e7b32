"""Measures the targets. Run `python -m benchmarks DATA` from the root of the project."""
