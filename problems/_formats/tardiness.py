"""Jobs for one machine: OR-Library's weighted tardiness files, and Cicirello's with setups."""

import re
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import MOST_ITEMS, Numbers
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.single_machine import SingleMachine
from meanopt.problems._source.source import InternalSource

PER_FILE = 125  # OR-Library's files have no header, and this many instances.


def weighted_jobs(source: InternalSource) -> Array:
    """The durations, the weights and the due dates."""
    numbers = source.numbers()
    if numbers.left % (3 * PER_FILE) == 0 and numbers.left > 3 * PER_FILE:
        instances = PER_FILE
    elif numbers.left % 3 == 0 and len(source.text.strip().splitlines()) == 3:
        instances = 1
    else:
        raise InputError(
            f"The file ends at line {source.text.rstrip().count(chr(10)) + 1} after {numbers.left} numbers, and may "
            f"be cut off. It must hold {PER_FILE} instances of n durations, n weights and n due dates, or one "
            "instance on three lines."
        )
    grid = numbers.take((instances, 3, numbers.left // (3 * instances)), "the instances")
    return grid[source.pick(instances)]


def _section(text: str, title: str) -> Numbers:
    found = re.search(rf"^[ \t]*{title}[ \t]*:([^A-DF-Z]*?)(?=^[ \t]*[A-Za-z]|\Z)", text, re.MULTILINE)
    if found is None:
        raise InputError(f"The section '{title}:' is missing; the file may be cut off, or of another kind.")
    return Numbers(found[1], text.count("\n", 0, found.start(1)) + 1)


def read_cicirello(source: InternalSource) -> SingleMachine:
    n = _section(source.text, "Problem Size").count("the problem size", MOST_ITEMS)
    parts: list[Any] = []
    for title, shape in (
        ("Process Times", (n,)),
        ("Weights", (n,)),
        ("Duedates", (n,)),
        ("Setup Times", (n * n, 3)),
    ):
        numbers = _section(source.text, title)
        parts.append(numbers.take(shape, f"the section '{title}'"))
        numbers.finish()
    if "End Problem Specification" not in source.text:
        raise InputError(
            f"The file ends at line {numbers.line(3 * n * n - 1)} without its last line; it is cut off."
        )
    durations, weights, due, triples = parts
    before, after = triples[:, 0], triples[:, 1]
    bad = (
        (before < -1)
        | (before >= n)
        | (after < 0)
        | (after >= n)
        | (before == after)
        | (before % 1 + after % 1 > 0)
    )
    first_seen = np.zeros(len(triples), bool)
    first_seen[np.unique(triples[:, :2], axis=0, return_index=True)[1]] = True
    if len(rows := np.flatnonzero(bad | ~first_seen)):
        raise InputError(
            f"Line {numbers.line(3 * rows[0])} repeats a setup, or names a job outside 0 to {n - 1}."
        )
    setups = np.zeros((n + 1, n), triples.dtype)
    setups[before.astype(int), after.astype(int)] = triples[:, 2]
    objective = source.option("objective")
    return SingleMachine(
        durations, weights=weights, due=due, setups=setups[:n], first_setups=setups[n], objective=objective
    )
