"""Builds a job shop from a row for each operation, or from a column of times for each machine."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.job_shop import JobShop
from meanopt.problems._scheduling.objectives import objective_or_default
from meanopt.problems._scheduling.operation import Operation
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns.column import TEXT, is_blank
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._tables.shops.building import conflicts_by_line, keep_rows, notice_work_under_way
from meanopt.problems._tables.shops.changeovers import read_changeovers
from meanopt.problems._tables.shops.floor import Floor
from meanopt.problems._tables.shops.jobs import read_weights_and_dates
from meanopt.problems._tables.shops.machine_changeovers import settle_changeovers
from meanopt.problems._tables.shops.operations import (
    Step,
    is_headed_as_steps,
    job_column,
    read_jobs,
    read_steps,
    take_machine_column,
)
from meanopt.problems._tables.shops.progress import Progress
from meanopt.problems._tables.shops.resources import question_unknown_resources, read_resources
from meanopt.problems._tables.shops.routings import join_routings
from meanopt.problems._tables.shops.saved_plan import (
    count_saved_as_used,
    item_column,
    saved_choices,
    saved_columns,
)
from meanopt.problems._tables.shops.stages import read_stage_times, stage_columns
from meanopt.problems._tables.shops.waits import Key, notice_lags, read_waits, waits_among_open_steps
from meanopt.problems._tables.shops.work import has_times, read_work

_ROLE_OF_ARGUMENT = {"weights": "weight", "due": "due", "release": "release"}


class _Work(NamedTuple):
    """Where each row can be done, and how long that takes."""

    machines: list[list[str]]  # Each row's machines or groups. With a column of times for each, all of those.
    times: Amounts  # One for each row, or a row with one for each machine, which is inf where it has none.
    is_row_a_job: bool = False  # Whether those machines are its stages, and no choice.


def _value_of_each_job(
    table: Table, steps: dict[str, list[Step]], role: str, row_values: Any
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
    for job, own in steps.items():
        values = [row_values[row] for step in own for row in step.rows if has_value(row)]
        if values:
            job_values[job] = values[-1] if role == "due" else values[0]
        if len(set(values)) > 1:
            which = "last" if role == "due" else "first"
            table.source.findings.notice(
                f"The operations of a job differ in their {role}; only the {which} one's is used."
            )
    return job_values


def _has_times_by_machine(table: Table) -> bool:
    """Whether each machine has its own column of times."""
    if table.has("machines"):
        return True
    names_machines = table.has("machine") and table.candidates("machine")[0] is not saved_columns(table).get(
        "machine"
    )
    return not has_times(table) and not names_machines and len(stage_columns(table)) > 1


def _without_zeros(table: Table, times: Array) -> Array:
    """Among machines to choose from, a time of 0 beside a longer one says that the machine cannot do the step."""
    cannot = (times == 0) & ((times > 0) & (times < np.inf)).any(axis=1, keepdims=True)
    if not cannot.any():
        return times
    table.source.note("a time of 0 means that the machine cannot do the step")
    return np.where(cannot, np.inf, times)


def _refuse_saved_stages(table: Table, jobs: list[str], times: Array) -> None:
    """A saved plan repeats a job's row for each of its stages, which would now pass for steps with a choice."""
    if item_column(table) and len(set(zip(jobs, map(tuple, times.tolist()), strict=True))) == len(set(jobs)):
        raise InputError(
            "It is a saved plan that repeats each job's times for all of its stages; solve the table that it was "
            "made from, and give this one with --initial."
        )


def _work_by_machine(table: Table, floor: Floor, jobs: list[str], progress: Progress) -> _Work:
    """From a column of times for each machine. They are a choice if the rows are steps, and else a job's stages."""
    has_steps = table.take("step") or any(map(is_headed_as_steps, table.unused(TEXT)))
    is_row_a_job = not has_steps and len(set(jobs)) == len(jobs)
    headers, times = read_stage_times(table, np.inf, progress.finished, jobs)
    if not has_steps and not is_row_a_job:
        _refuse_saved_stages(table, jobs, times.values)
    if not is_row_a_job:
        headers, times = floor.in_service(headers, times)
        values = _without_zeros(table, times.values).astype(float)
        keys = np.array(list(map(name_key, headers)))
        for row, cell in saved_choices(table, "machine", progress.staying).items():
            if name_key(cell) in keys:
                values[row, keys != name_key(cell)] = np.inf
        if saved := saved_columns(table).get("machine"):
            table.used.setdefault(saved.index, "kept machine")
        times = times._replace(values=values)
    spellings = {name_key(name): name for name in floor.known_names}
    return _Work(
        [[spellings.get(name_key(header), header) for header in headers]] * len(table), times, is_row_a_job
    )


def _read_work(table: Table, floor: Floor, jobs: list[str], progress: Progress) -> _Work:
    if _has_times_by_machine(table):
        return _work_by_machine(table, floor, jobs, progress)
    column = take_machine_column(table, jobs, may_be_any=floor.is_given)
    machines = floor.choices(column, progress, splits_at_and=False)
    for row, names in enumerate(machines):
        if column and is_blank(column.cells[row]) and not floor.is_given and row not in progress.finished:
            remedy = "give each operation its job and one machine, or a list to choose from"
            table.refuse(row, column, "one name", remedy)
        if len(names) > 1:
            table.source.note("a list of machines is a choice")
    return _Work(machines, read_work(table, progress.finished, jobs))


def _rows_still_open(steps: dict[str, list[Step]], progress: Progress) -> dict[Key, list[int]]:
    """The rows of each step that is not finished. A row that is done ends its step, and a cancelled one only itself."""
    open_rows = {}
    for job, own in steps.items():
        for index, step in enumerate(own):
            rows = [row for row in step.rows if row not in progress.cancelled]
            if rows and progress.finished.isdisjoint(rows):
                open_rows[job, index] = rows
    return open_rows


def _setups(table: Table, timing: Timing, running: Iterable[int]) -> Array:
    """What the column `setup` adds to each row. The setup of a `running` row lies before its time."""
    if (setups := timing.durations("setup")) is None:
        return np.zeros(len(table), np.int64)
    table.source.note("each setup is added to its operation")
    return np.where(np.isin(np.arange(len(table)), list(running)), 0, setups)


def _machines_and_duration(table: Table, row: int, machines: list[str], times: Array) -> tuple[Any, Any]:
    """A row's `machine` and `duration`, as an `Operation` takes them."""
    if times.ndim == 1:
        return machines or None, times[row].item()
    by_machine = {
        name: time for name, time in zip(machines, times[row].tolist(), strict=True) if time < np.inf
    }
    if not by_machine:
        raise InputError(
            f"{table.describe_line(row).capitalize()} has no time on any machine in service; give it one."
        )
    return by_machine, None


def _fill_in_jobs(table: Table, jobs: list[str]) -> None:
    """Fill in the blank cells of jobs. A saved plan reorders the rows, so a blank could not mean the job above."""
    column = job_column(table)
    assert column is not None
    for cells, job in zip(table.sheet.rows, jobs, strict=True):
        cells[column.index] = cells[column.index] or job
    table.values.pop(column.index, None)


def _stages_in_turn(operation: Operation) -> list[Operation]:
    """The operations of a row that is a whole job, with a column for each stage. Only the first has its fixed start."""
    fields = {"operator": operation.operator, "tool": operation.tool, "family": operation.family}
    return [
        Operation(operation.job, name, time, fixed_start=None if number else operation.fixed_start, **fields)
        for number, (name, time) in enumerate(operation.machine.items())
    ]


def jobshop_from_table(source: InternalSource) -> JobShop:
    if "routings" in source.options.given:
        join_routings(source)
    table = Table(source, JOBS)
    floor, progress, jobs = Floor(table), Progress(table), read_jobs(table)
    work = _read_work(table, floor, jobs, progress)
    resources = read_resources(table, progress.staying)
    steps = read_steps(table, jobs, list(zip(work.machines, resources, strict=True)))
    timing = Timing(table, durations := progress.left_of(work.times))
    open_rows = _rows_still_open(steps, progress)
    open_steps = {job: steps[job] for job, _ in open_rows}
    arguments: dict[str, Any] = {
        name: _value_of_each_job(table, open_steps, _ROLE_OF_ARGUMENT[name], row_values)
        for name, row_values in read_weights_and_dates(table, timing, blank_weight=1).items()
        if row_values is not None
    }
    fixed_starts = progress.fixed_starts(timing)
    running = (row for row in progress.under_way if fixed_starts[row] == 0)
    times, setups = timing.convert(durations, "the durations"), _setups(table, timing, running)
    times = (times.T + setups).T
    arguments |= read_changeovers(table, timing, progress.finished, jobs)
    families = arguments.pop("families", [None] * len(table))
    waits = waits_among_open_steps(read_waits(table, steps), open_rows)
    arguments |= timing.options() | floor.arguments(
        [name for names in work.machines for name in names], timing
    )
    settle_changeovers(source, arguments)
    arguments["objective"] = objective_or_default(source.option("objective"), arguments.get("due"))
    if table.sheet.joined:
        table.used.setdefault(table.sheet.joined.product_column, "product")
    count_saved_as_used(table)
    notice_lags(table)
    question_unknown_resources(table, [jobs, list(map(tuple, work.machines))])

    if work.is_row_a_job:
        arguments["precedences"] = [
            (before[0], job) for (job, _), befores in waits.items() for before in befores
        ]
    operations, rows = [], []
    for (job, index), own in open_rows.items():
        for row in own:
            machine, duration = _machines_and_duration(table, row, work.machines[row], times)
            fields = {"family": families[row], "fixed_start": fixed_starts[row], **resources[row]}
            operation = Operation(job, machine, duration, step=index, after=waits[job, index], **fields)
            added = _stages_in_turn(operation) if work.is_row_a_job else [operation]
            operations += [floor.at_speeds(one, setups[row].item()) for one in added]
            rows += [row] * len(added)
    first_rows = rows
    if not work.is_row_a_job:
        first_rows = [min(progress.staying.intersection(own) or own) for own in open_rows.values()]
    table.finish(
        f"{len(first_rows)} operations of {len(open_steps)} jobs, objective {arguments['objective']}"
    )
    with conflicts_by_line(table, first_rows):
        shop = JobShop(operations, **arguments)
    notice_work_under_way(table, shop._shop, first_rows)
    _fill_in_jobs(table, jobs)
    finished_jobs = {jobs[row] for row in progress.finished}
    keep_rows(table, [rows[option.row] for option in shop._options], finished_jobs, open_rows.values())
    return shop
