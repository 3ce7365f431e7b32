"""Reads a table with a row for each job, for one machine or for several in parallel.

A column's *role* is what it means to the problem, such as `due`. `Table` hands the columns out by role.
"""

from typing import Any

import numpy as np

from meanopt import InputError, Lanes, Problem
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.linked_jobs import parallel_machines_problem
from meanopt.problems._scheduling.objectives import objective_or_default
from meanopt.problems._scheduling.single_machine import SingleMachine
from meanopt.problems._source.option_values import count_or_names_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.columns.column import CLOCK, DATE
from meanopt.problems._tables.columns.durations import durations_in
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.references import read_eligible_machines, read_precedences
from meanopt.problems._tables.columns.roles import is_record_of_the_past
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._tables.problems.changeovers import read_changeovers
from meanopt.problems._tables.problems.stages import read_stage_times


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
    _question_unused_dates(table, has_due=due is not None, has_release=release is not None)
    return {"weights": weights, "due": due, "release": release}


def _read_jobs(table: Table, durations: Amounts) -> tuple[Array, dict[str, Any]]:
    """The durations in the plan's unit, and the keyword arguments that one machine and several have in common."""
    timing = Timing(table, durations)
    arguments = {
        "labels": table.labels,
        **read_weights_and_dates(table, timing),
        "job_setups": timing.durations("setup"),
        **read_changeovers(table, timing),
        "precedences": read_precedences(table),
        "objective": table.source.option("objective"),
    }
    return timing.convert(durations, "the durations"), arguments | timing.options()


def _finish(table: Table, arguments: dict[str, Any], machines: str, objective_without_due: str) -> None:
    objective = objective_or_default(arguments["objective"], arguments["due"], objective_without_due)
    table.finish(f"{len(table)} jobs for {machines}, objective {objective}")


def single_machine_from_table(source: InternalSource, needs_setups: bool = False) -> SingleMachine:
    """Jobs on one machine. With `needs_setups`, it is an error if --setups is missing."""
    table = Table(source, JOBS)
    durations, arguments = _read_jobs(table, durations_in(table, table.need("duration")))
    if needs_setups and "setups" not in arguments:
        raise InputError("The kind setups needs changeover times; give them with --setups FILE.")
    if table.has("machine") and len(table.candidates("machine")[0].sample) == 1:
        table.take("machine")  # It names just the one machine, so it is no constraint.
    _finish(table, arguments, "one machine", "completion")
    return SingleMachine(durations, **arguments)


def _machines(option: Any, eligible: list[list[str]] | None) -> Any:
    """The machines' count or names, from the `option` --machines and from the machines that the jobs name.

    A count above the number of named machines adds more of them.
    """
    named = list(dict.fromkeys(name for names in eligible or () for name in names))
    if option is None:
        if not named:
            raise InputError(
                "The number of machines is not known; give --machines N, or add a column machine."
            )
        return named
    if not isinstance(option, int) or not named:
        return option
    if option < len(named):
        raise InputError(
            f"The table names {len(named)} machines, and --machines says {option}; drop it, or mend either."
        )
    more = (f"Machine {number}" for number in range(len(named) + 1, 2 * option + 1))
    return [*named, *(name for name in more if name not in named)][:option]


def machines_from_table(source: InternalSource) -> Problem | Lanes:
    """Jobs on parallel machines. Without a column of durations, each machine has its own column of times."""
    table = Table(source, JOBS)
    option = count_or_names_of(source, "machines")
    eligible = read_eligible_machines(table)
    if table.has("duration", Fit.LOOSE) and not table.has("machines"):
        times = durations_in(table, table.need("duration"))
        machines = _machines(option, eligible)
    else:
        machines, times = read_stage_times(table, blank=np.inf)
        if option not in (None, len(machines)):
            raise InputError("No column gives the duration; name it with --column duration=NAME.")
    durations, arguments = _read_jobs(table, times)
    count = len(machines) if isinstance(machines, list | tuple) else machines
    _finish(table, arguments, f"{count} machines", "makespan")
    return parallel_machines_problem(durations, machines, eligible=eligible, **arguments)
