"""The files of shops: Vallada and Ruiz's unrelated parallel machines, and OR-Library's job shops.

Both give each job as a row of (machine, time) pairs.
"""

import re

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.matrix import MOST_MATRIX_ITEMS
from meanopt.problems._formats.numbers import Numbers, numbers_between
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.job_shop import JobShop
from meanopt.problems._scheduling.parallel_machines import ParallelMachines
from meanopt.problems._source.source import InternalSource

_VALLADA_FIRST_LINE = re.compile(r"\s*\d+[ \t]+\d+[ \t]+\d+[ \t]*\n")
_VALLADA_HEADER_LENGTH = 4  # The numbers of jobs, machines and stages, and of machines again.
_SETUPS_HEADING = re.compile(r"(?m)^[ \t]*SSD[ \t]*$")
_MACHINE_HEADING = re.compile(r"(?m)^[ \t]*M(\d+)[ \t]*$")
# In OR-Library's collections: the name, a row of plus signs, a line of text, and then the numbers.
_INSTANCE = re.compile(r"(?m)^[ \t]*instance \S+[ \t]*\n\s*\+{3,}[ \t]*\n.*\n(?P<numbers>[^+]*)")


def _machines_and_times(numbers: Numbers, n: int, m: int) -> tuple[Array, Array]:
    """The remaining numbers as two arrays of n jobs by m pairs. The machines may count from 0 or from 1."""
    offset = len(numbers.values) - numbers.left
    machines, times = numbers.take((n, m, 2), "the (machine, time) pairs").transpose(2, 0, 1)
    numbers.finish()
    first_machine = 1 if machines.min() == 1 else 0
    if len(unknown := np.flatnonzero(~np.isin(machines, np.arange(m) + first_machine))):
        line = numbers.line(offset + 2 * unknown[0])
        raise InputError(
            f"Line {line} names the machine {machines.flat[unknown[0]]:g}; they run from {first_machine} to "
            f"{first_machine + m - 1}."
        )
    return machines.astype(np.int64), times


def is_vallada(source: InternalSource) -> bool:
    return bool(_VALLADA_FIRST_LINE.match(source.text) and _SETUPS_HEADING.search(source.text))


def _vallada_durations(numbers: Numbers) -> Array:
    """The part of the file above its setups, as processing times by job and machine."""
    n = numbers.count("the number of jobs", MOST_MATRIX_ITEMS)
    m = numbers.count("the number of machines", MOST_MATRIX_ITEMS)
    if numbers.take((2,), "the header").tolist() != [1, m]:
        raise InputError(f"It must begin with `{n} {m} 1` and `{m}`: one stage, which has all the machines.")
    machines, times = _machines_and_times(numbers, n, m)
    if len(bad_jobs := np.flatnonzero((np.sort(machines) != np.arange(m)).any(axis=1))):
        line = numbers.line(_VALLADA_HEADER_LENGTH + 2 * m * bad_jobs[0])
        raise InputError(f"Line {line} must list the machines 0 to {m - 1}, once each.")
    return np.take_along_axis(times, np.argsort(machines), axis=1)


def _vallada_setups(text: str, start: int, n: int, m: int) -> list[Array]:
    """Each machine's matrix of changeovers, from the text after the position `start`."""
    headings = list(_MACHINE_HEADING.finditer(text, start))
    in_turn = [heading[1] for heading in headings] == [str(machine) for machine in range(m)]
    if not in_turn or text[start : headings[0].start()].strip():
        raise InputError(f"After SSD it needs the setups of M0 to M{m - 1} in turn; the file may be cut off.")
    stops = [*(heading.start() for heading in headings[1:]), len(text)]
    setups = []
    for heading, stop in zip(headings, stops, strict=True):
        numbers = numbers_between(text, heading.end(), stop)
        setups.append(numbers.take((n, n), f"the setups of M{heading[1]}"))
        numbers.finish()
    return setups


def read_vallada(source: InternalSource) -> ParallelMachines:
    heading = _SETUPS_HEADING.search(source.text)
    assert heading is not None
    durations = _vallada_durations(numbers_between(source.text, 0, heading.start()))
    n, m = durations.shape
    setups = _vallada_setups(source.text, heading.end(), n, m)
    objective = source.option("objective") or "makespan"
    source.note(f"{n} jobs for {m} machines with setups, objective {objective}")
    return ParallelMachines(durations, [f"M{k}" for k in range(m)], setups=setups, objective=objective)


def has_shop_layout(source: InternalSource) -> bool:
    """Whether it is laid out as OR-Library's job shops are. So are its flow shops."""
    return source.input.only_numbers or bool(_INSTANCE.search(source.text))


def _instances(source: InternalSource) -> list[Numbers]:
    """The numbers of each instance in a collection, or of the only one in a bare file."""
    if source.input.only_numbers:
        return [source.numbers()]
    return [numbers_between(source.text, *match.span("numbers")) for match in _INSTANCE.finditer(source.text)]


def _routings(numbers: Numbers) -> tuple[Array, Array]:
    """For each job of an instance, the machines that it passes in turn, and its times on them."""
    n = numbers.count("the number of jobs")
    m = numbers.count("the number of machines")
    return _machines_and_times(numbers, n, m)


def is_job_shop(source: InternalSource) -> bool:
    """Whether it has that layout, every job passes every machine once, and not all pass them first to last."""
    if not has_shop_layout(source):
        return False
    if source.input.only_numbers and len(source.input.first_lines(1)[0].split()) != 2:
        return False
    try:
        machines, _ = _routings(_instances(source)[0])
    except InputError:
        return False
    passes_each_once = (np.diff(np.sort(machines)) == 1).all()
    is_flow_shop = (np.diff(machines) == 1).all()
    return bool(passes_each_once and not is_flow_shop)


def read_job_shop(source: InternalSource) -> JobShop:
    instances = _instances(source)
    machines, times = _routings(instances[source.pick(len(instances))])
    n, m = machines.shape
    objective = source.option("objective") or "makespan"
    source.note(f"{n} jobs on {m} machines, objective {objective}")
    operations = [
        (f"J{job}", f"M{machine}", time)
        for job in range(n)
        for machine, time in zip(machines[job].tolist(), times[job].tolist(), strict=True)
    ]
    return JobShop(operations, objective=objective)
