"""Reads a table with a row for each operation: its job, its machine and its duration."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns.column import Column, is_blank
from meanopt.problems._tables.columns.durations import durations_in
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.roles import names_jobs
from meanopt.problems._tables.columns.table import Table


class Operations(NamedTuple):
    """The operations of a shop, each known by its row in the table."""

    routings: dict[str, list[int]]  # Each job's rows, in the order in which they are done.
    machines: list[str]  # Each row's machine.
    durations: Amounts  # Each row's duration.


def _columns_of_jobs(table: Table) -> list[Column]:
    return [claim.column for claim in table.claims.get("name", ()) if names_jobs(claim)]


def _job_column(table: Table) -> Column | None:
    """The column that says whose operation a row is. Beside one called job, one called name is the operation's."""
    return next(iter(_columns_of_jobs(table)), table.name_column)


def _first_spellings(column: Column) -> list[str]:
    """The cells, with names that differ only in case or spacing spelled as at their first mention."""
    spellings: dict[str, str] = {}
    return [spellings.setdefault(name_key(cell), str(cell)) for cell in column.cells]


def _job_of_each_row(column: Column) -> list[str]:
    """A blank cell goes on with the job above."""
    jobs, job = [], ""
    for cell in _first_spellings(column):
        job = cell or job
        jobs.append(job)
    return jobs


def _varies_within_a_job(jobs: list[str], column: Column) -> bool:
    pairs = {(job, cell) for job, cell in zip(jobs, column.cells, strict=True) if cell}
    return len(pairs) > len({job for job, _ in pairs})


def is_operations(table: Table) -> bool:
    """Whether rows that share a job's name are its operations, and not separate orders for the same product."""
    column = _job_column(table)
    if column is None or not (table.has("machine") and table.has("duration", Fit.LOOSE)):
        return False
    jobs = _job_of_each_row(column)
    machines = table.candidates("machine")[0].cells
    row_counts = Counter(jobs)
    if len(row_counts) == len(jobs) or len(set(machines)) == 1 or any(map(is_blank, machines)):
        return False
    if table.has("step"):
        return True
    for role in ("due", "release", "weight"):
        if table.has(role) and _varies_within_a_job(jobs, table.candidates(role)[0]):
            return False
    most_jobs_repeat = 2 * sum(count > 1 for count in row_counts.values()) >= len(row_counts)
    return most_jobs_repeat or (column in _columns_of_jobs(table) and "product" not in column.words)


def read_operations(table: Table) -> Operations:
    """A job's operations are done in the order of the column `step`, or else in that of the rows."""
    if (job_column := _job_column(table)) is None:
        raise InputError("No column gives the job; name it with --column job=NAME.")
    table.used[job_column.index] = "name"
    machine_column = table.need("machine")
    durations = durations_in(table, table.need("duration"))
    steps = table.take_numbers("step")
    jobs = _job_of_each_row(job_column)
    remedy = "give each operation its job and one machine"
    if "" in jobs:
        table.refuse(jobs.index(""), job_column, "one name", remedy)
    for row, cell in enumerate(machine_column.cells):
        if not cell or "," in cell:
            table.refuse(row, machine_column, "one name", remedy)
    routings: dict[str, list[int]] = {job: [] for job in jobs}
    rows = range(len(table)) if steps is None else np.argsort(steps, kind="stable").tolist()
    for row in rows:
        routings[jobs[row]].append(row)
    return Operations(routings, _first_spellings(machine_column), durations)
