"""Flow shops as Taillard published them, and as OR-Library's rows of (machine, time) pairs."""

import re

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import Numbers
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource

# Five whole numbers (jobs, machines, seed and two bounds) on a line between two lines of text.
_HEADER = re.compile(r"\A\s*[^\d\s].*\n\s*(?:\d+[ \t]+){4}\d+[ \t]*\n\s*[^\d\s]")
_LINE_OF_TEXT = re.compile(r"(?m)^[ \t]*[^\d\s-].*$")


def is_taillard(source: InternalSource) -> bool:
    return bool(_HEADER.match(source.text))


def taillard_times(source: InternalSource) -> Array:
    """The times by job and machine of the instance that the user picks. The file has a row for each machine."""
    numbers = Numbers(_LINE_OF_TEXT.sub("", source.text))
    instances = []
    while numbers.left:
        n = numbers.count("the number of jobs")
        m = numbers.count("the number of machines")
        numbers.take((3,), "the seed and the bounds")
        instances.append(numbers.take((m, n), "the processing times").T)
    return instances[source.pick(len(instances))]


def is_orlib_flow_shop(source: InternalSource) -> bool:
    """Whether a line of two numbers, the jobs and the machines, stands above rows of numbers of another width."""
    if not source.input.only_numbers:
        return False
    widths = [len(line.split()) for line in source.input.first_lines(2)]
    return len(widths) == 2 and widths[0] == 2 and widths[1] != 2


def paired_times(numbers: Numbers) -> Array:
    """The times by job and machine in OR-Library's layout, where every job must list the machines in order."""
    n = numbers.count("the number of jobs")
    m = numbers.count("the number of machines")
    machines, times = numbers.take((n, m, 2), "the (machine, time) pairs").transpose(2, 0, 1)
    numbers.finish()
    if len(bad_jobs := np.flatnonzero((machines != np.arange(m)).any(axis=1))):
        line = numbers.line(2 + 2 * m * bad_jobs[0])
        raise InputError(f"Line {line}: job {bad_jobs[0]} does not pass the machines 0 to {m - 1} in order.")
    return times
