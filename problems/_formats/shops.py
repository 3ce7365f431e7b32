"""The files of shops: Vallada and Ruiz's unrelated machines, and OR-Library's job shops."""

import re

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import MOST_ITEMS, Numbers
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.job_shop import JobShop
from meanopt.problems._scheduling.parallel_machines import ParallelMachines
from meanopt.problems._source.source import InternalSource

_SETUPS = re.compile(r"(?m)^[ \t]*SSD[ \t]*$")
_MACHINE = re.compile(r"(?m)^[ \t]*M(\d+)[ \t]*$")
# In OR-Library's collections: the name, a row of plus signs, a line of text, and then the numbers.
_INSTANCE = re.compile(r"(?m)^[ \t]*instance \S+[ \t]*\n\s*\+{3,}[ \t]*\n.*\n([^+]*)")


def is_vallada(source: InternalSource) -> bool:
    return bool(re.match(r"\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*\n", source.text) and _SETUPS.search(source.text))


def _part(text: str, start: int, stop: int) -> Numbers:
    return Numbers(text[start:stop], text.count("\n", 0, start) + 1)


def _pairs(numbers: Numbers, n: int, m: int) -> tuple[Array, Array]:
    """A row of m machines for each job, and a row of their times."""
    before = len(numbers.values) - numbers.left
    machines, times = numbers.take((n, m, 2), "the (machine, time) pairs").transpose(2, 0, 1)
    numbers.finish()
    if len(bad := np.flatnonzero(~np.isin(machines, np.arange(m) + (machines.min() == 1)))):
        line = numbers.line(before + 2 * bad[0])
        raise InputError(
            f"Line {line} names the machine {machines.flat[bad[0]]:g}; they run from 0 to {m - 1}."
        )
    return machines.astype(np.int64), times


def read_vallada(source: InternalSource) -> ParallelMachines:
    text, mark = source.text, _SETUPS.search(source.text)
    assert mark is not None
    numbers = _part(text, 0, mark.start())
    n, m = (
        numbers.count("the number of jobs", MOST_ITEMS),
        numbers.count("the number of machines", MOST_ITEMS),
    )
    if numbers.take((2,), "the header").tolist() != [1, m]:
        raise InputError(f"It must begin with `{n} {m} 1` and `{m}`: one stage, which has all the machines.")
    machines, times = _pairs(numbers, n, m)
    if len(jobs := np.flatnonzero((np.sort(machines) != np.arange(m)).any(axis=1))):
        raise InputError(
            f"Line {numbers.line(4 + 2 * m * jobs[0])} must list the machines 0 to {m - 1}, once each."
        )
    heads = list(_MACHINE.finditer(text, mark.end()))
    if [head[1] for head in heads] != list(map(str, range(m))) or text[mark.end() : heads[0].start()].strip():
        raise InputError(f"After SSD it needs the setups of M0 to M{m - 1} in turn; the file may be cut off.")
    setups = []
    for head, stop in zip(heads, [*(head.start() for head in heads[1:]), len(text)], strict=True):
        numbers = _part(text, head.end(), stop)
        setups.append(numbers.take((n, n), f"the setups of M{head[1]}"))
        numbers.finish()
    objective = source.option("objective") or "makespan"
    source.note(f"{n} jobs for {m} machines with setups, objective {objective}")
    durations = np.take_along_axis(times, np.argsort(machines), axis=1)
    return ParallelMachines(durations, [f"M{k}" for k in range(m)], setups=setups, objective=objective)


def has_shop_layout(source: InternalSource) -> bool:
    """Whether it is laid out as OR-Library's job shops are. So are its flow shops."""
    return source.input.only_numbers or bool(_INSTANCE.search(source.text))


def _routes(numbers: Numbers) -> tuple[Array, Array]:
    return _pairs(numbers, numbers.count("the number of jobs"), numbers.count("the number of machines"))


def _instances(source: InternalSource) -> list[Numbers]:
    if source.input.only_numbers:
        return [source.numbers()]
    return [_part(source.text, *found.span(1)) for found in _INSTANCE.finditer(source.text)]


def is_job_shop(source: InternalSource) -> bool:
    """Whether it has that layout, and some job passes all the machines in an order of its own."""
    if not has_shop_layout(source) or (
        source.input.only_numbers and len(source.input.first_lines(1)[0].split()) != 2
    ):
        return False
    try:
        machines, _ = _routes(_instances(source)[0])
    except InputError:
        return False
    return bool((np.diff(np.sort(machines)) == 1).all() and (np.diff(machines) != 1).any())


def read_job_shop(source: InternalSource) -> JobShop:
    instances = _instances(source)
    machines, times = _routes(instances[source.pick(len(instances))])
    (n, m), objective = machines.shape, source.option("objective") or "makespan"
    source.note(f"{n} jobs on {m} machines, objective {objective}")
    names = zip(
        np.repeat(range(n), m).tolist(), machines.ravel().tolist(), times.ravel().tolist(), strict=True
    )
    return JobShop([(f"J{job}", f"M{machine}", time) for job, machine, time in names], objective=objective)
