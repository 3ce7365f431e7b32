"""The benchmarks behind `docs/benchmarks.md`. Run `python -m benchmarks DATA` from the root of the project.

A *section* is a function that takes a `harness.Bench` and prints tables, and `__main__.py` lists them all. A *suite* is
a named set of instances, and usually one row of a table. A *peer* is another solver.
"""
