"""Reads a table with a row for each operation: its job, its step and its machine."""

import itertools
import re
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from meanopt import InputError
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns.column import NUMBER, TEXT, Column, is_blank
from meanopt.problems._tables.columns.fitting import Claim, Fit, match_name
from meanopt.problems._tables.columns.name_evidence import names_jobs
from meanopt.problems._tables.columns.references import listed_in
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._tables.shops.blanks import filled_down
from meanopt.problems._tables.shops.saved_plan import item_column
from meanopt.problems._tables.shops.step_numbers import rising_numbers, step_ranks
from meanopt.problems._tables.shops.work import has_times

# Over text, these headers name the places that work passes, and so its machines.
_STAGE_NAME = re.compile(
    r"\b(stage|process|phase|department|dept|workshop|section|cell|abteilung|stufe|etapa|fase)\b"
)
_NUMBERED = re.compile(r"(\D*)(\d{1,9})")  # A machine's name such as M07.


class Step(NamedTuple):
    """One operation of a job."""

    name: Hashable  # Its number, or its name as a `name_key`, or "" if the table names no steps.
    rows: list[int]  # Several are alternative ways to do it.


def _columns_of_jobs(table: Table) -> list[Column]:
    return [claim.column for claim in table.claims.get("name", ()) if names_jobs(claim)]


def job_column(table: Table) -> Column | None:
    """The column that says whose operation a row is. Beside one called job, one called name is the operation's."""
    columns = [*_columns_of_jobs(table), table.name_column]
    if saved_items := item_column(table):
        columns = [
            own
            for own in (*columns, *table.candidates("name"), *table.unused(TEXT))
            if own is not saved_items
        ]
    return next(iter(columns), None)


def _job_of_each_row(column: Column) -> list[str]:
    """A blank cell means the job above. Names that differ only in case or spacing are one job."""
    spellings: dict[str, str] = {}
    return filled_down([spellings.setdefault(name_key(cell), str(cell)) for cell in column.cells])


def _varies_within_a_job(jobs: list[str], column: Column) -> bool:
    pairs = {(job, cell) for job, cell in zip(jobs, column.cells, strict=True) if cell}
    return len(pairs) > len({job for job, _ in pairs})


def _is_sequence(jobs: list[str], column: Column) -> bool:
    """Whether in every job its numbers rise through the same values, as 10, 20, 30 do. One may repeat."""
    routings = rising_numbers(column, jobs)
    values = sorted({number for own in routings for number in own})
    is_regular = len({later - earlier for earlier, later in itertools.pairwise(values)}) == 1
    return is_regular and all(sorted(set(own)) == values[: len(set(own))] for own in routings)


def is_headed_as_steps(column: Column) -> bool:
    return bool((match := match_name(column, JOBS["step"])) and match.fit <= Fit.QUALIFIED)


def _has_separate_orders(table: Table, jobs: list[str]) -> bool:
    """Whether rows that share a name differ in what only a whole job has."""
    roles = ("due", "release", "weight", "quantity")
    return any(table.has(role) and _varies_within_a_job(jobs, table.candidates(role)[0]) for role in roles)


def step_column(table: Table, jobs: list[str]) -> Column | None:
    """The column that numbers or names each job's steps, by its header or else by its shape."""
    if table.has("step") or table.is_switched_off("step"):
        return next(iter(table.best_candidates("step")), None)
    machine = table.candidates("machine")[:1]
    free = [
        own
        for own in table.unused(NUMBER, TEXT)
        if not table.is_claimed(own) and own is not job_column(table)
    ]
    if len(set(jobs)) > 1 and has_times(table) and not _has_separate_orders(table, jobs):
        for column in free + [own for own in machine if is_headed_as_steps(own)]:
            if _is_sequence(jobs, column):
                return column
    return next((own for own in free if is_headed_as_steps(own) and _varies_within_a_job(jobs, own)), None)


def _stage_column(table: Table, jobs: list[str]) -> Column | None:
    """Without a column of machines, one of stages by name that several jobs pass."""
    if table.has("machine") or table.is_switched_off("machine"):
        return None
    for column in table.unused(TEXT):
        is_stages = _STAGE_NAME.search(" ".join(column.words)) and not table.is_claimed(column)
        if is_stages and len(column.sample) < len(jobs) and _varies_within_a_job(jobs, column):
            return column
    return None


def has_steps(table: Table) -> bool:
    """Whether jobs repeat, and a column tells their rows apart as steps."""
    jobs = _job_of_each_row(column) if (column := job_column(table)) else []
    if len(set(jobs)) == len(jobs):
        return False
    steps = step_column(table, jobs)
    return bool(steps and _varies_within_a_job(jobs, steps)) or bool(
        _stage_column(table, jobs) and not _has_separate_orders(table, jobs)
    )


def is_operations(table: Table) -> bool:
    """Whether rows that share a job's name are its operations, and not separate orders for the same product."""
    if (column := job_column(table)) is None or not has_times(table):
        return False
    if has_steps(table):
        return True
    jobs = _job_of_each_row(column)
    row_counts = Counter(jobs)
    machines = table.candidates("machine")[0].cells if table.has("machine") else []
    if len(row_counts) == len(jobs) or len(set(machines)) < 2 or any(map(is_blank, machines)):
        return False
    if table.has("step"):
        return True
    if _has_separate_orders(table, jobs):
        return False
    most_jobs_repeat = 2 * sum(count > 1 for count in row_counts.values()) >= len(row_counts)
    return most_jobs_repeat or (column in _columns_of_jobs(table) and "product" not in column.words)


def read_jobs(table: Table) -> list[str]:
    """Each row's job."""
    if (column := job_column(table)) is None:
        raise InputError("No column gives the job; name it with --column job=NAME.")
    table.used[column.index] = "name"
    if "" in (jobs := _job_of_each_row(column)):
        table.refuse(jobs.index(""), column, "one name", "give each operation its job and one machine")
    return jobs


def take_machine_column(table: Table, jobs: list[str], may_be_any: bool) -> Column | None:
    """The column of the operations' machines. Without one, it asks what the steps run on, unless that `may_be_any`."""
    if stages := _stage_column(table, jobs):
        table.claims["machine"] = [Claim(stages, Fit.VAGUE)]
        table.source.note(f"took each of {stages.name!r} for a machine")
    if table.has("machine", Fit.LOOSE) or not ((steps := step_column(table, jobs)) or may_be_any):
        return table.need("machine")
    if steps and not may_be_any:
        raise InputError(
            f"The rows are the steps of jobs, but no column gives their machine. If each of {steps.name!r} is a "
            f"machine, give --column machine={steps.name!r}. If all share one machine, or several alike, give "
            "--machines 1 or their number. If another column has it, give --column machine=NAME."
        )
    return None


def _are_awaited_together(table: Table, rows: tuple[int, int]) -> bool:
    """Whether another step is after both their machines, which makes them two branches and no choice."""
    if not table.has("machine"):
        return False
    machines = {name_key(table.candidates("machine")[0].cells[row]) for row in rows}
    cells = (cell for column in table.candidates("after") for cell in column.sample)
    return len(machines) == 2 and any(machines <= set(listed_in(cell)) for cell in cells)


def rows_in_turn(table: Table, jobs: list[str]) -> list[tuple[int, Hashable]]:
    """All rows by their steps' numbers, or else as they stand, each with the name of its `Step`."""
    if (column := step_column(table, jobs)) is None:
        named_by = job_column(table)
        are_operations = named_by and {"op", "operation"}.intersection(named_by.words)
        return [(row, name_key(job) if are_operations else "") for row, job in enumerate(jobs)]
    if column is job_column(table):  # Each job is one step, and its rows are a choice.
        return [(row, name_key(job)) for row, job in enumerate(jobs)]
    column = table.take("step") or column
    table.used.setdefault(column.index, "step")
    if (ranks := step_ranks(table, column)) is None:
        return list(enumerate(map(name_key, column.cells)))
    return sorted(enumerate(ranks), key=lambda pair: pair[1])


def _ask_about_unlike_quantities(table: Table, choices: list[list[int]]) -> None:
    """Two ways to do one step make the same pieces, so rows that do not are more likely two steps."""
    for column in [own for own in table.sheet.columns if table.used.get(own.index) == "quantity"]:
        for rows in choices:
            if len({name_key(column.cells[row]) for row in rows if not is_blank(column.cells[row])}) > 1:
                lines = " and ".join(map(table.describe_line, rows[:2]))
                table.source.findings.ask(
                    f"{lines.capitalize()} share a job and a step, as a choice does, but differ in {column.name!r}; "
                    "give them one quantity, or if all are to be done, a column that numbers them with --column "
                    "step=NAME."
                )
                return


def _lists_machines_by_number(table: Table, jobs: list[str]) -> bool:
    """Whether each job has one row for each of some numbered machines, in rising order, and the jobs differ in which.

    That is how a table of what can be made where is written. Routes seldom follow the machines' numbers.
    """
    column = next((own for own in table.sheet.columns if table.used.get(own.index) == "machine"), None)
    names = [_NUMBERED.fullmatch(cell) for cell in column.cells] if column else [None]
    if not all(names) or len({name[1] for name in names if name}) > 1:
        return False
    numbers: dict[str, list[int]] = {}
    for job, name in zip(jobs, filter(None, names), strict=True):
        numbers.setdefault(job, []).append(int(name[2]))
    routes = {tuple(own) for own in numbers.values() if len(own) > 1}
    return len(routes) > 1 and all(list(own) == sorted(set(own)) for own in routes)


def say_that_rows_are_steps(table: Table, steps: dict[str, list[Step]], may_ask: bool = False) -> None:
    """Without a column of steps, a job's rows may be the machines that can each do all of it."""
    column = job_column(table)
    has_unnamed_steps = any(len(own) > 1 and own[0].name == "" for own in steps.values())
    if (
        column is None
        or not has_unnamed_steps
        or "step" in table.used.values()
        or table.is_switched_off("step")
    ):
        return
    as_job = "" if table.sheet.joined else f"--column job={column.name!r} "
    choice = f"if they are machines to choose from, give {as_job}--column step={column.name!r}"
    is_by_piece = not {"rate", "piece"}.isdisjoint(table.used.values())
    if not (may_ask and is_by_piece and _lists_machines_by_number(table, _job_of_each_row(column))):
        table.source.note(f"a job's rows are its steps, in the file's order ({choice})")
    elif table.source.options.kind_given:
        table.source.findings.notice(f"A job's rows are taken for its steps in turn; {choice}.")
    else:
        table.source.findings.ask(
            f"A job has rows for several machines, and no column gives their step; {choice}, and if it passes "
            "them all in turn, give --column step="
        )


def read_steps(table: Table, jobs: list[str], ways: list[object]) -> dict[str, list[Step]]:
    """Each job's steps, by their numbers, or else in the order of the rows.

    Rows that share a job and a step are a choice, if they differ in `ways`, which has each row's machines and
    resources. Where steps have names instead of numbers, only neighbouring rows can share one. If the rows are named as
    operations, each name is one step.
    """
    steps: dict[str, list[Step]] = {job: [] for job in jobs}
    for row, name in rows_in_turn(table, jobs):
        own = steps[jobs[row]]
        if (
            own
            and own[-1].name == name != ""
            and all(ways[row] != ways[other] for other in own[-1].rows)
            and not _are_awaited_together(table, (row, own[-1].rows[0]))
        ):
            own[-1].rows.append(row)
        else:
            own.append(Step(name, [row]))
    if choices := [step.rows for own in steps.values() for step in own if len(step.rows) > 1]:
        _ask_about_unlike_quantities(table, choices)
        table.source.note("rows that share a job and a step are a choice")
    if not table.has("after"):  # That may order the rows otherwise, so `read_waits` says it.
        say_that_rows_are_steps(table, steps, may_ask=True)
    return steps
