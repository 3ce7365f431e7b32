"""Reads which operations wait for which: each for its job's previous one, or for what a column `after` names.

That column may name a step of the same job, an operation by its own id, a job and its step, or a whole job.
"""

import re
from collections.abc import Collection

from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns.column import DURATION, NUMBER, TEXT, Column
from meanopt.problems._tables.columns.fitting import match_name
from meanopt.problems._tables.columns.references import predecessor_columns, predecessors_in
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._tables.shops.operations import Step, job_column, say_that_rows_are_steps

Key = tuple[str, int]  # A job, and the index of one of its steps. The index WHOLE_JOB stands for all of them.
WHOLE_JOB = -1
_LAG_NAME = re.compile(
    r"\b(move|transfer|transport|queue|wait|waiting|lag|qtime|liegezeit|transportzeit|wartezeit)\b"
)


class _PredecessorLookup:
    """Finds the step or the job that a name in the column `after` stands for. `cells` has each row's step name."""

    def __init__(self, steps: dict[str, list[Step]], cells: list[str]) -> None:
        self._in_job: dict[tuple[str, str], list[Key]] = {}
        self._anywhere: dict[str, list[Key]] = {}
        for job, own in steps.items():
            for index, step in enumerate(own):
                if not (name := name_key(cells[step.rows[0]])):
                    continue
                self._in_job.setdefault((job, name), []).append((job, index))
                for spelling in (name, *(name_key(f"{job}{mark}{name}") for mark in "-./:_ ")):
                    self._anywhere.setdefault(spelling, []).append((job, index))
        self._jobs = {name_key(name): job for job in steps for name in (f"job {job}", job)}
        self.known = self._anywhere.keys() | self._jobs.keys()

    def find(self, name: str, asking: Key) -> Key | None:
        for found in (self._in_job.get((asking[0], name), []), self._anywhere.get(name, [])):
            if len(found) == 1 and found[0] != asking:
                return found[0]
        return (self._jobs[name], WHOLE_JOB) if self._jobs.get(name, asking[0]) != asking[0] else None

    def may_be_a_job(self, name: str, asking: Key, found: Key) -> bool:
        """Whether a step that was `found` may as well be another job. An earlier step of the same job is meant."""
        is_earlier = found[0] == asking[0] and found[1] < asking[1]
        return name in self._jobs and self._jobs[name] not in (asking[0], found[0]) and not is_earlier


def _named_in(table: Table, column: Column, steps: dict[str, list[Step]]) -> dict[Key, list[Key]]:
    """The predecessors that this column gives each step.

    Each column that may name the steps is tried, and the one that leaves the fewest names unknown is used.
    """
    by_role = [own for own in table.sheet.columns if table.used.get(own.index) in ("step", "machine")]
    others = [
        own
        for own in table.unused(TEXT, NUMBER)
        if own is not job_column(table) and (own in table.candidates("name") or match_name(own, JOBS["step"]))
    ]
    namings = [*sorted(by_role, key=lambda own: table.used[own.index] != "step"), *others, None]
    if (joined := table.sheet.joined) and column.index < joined.first_column:
        namings = [None]  # An order waits for orders.
    readings = []
    for naming in namings:
        names = _PredecessorLookup(steps, naming.cells if naming else [""] * len(table))
        found = [
            (row, (job, index), name, names.find(name, (job, index)))
            for job, own in steps.items()
            for index, step in enumerate(own)
            for row in step.rows
            for name in predecessors_in(column.cells[row], names.known)
        ]
        readings.append((naming, names, found))
    naming, names, found = min(readings, key=lambda reading: sum(before is None for *_, before in reading[2]))
    waits: dict[Key, list[Key]] = {}
    for row, key, name, before in found:
        if before is None:
            remedy = "name a step of this job, another job, or both as in A-10"
            table.refuse(row, column, "one other step or job", remedy)
        if names.may_be_a_job(name, key, before):
            remedy = f"for the step write {before[0]}-{name}, and for the job write job {name}"
            table.refuse(row, column, "clearly a step or a job", remedy)
        waits.setdefault(key, []).append(before)
    if naming:
        table.used.setdefault(naming.index, "step name")
    return waits


def read_waits(table: Table, steps: dict[str, list[Step]]) -> dict[Key, list[Key]]:
    """What each step waits for. Where a job's rows name steps of that job, a row that names none waits for none."""
    named: dict[Key, list[Key]] = {
        (job, index): [] for job, own in steps.items() for index in range(len(own))
    }
    for column in predecessor_columns(table):
        for key, befores in _named_in(table, column, steps).items():
            named[key] += befores
    branching = {job for (job, _), befores in named.items() if any(other == job for other, _ in befores)}
    if branching:
        table.source.note("where a job's steps name what they are after, the others wait for nothing")
    elif table.has("after"):
        say_that_rows_are_steps(table, steps)
    for job, own in steps.items():
        if job not in branching:
            for later in range(1, len(own)):
                named[job, later].append((job, later - 1))
    awaited = {before for (job, _), befores in named.items() for before in befores if before[0] == job}

    def steps_of(key: Key) -> list[Key]:
        last = ((key[0], index) for index in range(len(steps[key[0]])) if (key[0], index) not in awaited)
        return list(last) if key[1] == WHOLE_JOB else [key]

    return {key: [step for before in befores for step in steps_of(before)] for key, befores in named.items()}


def notice_lags(table: Table) -> None:
    """Say so if a column looks like a time between two steps, which a shop does not have."""
    for column in table.unused(NUMBER, DURATION):
        if _LAG_NAME.search(" ".join(column.words)):
            table.source.findings.notice(
                f"The column {column.name!r} is not used: a step may start as soon as the one before ends. To plan a "
                "time between them, make it a step of its own."
            )


def waits_among_open_steps(waits: dict[Key, list[Key]], open_steps: Collection[Key]) -> dict[Key, list[Key]]:
    """The waits of the steps that are not finished. One that waited for a finished step waits for what that did."""

    def open_ones(befores: list[Key]) -> list[Key]:
        seen, pending = dict[Key, None](), list(befores)
        while pending:
            if (before := pending.pop()) not in seen:
                seen[before] = None
                if before not in open_steps:
                    pending += waits[before]
        return [before for before in seen if before in open_steps]

    return {key: open_ones(waits[key]) for key in open_steps}
