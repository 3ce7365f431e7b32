"""Reads a list of jobs, for one machine or several."""

from typing import Any

import numpy as np

from meanopt import InputError, Lanes, Problem
from meanopt.problems._formats.numbers import Matrix
from meanopt.problems._scheduling.linked_jobs import share_jobs
from meanopt.problems._scheduling.single_machine import SingleMachine
from meanopt.problems._source.option_values import lanes_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, Amounts
from meanopt.problems._tables.cells.words import places_of
from meanopt.problems._tables.columns.column import CLOCK, DATE, NUMBER, TEXT, Column
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.links import eligible_in, precedences_in
from meanopt.problems._tables.columns.roles import is_record_of_the_past
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing, durations_in
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._tables.problems.companions import companion
from meanopt.problems._tables.problems.matrices import Wanted
from meanopt.problems._tables.problems.stages import stage_times


def bare_setups(source: InternalSource, n: int) -> Any:
    """The changeovers for jobs without names."""
    if (found := companion(source, "setups", Wanted(timed=True))) is None:
        return None
    if found[0].labels:
        raise InputError(f"{found[1]} is labelled, but the jobs have no names; add a job column.")
    return _by_position(*found, n)


def _by_position(matrix: Matrix, name: str, n: int) -> Any:
    if len(matrix.values) != n:
        raise InputError(
            f"{name} has {len(matrix.values)} rows for {n} jobs; give one for each, or label them."
        )
    return matrix.values


def _looked_up_by(table: Table, labels: list[str], name: str) -> tuple[Column, list[Any]]:
    """The family, or else the name, or else any column whose every cell is a label. With each job's row."""
    family = table.take("family")
    others = [] if family or table.is_off("family") else table.unused(TEXT, NUMBER)
    columns = [column for column in (family, table.name_column, *others) if column]
    for column in columns:
        if None not in (rows := places_of(labels, column.cells)):
            table.used.setdefault(column.index, "family")
            return column, rows
    if not columns:
        raise InputError(f"{name} is labelled, but the jobs have no names; add a job column.")
    column = max(columns, key=lambda column: len(set(places_of(labels, column.cells))))
    lacking, noun = (
        column.cells[places_of(labels, column.cells).index(None)],
        table.used.get(column.index, "family"),
    )
    raise InputError(
        f"{name} has no row for the {'job' if noun == 'name' else noun} {lacking!r}; add it, or mend its spelling."
    )


def _changeovers(table: Table, timing: Timing) -> dict[str, Any]:
    source = table.source
    if (found := companion(source, "setups", Wanted(diagonal=True, timed=True))) is None:
        if table.has("family"):
            source.findings.doubt(
                "The jobs have families, but no changeover times; give those with --setups FILE."
            )
        return {}
    matrix, name = found
    if matrix.unit in LENGTH:
        raise InputError(f"{name} is in {matrix.unit}; give times.")
    matrix = matrix._replace(values=timing.convert(Amounts(matrix.values, matrix.unit), name))
    if matrix.labels is None:
        return {"setups": _by_position(matrix, name, len(table))}
    column, rows = _looked_up_by(table, list(map(str, matrix.labels)), name)
    if len(set(rows)) == len(rows):
        return {"setups": matrix.values[np.ix_(rows, rows)]}
    values = np.array(matrix.values)
    apart = values[~np.eye(len(values), dtype=bool)]
    if table.used[column.index] == "name" and apart.size and values.diagonal().min() > apart.max():
        np.fill_diagonal(values, 0)  # A mark such as 999, in a matrix that was not made for repeats.
    return {"setups": values, "families": rows}


def targets_in(table: Table, timing: Timing, blank_weight: float | None = None) -> dict[str, Any]:
    """The weight, due date and release date of each row, where the table has them."""
    found = {
        "weights": table.optional("weight", blank_weight),
        "due": timing.moments("due", closing=True),
        "release": timing.moments("release"),
    }
    if table.fit("weight") == Fit.HINT:
        name = table.claims["weight"][0].column.name
        table.source.findings.doubt(
            f"The column {name!r} is not used; if more means more urgent, give --column weight={name!r}."
        )
    for column in table.unused(DATE, CLOCK):
        if not is_record_of_the_past(column) and not table.is_claimed(column) and "due" not in table.chosen:
            if found["due"] is None and column.type == DATE:
                table.question(column, "due")
            elif found["release"] is None and "release" not in table.chosen:
                table.source.findings.doubt(
                    f"The times in {column.name!r} are not used; if they matter, give --column release={column.name!r} "
                    "or another role."
                )
    return found


def _arguments(table: Table, main: Amounts) -> tuple[Any, dict[str, Any]]:
    timing = Timing(table, main)
    arguments = {
        "labels": table.labels,
        **targets_in(table, timing),
        "job_setups": timing.durations("setup"),
        **_changeovers(table, timing),
        "precedences": precedences_in(table),
        "objective": table.source.option("objective"),
    }
    return timing.convert(main, "the durations"), arguments | timing.options()


def _finish(table: Table, arguments: dict[str, Any], machines: str, default: str) -> None:
    objective = arguments["objective"] or (default if arguments["due"] is None else "tardiness")
    table.finish(f"{len(table)} jobs for {machines}, objective {objective}")


def machine_from_table(source: InternalSource, needs_setups: bool = False) -> SingleMachine:
    table = Table(source, JOBS)
    durations, arguments = _arguments(table, durations_in(table, table.need("duration")))
    if needs_setups and "setups" not in arguments:
        raise InputError("The kind setups needs changeover times; give them with --setups FILE.")
    if table.has("machine") and len(table.claims["machine"][0].column.sample) == 1:
        table.take("machine")
    _finish(table, arguments, "one machine", "completion")
    return SingleMachine(durations, **arguments)


def _park(given: Any, eligible: list[list[str]] | None) -> Any:
    """The machines: those that the table names, and as many more as --machines asks for."""
    named = list(dict.fromkeys(name for own in eligible or () for name in own))
    if not named and given is None:
        raise InputError("The number of machines is not known; give --machines N, or add a column machine.")
    if not isinstance(given, int) or not named:
        return named if given is None else given
    if given < len(named):
        raise InputError(
            f"The table names {len(named)} machines, and --machines says {given}; drop it, or mend either."
        )
    spare = (f"Machine {k}" for k in range(len(named) + 1, 2 * given + 1) if f"Machine {k}" not in named)
    return [*named, *spare][:given]


def machines_from_table(source: InternalSource) -> Problem | Lanes:
    """Without a column of durations, each machine has its own column of times."""
    table, given = Table(source, JOBS), lanes_of(source, "machines")
    eligible = eligible_in(table)
    if table.has("duration", Fit.LOOSE) and not table.has("machines"):
        main, machines = durations_in(table, table.need("duration")), _park(given, eligible)
    else:
        machines, main = stage_times(table, np.inf)
        if given not in (None, len(machines)):
            raise InputError("No column gives the duration; name it with --column duration=NAME.")
    durations, arguments = _arguments(table, main)
    count = len(machines) if isinstance(machines, list | tuple) else machines
    _finish(table, arguments, f"{count} machines", "makespan")
    return share_jobs(durations, machines, eligible=eligible, **arguments)
