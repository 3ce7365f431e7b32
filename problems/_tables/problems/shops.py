"""Builds job shops and flow shops, from a row for each operation or from a column for each machine."""

import graphlib
import itertools
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import MOST_ROWS
from meanopt.problems._scheduling.flow_shop import FlowShop
from meanopt.problems._scheduling.job_shop import JobShop
from meanopt.problems._scheduling.objectives import objective_or_default
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.columns.column import is_blank
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.references import read_precedences
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._tables.problems.jobs import read_weights_and_dates
from meanopt.problems._tables.problems.operations import Operations, read_operations
from meanopt.problems._tables.problems.stages import read_stage_times

_MOST_FLOW_SHOP_TIMES = 10 * MOST_ROWS  # Jobs times machines.
_ROLE_OF_ARGUMENT = {"weights": "weight", "due": "due", "release": "release"}


def _value_of_each_job(
    table: Table, routings: dict[str, list[int]], role: str, row_values: Any
) -> dict[str, Any]:
    """Each job's weight, due date or release date, which may stand in all of its rows or in just one.

    Where they differ, it has the due date of its last operation, and otherwise the value of its first.
    """
    columns = [column for column in table.sheet.columns if table.used.get(column.index) == role]
    if isinstance(row_values, np.ndarray):
        row_values = row_values.tolist()

    def has_value(row: int) -> bool:
        """A moment may take two columns, and a date counts without its time of day."""
        return row_values[row] is not None and not all(is_blank(column.cells[row]) for column in columns)

    job_values = {}
    for job, rows in routings.items():
        values = [row_values[row] for row in rows if has_value(row)]
        if values:
            job_values[job] = values[-1] if role == "due" else values[0]
        if len(set(values)) > 1:
            which = "last" if role == "due" else "first"
            table.source.findings.notice(
                f"The operations of a job differ in their {role}; only the {which} one's is used."
            )
    return job_values


def jobshop_from_table(source: InternalSource) -> JobShop:
    """A job shop from a row for each operation."""
    table = Table(source, JOBS)
    routings, machines, durations = read_operations(table)
    timing = Timing(table, durations)
    arguments: dict[str, Any] = {
        name: _value_of_each_job(table, routings, _ROLE_OF_ARGUMENT[name], row_values)
        for name, row_values in read_weights_and_dates(table, timing, blank_weight=1).items()
        if row_values is not None
    }
    times = timing.convert(durations, "the durations")
    if (setups := timing.durations("setup")) is not None:
        times = times + setups
        source.note("each setup is added to its operation")
    objective = objective_or_default(source.option("objective"), arguments.get("due"))
    table.finish(f"{len(table)} operations of {len(routings)} jobs, objective {objective}")
    if source.findings.rows is not None:  # The items of a job shop are its operations, job by job.
        source.findings.rows = source.findings.rows.reordered(
            [row for rows in routings.values() for row in rows]
        )
    operations = [(job, machines[row], times[row].item()) for job, rows in routings.items() for row in rows]
    return JobShop(operations, objective=objective, **arguments, **timing.options())


def _machine_order(operations: Operations) -> list[str]:
    """The one order in which all jobs pass the machines. Without one, it is no flow shop."""
    machines = operations.machines
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter(dict.fromkeys(machines, ()))
    for rows in operations.routings.values():
        for before, after in itertools.pairwise(rows):
            sorter.add(machines[after], machines[before])
    try:
        return list(sorter.static_order())
    except graphlib.CycleError as error:
        cycle = " and ".join(map(repr, dict.fromkeys(error.args[1])))
        raise InputError(
            f"The jobs do not all pass {cycle} once and in one order, so it is no flow shop; add a column step, or "
            "read the file with --kind jobshop."
        ) from None


def _operations_as_stages(table: Table) -> tuple[list[str], list[str], Amounts]:
    """The jobs, the machines in order, and a row of times for each job, with 0 for a machine that it skips."""
    operations = read_operations(table)
    routings, machines, durations = operations
    stage_of = {machine: stage for stage, machine in enumerate(_machine_order(operations))}
    if len(routings) * len(stage_of) > _MOST_FLOW_SHOP_TIMES:
        raise InputError(f"It has {len(routings):,} jobs on {len(stage_of):,} machines; give --kind jobshop.")
    times = np.zeros((len(routings), len(stage_of)), durations.values.dtype)
    for job, rows in enumerate(routings.values()):
        times[job, [stage_of[machines[row]] for row in rows]] = durations.values[rows]
    if len(table) < times.size:
        table.source.findings.notice(
            "Some jobs skip a machine, yet wait their turn at it; --kind jobshop lets them pass."
        )
    return list(routings), list(stage_of), durations._replace(values=times)


def flowshop_from_table(source: InternalSource, objective: str, no_wait: bool) -> FlowShop:
    """A flow shop from a column for each machine, or from a row for each operation."""
    table = Table(source, JOBS)
    row_per_operation = (
        table.has("machine") and table.has("duration", Fit.LOOSE) and not table.has("machines")
    )
    labels: list[str] | None
    if row_per_operation:
        labels, machines, times = _operations_as_stages(table)
        precedences = []
    else:
        machines, times = read_stage_times(table)
        labels = table.labels
        precedences = read_precedences(table)
    timing = Timing(table, times)
    summary = f"a flow shop of {len(times.values)} jobs, objective {objective}"
    table.finish(summary, row_per_item=not row_per_operation)
    source.findings.spare_columns = set()  # An empty column may be a machine whose formulas were not saved.
    return FlowShop(
        timing.convert(times, "the times"),
        objective=objective,
        no_wait=no_wait,
        precedences=precedences,
        labels=labels,
        machines=machines,
        **timing.options(),
    )
