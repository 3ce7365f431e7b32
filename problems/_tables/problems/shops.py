"""Reads flow shops and job shops: a column for each machine, or a row for each operation."""

import graphlib
import itertools
from collections import Counter
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import MOST_ROWS
from meanopt.problems._scheduling.flow_shop import FlowShop
from meanopt.problems._scheduling.job_shop import JobShop
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns.column import Column, is_nothing
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.links import precedences_in
from meanopt.problems._tables.columns.roles import is_job_name
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing, durations_in
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._tables.problems.jobs import targets_in
from meanopt.problems._tables.problems.stages import stage_times

Routes = dict[str, list[int]]  # Each job's rows, in the order of its operations.


def _job_column(table: Table) -> Column | None:
    """Beside a job, a column called name is the operation's."""
    jobs = (claim.column for claim in table.claims.get("name", ()) if is_job_name(claim))
    return next(jobs, table.name_column)


def _spelled_alike(column: Column) -> list[str]:
    spelled: dict[str, str] = {}
    return [spelled.setdefault(name_key(cell), str(cell)) for cell in column.cells]


def _jobs_of(column: Column) -> list[str]:
    """A blank goes on with the job above."""
    above = ""
    return [above := cell or above for cell in _spelled_alike(column)]


def is_operations(table: Table) -> bool:
    """Jobs repeat. Where they have due dates too, a repeat may be a second order, so more must speak for it."""
    column = _job_column(table)
    if column is None or not (table.has("machine") and table.has("duration", Fit.LOOSE)):
        return False
    jobs, machines = _jobs_of(column), table.claims["machine"][0].column.cells
    counts = Counter(jobs)
    if len(counts) == len(jobs) or len(set(machines)) == 1 or any(map(is_nothing, machines)):
        return False
    if table.has("step"):
        return True
    for role in filter(table.has, ("due", "release", "weight")):
        cells = table.claims[role][0].column.cells
        given = {(job, cell) for job, cell in zip(jobs, cells, strict=True) if cell}
        if len(given) > len({job for job, _ in given}):
            return False
    named = any(claim.column is column and is_job_name(claim) for claim in table.claims.get("name", ()))
    return 2 * sum(count > 1 for count in counts.values()) >= len(counts) or (
        named and "product" not in column.words
    )


def _routes(table: Table) -> tuple[Routes, list[str], Amounts]:
    """Also each row's machine and duration."""
    if (job := _job_column(table)) is None:
        raise InputError("No column gives the job; name it with --column job=NAME.")
    table.used[job.index], machine = "name", table.need("machine")
    durations, steps = durations_in(table, table.need("duration")), table.optional("step")
    jobs = _jobs_of(job)
    for column, cells in ((job, jobs), (machine, machine.cells)):
        for row in (row for row, cell in enumerate(cells) if not cell or (column is machine and "," in cell)):
            table.refuse(row, column, "one name", "give each operation its job and one machine")
    routes: Routes = {name: [] for name in jobs}
    for row in range(len(table)) if steps is None else np.argsort(steps, kind="stable").tolist():
        routes[jobs[row]].append(row)
    return routes, _spelled_alike(machine), durations


def _by_job(table: Table, routes: Routes, role: str, values: Any) -> dict[str, Any]:
    """A job's value may stand in each of its rows or in one. Of several, it has the last due date and first release."""
    cells = next(column for column in table.sheet.columns if table.used.get(column.index) == role).cells
    values, found = values.tolist() if isinstance(values, np.ndarray) else values, {}
    for job, rows in routes.items():
        if given := [values[row] for row in rows if not is_nothing(cells[row])]:
            found[job] = given[-1 if role == "due" else 0]
        if len(set(given)) > 1:
            which = "last" if role == "due" else "first"
            table.source.findings.doubt(
                f"The operations of a job differ in their {role}; only the {which} one's is used."
            )
    return found


def jobshop_from_table(source: InternalSource) -> JobShop:
    table = Table(source, JOBS)
    routes, machines, main = _routes(table)
    timing = Timing(table, main)
    given = targets_in(table, timing, blank_weight=1)
    targets: dict[str, Any] = {
        name: _by_job(table, routes, name.removesuffix("s"), own)
        for name, own in given.items()
        if own is not None
    }
    durations, setups = timing.convert(main, "the durations"), timing.durations("setup")
    if setups is not None:
        source.note("each setup is added to its operation")
    times = (durations if setups is None else durations + setups).tolist()
    objective = source.option("objective") or ("tardiness" if "due" in targets else "makespan")
    table.finish(f"{len(table)} operations of {len(routes)} jobs, objective {objective}")
    order = [row for rows in routes.values() for row in rows]
    source.findings.rows = source.findings.rows and source.findings.rows.reordered(order)
    operations = [(job, machines[row], times[row]) for job, rows in routes.items() for row in rows]
    return JobShop(operations, objective=objective, **targets, **timing.options())


def _line_of(routes: Routes, machines: list[str]) -> list[str]:
    """The one order in which all jobs pass the machines."""
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter(dict.fromkeys(machines, ()))
    for rows in routes.values():
        for before, after in itertools.pairwise(rows):
            sorter.add(machines[after], machines[before])
    try:
        return list(sorter.static_order())
    except graphlib.CycleError as error:
        raise InputError(
            f"The jobs do not all pass {' and '.join(map(repr, dict.fromkeys(error.args[1])))} once and in one order, "
            "so it is no flow shop; add a column step, or give --kind jobshop."
        ) from None


def _stages_of_operations(table: Table) -> tuple[list[str], list[str], Amounts]:
    routes, machines, durations = _routes(table)
    line = {name: k for k, name in enumerate(_line_of(routes, machines))}
    if len(routes) * len(line) > 10 * MOST_ROWS:
        raise InputError(f"It has {len(routes):,} jobs on {len(line):,} machines; give --kind jobshop.")
    times = np.zeros((len(routes), len(line)), durations.values.dtype)
    for job, rows in enumerate(routes.values()):
        times[job, [line[machines[row]] for row in rows]] = durations.values[rows]
    if len(table) < times.size:
        table.source.findings.doubt(
            "Some jobs skip a machine, yet wait their turn at it; --kind jobshop lets them pass."
        )
    return list(routes), list(line), durations._replace(values=times)


def flowshop_from_table(source: InternalSource, objective: str, no_wait: bool) -> FlowShop:
    table, labels, pairs = Table(source, JOBS), None, []
    if operations := table.has("machine") and table.has("duration", Fit.LOOSE) and not table.has("machines"):
        labels, machines, times = _stages_of_operations(table)
    else:
        machines, times = stage_times(table)
        labels, pairs = table.labels, precedences_in(table)
    timing = Timing(table, times)
    table.finish(f"a flow shop of {len(times.values)} jobs, objective {objective}", not operations)
    source.findings.spare_columns = set()  # Any column may have been a machine's.
    return FlowShop(
        timing.convert(times, "the times"),
        objective=objective,
        no_wait=no_wait,
        precedences=pairs,
        labels=labels,
        machines=machines,
        **timing.options(),
    )
