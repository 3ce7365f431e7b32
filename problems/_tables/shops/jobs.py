"""Reads a table with a row for each job, for one machine or for several in parallel."""

from typing import Any

import numpy as np

from meanopt import InputError, Lanes, Problem
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.job_shop import JobShop
from meanopt.problems._scheduling.objectives import objective_or_default
from meanopt.problems._scheduling.operation import Operation
from meanopt.problems._scheduling.parallel_machines import ParallelMachines
from meanopt.problems._scheduling.single_machine import SingleMachine
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.columns.column import CLOCK, DATE, TEXT
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.headers import is_record_of_the_past
from meanopt.problems._tables.columns.references import read_precedences
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._tables.shops.building import conflicts_by_line, keep_rows, notice_work_under_way
from meanopt.problems._tables.shops.changeovers import read_changeovers
from meanopt.problems._tables.shops.closed import ClosedOption
from meanopt.problems._tables.shops.floor import Floor
from meanopt.problems._tables.shops.machine_changeovers import settle_changeovers
from meanopt.problems._tables.shops.progress import Progress
from meanopt.problems._tables.shops.resources import has_shared_resources, read_resources, resource_columns
from meanopt.problems._tables.shops.saved_plan import count_saved_as_used
from meanopt.problems._tables.shops.saved_times import count_saved_times_as_used
from meanopt.problems._tables.shops.stages import read_stage_times
from meanopt.problems._tables.shops.work import has_times, read_work


def _question_unused_dates(table: Table, has_due: bool, has_release: bool) -> None:
    """Dates or clock times under an unknown name may be due dates or release dates."""
    if "due" in table.chosen:
        return
    for column in table.unused(DATE, CLOCK):
        if is_record_of_the_past(column) or table.is_claimed(column):
            continue
        if not has_due and column.type == DATE:
            table.question(column, "due")
        elif not has_release and "release" not in table.chosen:
            table.source.findings.notice(
                f"The times in {column.name!r} are not used; if they matter, give --column release={column.name!r} "
                "or another role."
            )


def _notice_priorities_in_words(table: Table) -> None:
    """Words such as high and low do not say how much more one job matters than another."""
    for column in table.unused(TEXT):
        if any(word.startswith(("prio", "urgen")) for word in column.words) and len(set(column.cells)) > 1:
            table.source.findings.notice(
                f"The column {column.name!r} is not used, as it has words; to use it, add a column weight with "
                "numbers, where more means more urgent."
            )
            return


def read_weights_and_dates(table: Table, timing: Timing, blank_weight: float | None = None) -> dict[str, Any]:
    """The arguments `weights`, `due` and `release`, each with a value for every row, or `None` without a column."""
    weights = table.take_numbers("weight", blank_weight)
    due = timing.moments("due", closing=True)
    release = timing.moments("release")
    if table.fit("weight") == Fit.HINT:  # A priority may run either way.
        name = table.candidates("weight")[0].name
        table.source.findings.notice(
            f"The column {name!r} is not used; if more means more urgent, give --column weight={name!r}."
        )
    elif weights is None and not table.is_switched_off("weight"):
        _notice_priorities_in_words(table)
    _question_unused_dates(table, has_due=due is not None, has_release=release is not None)
    return {"weights": weights, "due": due, "release": release}


class OpenJobs:
    """The rows that are still to be planned, each as one job.

    Attributes:
        rows: Their indices in the table.
    """

    def __init__(self, table: Table) -> None:
        self._table, self.progress = table, Progress(table)
        self.rows = [row for row in range(len(table)) if row not in self.progress.finished]

    def only(self, by_row: Any) -> Any:
        """Their entries of a list or an array, which may be `None`."""
        if by_row is None or len(self.rows) == len(self._table):
            return by_row
        return by_row[self.rows] if isinstance(by_row, np.ndarray) else [by_row[row] for row in self.rows]

    def precedences(self) -> list[tuple[int, int]]:
        job_of = {row: job for job, row in enumerate(self.rows)}
        return [
            (job_of[a], job_of[b]) for a, b in read_precedences(self._table) if a in job_of and b in job_of
        ]

    def fixed_starts(self, timing: Timing) -> list[Any] | None:
        starts = self.only(self.progress.fixed_starts(timing))
        return starts if any(start is not None for start in starts) else None

    def keep_rows(self, job_of_item: Any = None) -> None:
        """Say which row each item has. By default the items are the jobs."""
        labels = self._table.labels or []
        finished = {label for row, label in enumerate(labels) if row in self.progress.finished}
        rows = self.rows if job_of_item is None else [self.rows[job] for job in job_of_item]
        keep_rows(self._table, rows, finished)


def _read_jobs(table: Table, jobs: OpenJobs, durations: Amounts) -> tuple[Array, dict[str, Any], Timing]:
    """The durations in the plan's unit, and the keyword arguments that one machine and several have in common."""
    timing = Timing(table, durations := jobs.progress.left_of(durations))
    by_row = {
        "labels": table.labels,
        **read_weights_and_dates(table, timing),
        "job_setups": timing.durations("setup"),
    }
    arguments = {name: jobs.only(values) for name, values in by_row.items()} | read_changeovers(
        table, timing, jobs.progress.finished
    )
    if "families" in arguments:
        arguments["families"] = jobs.only(arguments["families"])
    elif "setups" in arguments:
        arguments["setups"] = jobs.only(jobs.only(arguments["setups"]).T).T
    arguments |= {
        "fixed_starts": jobs.fixed_starts(timing),
        "precedences": jobs.precedences(),
        "objective": table.source.option("objective"),
    }
    times = jobs.only(timing.convert(durations, "the durations"))
    count_saved_times_as_used(table, dict(zip(jobs.rows, times, strict=True)), timing.unit)
    return times, arguments | timing.options(), timing


def _finish(
    table: Table, count: int, arguments: dict[str, Any], machines: str, objective_without_due: str
) -> None:
    objective = objective_or_default(arguments["objective"], arguments["due"], objective_without_due)
    count_saved_as_used(table)
    table.finish(f"{count} jobs for {machines}, objective {objective}")


def single_machine_from_table(source: InternalSource, needs_setups: bool = False) -> SingleMachine:
    """Jobs on one machine. With `needs_setups`, it is an error if --setups is missing."""
    table = Table(source, JOBS)
    jobs, closed_option = OpenJobs(table), ClosedOption(source)
    durations, arguments, timing = _read_jobs(table, jobs, read_work(table, jobs.progress.finished))
    if needs_setups and "setups" not in arguments:
        raise InputError("The kind setups needs changeover times; give them with --setups FILE.")
    names = table.candidates("machine")[0].sample if table.has("machine") else []
    if len(names) == 1:
        table.take("machine")  # It names just the one machine, so it is no constraint.
    settle_changeovers(source, arguments, names[0] if len(names) == 1 else "")
    for column in resource_columns(table, "operator")[:1]:
        if len(column.sample) > 1:
            source.findings.notice(
                f"One machine does all the jobs; if each of {column.name!r} works on their own, give --column "
                f"machine={column.name!r}."
            )
    closed = [
        closure.span for closure in closed_option.closures(names if len(names) == 1 else [], timing.unit)
    ]
    _finish(table, len(durations), arguments, "one machine", "completion")
    jobs.keep_rows()
    with conflicts_by_line(table, jobs.rows):
        problem = SingleMachine(durations, closed=closed or None, **arguments)
    notice_work_under_way(table, problem._machine, jobs.rows)
    return problem


def _as_job_shop(
    durations: Array,
    eligible: list[list[str]] | None,
    resources: list[dict[str, Any]],
    arguments: dict[str, Any],
) -> JobShop:
    """Jobs that wait for each other or share an operator, from the arguments of `ParallelMachines`."""
    count, names = len(durations), [machine.name for machine in arguments["machines"]]
    labels = arguments.pop("labels") or [str(job) for job in range(count)]
    setups, fixed_starts = (arguments.pop(name) for name in ("job_setups", "fixed_starts"))
    operations = []
    for job, times in enumerate(durations.tolist()):
        choice = eligible[job] if eligible and eligible[job] else names
        all_times = (
            dict(zip(names, times, strict=True)) if durations.ndim == 2 else dict.fromkeys(choice, times)
        )
        by_machine = {name: time for name, time in all_times.items() if name in choice and time < np.inf}
        if not by_machine:
            raise InputError(
                f"No machine can do job {labels[job]!r}; give it a time on one that is eligible."
            )
        setup, fixed_start = (None if values is None else values[job] for values in (setups, fixed_starts))
        fields = {"setup": setup, "fixed_start": fixed_start, "label": labels[job], **resources[job]}
        operations.append(Operation(labels[job], by_machine, **fields))
    arguments["precedences"] = [(labels[a], labels[b]) for a, b in arguments["precedences"]]
    return JobShop(operations, **arguments)


def machines_from_table(source: InternalSource) -> Problem | Lanes:
    """Jobs on parallel machines. Without a column of durations, each machine has its own column of times."""
    table = Table(source, JOBS)
    floor, jobs = Floor(table), OpenJobs(table)
    progress, column = jobs.progress, table.take("machine")
    eligible = jobs.only(floor.choices(column, progress, splits_at_and=True)) if column else None
    if has_times(table) and not table.has("machines"):
        times = read_work(table, progress.finished)
        named = [name for names in eligible or () for name in names]
    else:
        named, times = floor.in_service(*read_stage_times(table, np.inf, progress.finished))
    durations, arguments, timing = _read_jobs(table, jobs, times)
    arguments |= (
        floor.arguments(named, timing) if durations.ndim == 1 else floor.arguments_for_columns(named, timing)
    )
    settle_changeovers(source, arguments)
    if floor.time_factors:
        durations = floor.on_each_machine(durations, arguments["machines"])
        eligible = eligible and list(map(floor.members, eligible))
    is_shop = arguments["precedences"] or has_shared_resources(table)
    resources = jobs.only(read_resources(table, progress.staying)) if is_shop else []
    _finish(table, len(durations), arguments, f"{len(arguments['machines'])} machines", "makespan")
    with conflicts_by_line(table, jobs.rows):
        if is_shop:
            shop = _as_job_shop(durations, eligible, resources, arguments)
            notice_work_under_way(table, shop._shop, jobs.rows)
            jobs.keep_rows([option.row for option in shop._options])
            return shop
        machines = ParallelMachines(durations, eligible=eligible, **arguments)
    if progress.staying:
        notice_work_under_way(table, machines._group.as_one_shop((), np.arange(len(jobs.rows))), jobs.rows)
    jobs.keep_rows()
    return machines
