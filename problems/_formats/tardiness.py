"""Jobs for one machine: OR-Library's weighted tardiness files, and Cicirello's with setups."""

import re

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.matrix import MOST_MATRIX_ITEMS
from meanopt.problems._formats.numbers import Numbers, numbers_between
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.single_machine import SingleMachine
from meanopt.problems._source.source import InternalSource

INSTANCES_PER_FILE = 125  # OR-Library's files have no header, and this many instances.


def weighted_jobs(source: InternalSource) -> Array:
    """The instance of an OR-Library file that the user picks, as rows of durations, weights and due dates."""
    numbers = source.numbers()
    if numbers.left % (3 * INSTANCES_PER_FILE) == 0 and numbers.left > 3 * INSTANCES_PER_FILE:
        instances = INSTANCES_PER_FILE
    elif numbers.left % 3 == 0 and len(source.text.strip().splitlines()) == 3:
        instances = 1
    else:
        last_line = source.text.rstrip().count("\n") + 1
        raise InputError(
            f"The file ends at line {last_line} after {numbers.left} numbers, and may be cut off. It must hold "
            f"{INSTANCES_PER_FILE} instances of n durations, n weights and n due dates, or one instance on three lines."
        )
    grid = numbers.take((instances, 3, numbers.left // (3 * instances)), "the instances")
    return grid[source.pick(instances)]


def _section(text: str, title: str) -> Numbers:
    """The numbers between `title:` and the next line of text. An E may be an exponent, so it does not end them."""
    match = re.search(rf"^[ \t]*{title}[ \t]*:([^A-DF-Z]*?)(?=^[ \t]*[A-Za-z]|\Z)", text, re.MULTILINE)
    if match is None:
        raise InputError(f"The section '{title}:' is missing; the file may be cut off, or of another kind.")
    return numbers_between(text, *match.span(1))


def _job_values(text: str, title: str, n: int) -> Array:
    """A section with one number for each job."""
    numbers = _section(text, title)
    values = numbers.take((n,), f"the section '{title}'")
    numbers.finish()
    return values


def _setup_matrix(text: str, n: int) -> Array:
    """The last section, whose lines hold `from to time`, as a matrix. Its last row, -1, has the first setups."""
    numbers = _section(text, "Setup Times")
    lines = numbers.take((n * n, 3), "the section 'Setup Times'")
    numbers.finish()
    if "End Problem Specification" not in text:
        raise InputError(
            f"The file ends at line {numbers.line(lines.size - 1)} without its last line; it is cut off."
        )
    prev, job, time = lines.T
    valid = np.isin(prev, np.arange(-1, n)) & np.isin(job, np.arange(n)) & (prev != job)
    is_first_mention = np.zeros(len(lines), bool)
    is_first_mention[np.unique(lines[:, :2], axis=0, return_index=True)[1]] = True
    if len(bad := np.flatnonzero(~(valid & is_first_mention))):
        raise InputError(
            f"Line {numbers.line(3 * bad[0])} repeats a setup, or names a job outside 0 to {n - 1}."
        )
    setups = np.zeros((n + 1, n), lines.dtype)
    setups[prev.astype(int), job.astype(int)] = time
    return setups


def read_cicirello(source: InternalSource) -> SingleMachine:
    text = source.text
    n = _section(text, "Problem Size").count("the problem size", MOST_MATRIX_ITEMS)
    durations = _job_values(text, "Process Times", n)
    weights = _job_values(text, "Weights", n)
    due = _job_values(text, "Duedates", n)
    setups = _setup_matrix(text, n)
    objective = source.option("objective")
    return SingleMachine(
        durations, weights=weights, due=due, setups=setups[:n], first_setups=setups[n], objective=objective
    )
