"""Reads how much work each row is: a duration, or a quantity with a time for one piece or with a rate."""

from collections.abc import Collection

import numpy as np

from meanopt import InputError
from meanopt.problems._inputs import Array
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.columns.column import Column, is_blank
from meanopt.problems._tables.columns.durations import without_float_error
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.per_piece import time_unit_in, with_plain_unit
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.technical_names import is_standard_value
from meanopt.problems._tables.columns.unit_columns import durations_with_units
from meanopt.problems._tables.shops.blanks import rows_with_the_value
from meanopt.problems._tables.shops.machine_file import rate_of_machines
from meanopt.problems._tables.shops.machine_speeds import unit_of_rate
from meanopt.problems._tables.shops.rates import times_at_rates
from meanopt.problems._tables.shops.standard_values import (
    base_quantities,
    has_base_quantity,
    is_machine_time,
    labour_beside,
    notice_standard_values,
    with_manual_work,
)


def refuse_blank_times(table: Table, column: Column, exempt: Collection[int]) -> None:
    """Only the `exempt` rows may have no time in this column."""
    for row, cell in enumerate(column.cells):
        if is_blank(cell) and row not in exempt:
            table.refuse(row, column, "a number", "put a plain number there")


def role_of_times(table: Table) -> str | None:
    """The role of the column that gives the table's own times, if it has one."""
    return next((role for role in ("duration", "piece", "rate") if table.has(role, Fit.LOOSE)), None)


def machine_rate(table: Table) -> Column | None:
    """The column of the table of machines that gives the times, where this table has only quantities."""
    has_only_quantities = table.has("quantity", Fit.LOOSE) and not (
        role_of_times(table) or table.has("machines")
    )
    return rate_of_machines(table.source) if has_only_quantities else None


def has_times(table: Table, least: Fit = Fit.LOOSE) -> bool:
    """Whether one column says how long each row takes."""
    goes_by_piece = len(table.candidates("piece")) == 1 or table.has("rate")
    has_quantity = table.has("quantity", Fit.LOOSE) or table.is_switched_off("quantity")
    return (
        table.has("duration", least)
        or (goes_by_piece and (has_quantity or table.source.options.kind_given))
        or machine_rate(table) is not None
    )


def _quantities(table: Table, column: Column, finished: Collection[int], jobs: list[str] | None) -> Array:
    """A job's quantity may stand in just one of its rows, and a finished row needs none."""
    values = table.amounts(column, blank=np.nan).values.astype(float)[rows_with_the_value(column, jobs)]
    for row in np.flatnonzero(~(values >= 0)).tolist():
        if row not in finished:
            table.refuse(row, column, "a quantity", "give the number of pieces")
        values[row] = 0
    return values


def for_quantities(
    table: Table, per_piece: Amounts, origin: Column, finished: Collection[int], jobs: list[str] | None = None
) -> Amounts:
    """The times for all the pieces of each row.

    `origin` is the column that gave `per_piece`, and `jobs` has each row's job, if rows are operations.
    """
    if (column := table.take("quantity", Fit.LOOSE)) is None:
        name = (table.candidates("piece") or table.candidates("rate") or table.candidates("duration"))[0].name
        if not table.is_switched_off("quantity"):
            table.source.findings.ask(
                f"The column {name!r} goes by the piece, but none gives the quantity; name it with --column "
                "quantity=NAME, or take each row for one piece with --column quantity="
            )
        return per_piece
    quantities = _quantities(table, column, finished, jobs) / base_quantities(table, origin)
    table.source.note(f"the times are per piece, and {column.name!r} says how many pieces")
    times = per_piece.values.T
    products = np.where(np.isinf(times), np.inf, np.nan_to_num(times, posinf=0) * quantities).T
    return per_piece._replace(values=without_float_error(products))


def _ask_if_per_piece(table: Table, duration: Column) -> None:
    """A routing serves orders of any size, so a bare duration in it may well be for one piece. So may SAP's."""
    joined = table.sheet.joined
    is_in_routing = joined and duration.index >= joined.first_column
    has_base = has_base_quantity(table)
    is_exported = is_standard_value(duration.name) or (
        is_machine_time(duration)
        and any(own.words == ("operation", "quantity") for own in table.candidates("quantity"))
    )
    if has_base and is_exported and table.fit("duration") == Fit.CHOSEN:
        table.source.findings.notice(
            f"The times in {duration.name!r} are taken for whole operations; if they are for the base quantity, give "
            f"--column piece={duration.name!r} instead."
        )
    may_be = is_in_routing or has_base or is_exported
    if may_be and table.has("quantity") and table.fit("duration") != Fit.CHOSEN:
        table.source.findings.ask(
            f"The times in {duration.name!r} may be for {'the base quantity' if has_base else 'one piece'} or for a "
            f"whole order; say which with --column piece={duration.name!r} or --column duration={duration.name!r}."
        )


def read_work(table: Table, finished: set[int], jobs: list[str] | None = None) -> Amounts:
    """Each row's duration. That of a `finished` row may be blank. `jobs` is as in `for_quantities`."""
    if rate := machine_rate(table):
        # A piece counts as one unit of time, which `Floor` then scales by each machine's factor.
        return for_quantities(table, Amounts(np.ones(len(table)), unit_of_rate(rate)), rate, finished, jobs)
    role = next((role for role in ("piece", "rate") if table.has(role)), "duration")
    if role != "duration" and table.has("duration") and table.fit(role) != Fit.CHOSEN:
        name, role = table.candidates(role)[0].name, "duration"
        if table.has("quantity") and table.fit("duration") != Fit.CHOSEN:
            table.source.findings.notice(
                f"The durations are used, and not {name!r}; for that give --column duration="
            )
    column = table.need(role)
    labour = labour_beside(table, column)
    manual = {row for row, cell in enumerate(labour.cells) if not is_blank(cell)} if labour else set()
    refuse_blank_times(table, column, finished | manual)
    if role == "rate":
        if time_unit_in(column, role) is None:
            raise InputError(f"The rate {column.name!r} has no unit of time; head it as in pieces per hour.")
        open_rows = (row for row in range(len(table)) if row not in finished)
        times = times_at_rates(table, column, open_rows, "give the pieces that are made in that time")
        return for_quantities(table, times, column, finished, jobs)
    plain = with_plain_unit(column, role) if role == "piece" else column
    times = with_manual_work(table, durations_with_units(table, plain, blank=0), labour)
    if table.fit(role) != Fit.CHOSEN:
        notice_standard_values(table, column)
    is_for_base = has_base_quantity(table) and is_machine_time(column) and table.fit(role) != Fit.CHOSEN
    if role == "piece" or is_for_base:
        return for_quantities(table, times, column, finished, jobs)
    _ask_if_per_piece(table, column)
    return times
