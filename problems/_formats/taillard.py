"""Flow shops as Taillard published them, and as OR-Library's rows of (machine, time) pairs."""

import re

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import Numbers
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource

# Five whole numbers on a line between two lines of text.
_TAILLARD = re.compile(r"\A\s*[^\d\s].*\n\s*(?:\d+[ \t]+){4}\d+[ \t]*\n\s*[^\d\s]")


def is_taillard(source: InternalSource) -> bool:
    return bool(_TAILLARD.match(source.text))


def taillard_times(source: InternalSource) -> Array:
    numbers, blocks = Numbers(re.sub(r"(?m)^[ \t]*[^\d\s-].*$", "", source.text)), []
    while numbers.left:
        n, m = numbers.count("the number of jobs"), numbers.count("the number of machines")
        numbers.take((3,), "the seed and the bounds")
        blocks.append(numbers.take((m, n), "the processing times").T)
    return blocks[source.pick(len(blocks))]


def paired_times(numbers: Numbers) -> Array:
    n, m = numbers.count("the number of jobs"), numbers.count("the number of machines")
    pairs = numbers.take((n, m, 2), "the (machine, time) pairs")
    numbers.finish()
    if len(jobs := np.flatnonzero((pairs[:, :, 0] != np.arange(m)).any(axis=1))):
        line = numbers.line(2 + 2 * m * jobs[0])
        raise InputError(f"Line {line}: job {jobs[0]} does not pass the machines 0 to {m - 1} in order.")
    return pairs[:, :, 1]
