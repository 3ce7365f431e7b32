"""Matches the changeover matrix of --setups to the jobs: by their family, by their name, or by position."""

from collections.abc import Collection
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, Amounts
from meanopt.problems._tables.cells.words import indices_of
from meanopt.problems._tables.columns.column import NUMBER, TEXT, Column
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.problems.matrices import MatrixUse, off_diagonal
from meanopt.problems._tables.problems.option_matrices import read_option_file, read_option_matrix
from meanopt.problems._tables.shops.blanks import rows_with_the_value
from meanopt.problems._tables.shops.machine_changeovers import ByMachine, read_changeover_file
from meanopt.problems._tables.shops.operations import job_column


def _jobs_lack_names(file_name: str) -> InputError:
    return InputError(f"{file_name} is labelled, but the jobs have no names; add a job column.")


def _by_position(values: Array, file_name: str, job_count: int) -> Array:
    if len(values) != job_count:
        raise InputError(
            f"{file_name} has {len(values)} rows for {job_count} jobs; give one for each, or label them."
        )
    return values


def bare_setups(source: InternalSource, job_count: int) -> Array | None:
    """The matrix of --setups, if there is one, for jobs that have no names."""
    if (setups := read_option_matrix(source, "setups", MatrixUse(prefers_times=True))) is None:
        return None
    if setups.matrix.labels:
        raise _jobs_lack_names(setups.file_name)
    return _by_position(setups.matrix.values, setups.file_name, job_count)


def _cells(column: Column, jobs: list[str] | None) -> list[str]:
    """The column's cells. If rows are operations, `jobs` has each one's job, and a blank takes its job's value."""
    return [column.cells[row] for row in rows_with_the_value(column, jobs)]


def _key_column(
    table: Table, labels: list[str], file_name: str, jobs: list[str] | None
) -> tuple[Column, list[Any]]:
    """The column by which jobs are looked up among the matrix's `labels`, and each job's row in the matrix.

    It is the family, or else the name, or else any unused column whose every cell is a label.
    """
    family = table.take("family")
    others = [] if family or table.is_switched_off("family") else table.unused(TEXT, NUMBER)
    columns = [
        column
        for column in (family, table.name_column if jobs is None else job_column(table), *others)
        if column
    ]
    if not columns:
        raise _jobs_lack_names(file_name)
    for column in columns:
        if None not in (matrix_rows := indices_of(labels, _cells(column, jobs))):
            table.used.setdefault(column.index, "family")
            return column, matrix_rows
    closest = max(columns, key=lambda column: len(set(indices_of(labels, _cells(column, jobs)))))
    row = indices_of(labels, _cells(closest, jobs)).index(None)
    role = table.used.get(closest.index, "family")
    noun = "job" if role == "name" else role
    raise InputError(
        f"{table.describe_line(row).capitalize()}: {file_name} has no row for the {noun} {closest.cells[row]!r}; "
        "add it, or mend its spelling."
    )


def read_changeovers(
    table: Table, timing: Timing, finished: Collection[int], jobs: list[str] | None = None
) -> dict[str, Any]:
    """The arguments `setups` and `families`, by row, as far as --setups gives them.

    Where the rows are operations, `jobs` has each one's job, and there are always `families`. So there are if the
    `setups` go by the machine, which `settle_changeovers` must then hand out.
    """
    setups = read_option_file(table.source, "setups", read_changeover_file)
    if setups is None:
        if table.has("family"):
            table.source.findings.notice(
                "The jobs have families, but no changeover times; give those with --setups FILE."
            )
        return {}
    if finished:
        table.source.note("no changeover is counted after finished work")
    matrices, file_name = setups
    matrix = next(iter(matrices.values()))
    if matrix.unit in LENGTH:
        raise InputError(f"{file_name} is in {matrix.unit}; give times.")
    by_machine = {
        name: np.array(timing.convert(Amounts(own.values, own.unit), file_name))
        for name, own in matrices.items()
    }
    times, is_for_all = next(iter(by_machine.values())), by_machine.keys() == {""}
    if matrix.labels is None and jobs is None:
        return {"setups": _by_position(times, file_name, len(table))}
    if matrix.labels is None:
        numbers = {job: number for number, job in enumerate(dict.fromkeys(jobs or ()))}
        times, is_by_name = _by_position(times, file_name, len(numbers)), True
        matrix_rows: list[Any] = [numbers[job] for job in jobs or ()]
    else:
        column, matrix_rows = _key_column(table, list(map(str, matrix.labels)), file_name, jobs)
        is_by_name = table.used[column.index] == "name"
    if is_for_all and jobs is None and len(set(matrix_rows)) == len(matrix_rows):
        return {"setups": times[np.ix_(matrix_rows, matrix_rows)]}
    for own in by_machine.values() if is_by_name else ():
        changes = off_diagonal(own)
        # A diagonal may hold a mark such as 999, if the matrix was not made for jobs that repeat.
        if jobs is not None or (changes.size and own.diagonal().min() > changes.max()):
            np.fill_diagonal(own, 0)
    return {"setups": times if is_for_all else ByMachine(by_machine, file_name), "families": matrix_rows}
