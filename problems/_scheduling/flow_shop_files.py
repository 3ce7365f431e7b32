"""The readers of the kinds `flowshop`, `flowtime` and `nowait`, which take the same files."""

from meanopt.problems._formats.taillard import is_taillard, paired_times, taillard_times
from meanopt.problems._scheduling.flow_shop import FlowShop
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.problems.matrices import bare_grid
from meanopt.problems._tables.problems.shops import flowshop_from_table


def _is_or_library(source: InternalSource) -> bool:
    """Whether a line of two numbers, the jobs and the machines, stands above rows of another width."""
    if not source.input.only_numbers:
        return False
    widths = [len(line.split()) for line in source.input.first_lines(2)]
    return len(widths) == 2 and widths[0] == 2 and widths[1] != 2


def _read(source: InternalSource, default_objective: str, no_wait: bool = False) -> FlowShop:
    objective = source.option("objective") or default_objective
    if is_taillard(source):
        times = taillard_times(source)
    elif _is_or_library(source):
        times = paired_times(source.numbers())
    elif (grid := bare_grid(source)) is not None:
        times = grid
        source.note(f"a row of times for each of {len(times)} jobs, objective {objective}")
    else:
        return flowshop_from_table(source, objective, no_wait)
    return FlowShop(times, objective=objective, no_wait=no_wait)


def read_flowshop(source: InternalSource) -> FlowShop:
    """A flow shop's makespan: a table of jobs by machines, or Taillard's or OR-Library's files."""
    return _read(source, "makespan")


def read_flowtime(source: InternalSource) -> FlowShop:
    """A flow shop's total flow time: the same files as flowshop."""
    return _read(source, "flowtime")


def read_nowait(source: InternalSource) -> FlowShop:
    """The makespan of a flow shop where jobs never wait: the same files as flowshop."""
    return _read(source, "makespan", no_wait=True)
