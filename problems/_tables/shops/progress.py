"""Reads which rows are finished, which are under way, and which have a fixed start."""

import re
from typing import Any

import numpy as np

from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.columns import marks
from meanopt.problems._tables.columns.column import CLOCK, DATE, DURATION, NUMBER, TEXT, Column, is_blank
from meanopt.problems._tables.columns.durations import without_float_error
from meanopt.problems._tables.columns.fitting import Claim, Fit, match_name
from meanopt.problems._tables.columns.headers import listed_names
from meanopt.problems._tables.columns.job_evidence import is_percentage
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import Timing
from meanopt.problems._tables.columns.vocabulary import JOBS
from meanopt.problems._time.clock import Clock

# Headers of a start that counts only in the rows that are marked as under way or as fixed.
_ACTUAL_START = re.compile(r"(actual start|started|ist start)\b.*")
_PLANNED_START = re.compile(r"(plan )*(start|begin)( \w+)?")
_FLAGS_OF_BEGINNING = {"started", "running", "progress"}


class Progress:
    """How far the work of each row has come. Make it before the `Timing`, which must know of every column of dates.

    Attributes:
        finished: The rows that are done or cancelled, and so are not planned.
        cancelled: Those of them that are cancelled.
        under_way: The rows that have begun.
        staying: The rows that have begun or have a fixed start, and so stay where they are.
    """

    def __init__(self, table: Table) -> None:
        self._table = table
        self.finished: set[int] = set()
        self.cancelled: set[int] = set()
        self.under_way: set[int] = set()
        self._share_done = np.zeros(len(table))
        self._read_status()
        flag = next((own for own in table.candidates("fixed") if self._is_flag(own)), None)
        self._marked = self.under_way | set(marks.marked_rows(flag, marks.YES) if flag else ())
        self._start = self._start_column() if self._marked else None
        if flag and (self._start or not marks.has_mark(flag, marks.YES)):
            table.used[flag.index] = "fixed"
        elif flag:
            table.source.findings.ask(
                f"The column {flag.name!r} marks rows as fixed, but none says when they start; add a column fixed "
                "start, or leave it out with --column fixed="
            )
        table.claims["fixed"] = [claim for claim in table.claims.get("fixed", ()) if claim.column is not flag]
        starts = table.candidates("fixed")[0].cells if table.has("fixed") else []
        self.staying = (
            self._marked.union(row for row, cell in enumerate(starts) if not is_blank(cell)) - self.finished
        )

    @staticmethod
    def _is_flag(column: Column) -> bool:
        return marks.is_yes_or_no(column) and (column.type == TEXT or len(column.words) == 1)

    def _rows_by_status(self, column: Column) -> tuple[list[int], list[int]]:
        """The rows that a column marks as finished, and those that it marks as under way."""
        if is_percentage(column) and not marks.is_yes_or_no(column):
            numbers = np.array(
                [0 if is_blank(cell) else float(cell.strip("% ").replace(",", ".")) for cell in column.cells]
            )
            are_shares = numbers.max() <= 1 and not any("%" in cell for cell in column.sample)
            self._share_done = shares = np.minimum(1, numbers if are_shares else numbers / 100)
            return np.flatnonzero(shares == 1).tolist(), np.flatnonzero((shares > 0) & (shares < 1)).tolist()
        if marks.is_yes_or_no(column):
            rows = marks.marked_rows(column, marks.YES)
            return ([], rows) if _FLAGS_OF_BEGINNING.intersection(column.words) else (rows, [])
        known = marks.FINISHED | marks.CANCELLED | marks.UNDER_WAY | marks.NOT_BEGUN
        if unknown := [cell for cell in column.sample if not marks.is_marked(cell, known)]:
            self._table.source.findings.notice(
                f"Rows with {listed_names(unknown)} in {column.name!r} are planned; if they should not be, write "
                "done or in progress there, or delete them."
            )
        finished = marks.marked_rows(column, marks.FINISHED | marks.CANCELLED)
        return finished, marks.marked_rows(column, marks.UNDER_WAY)

    def _read_status(self) -> None:
        table = self._table
        for column in (claim.column for claim in table.claims.get("status", ()) if claim.fit <= Fit.VAGUE):
            finished, under_way = self._rows_by_status(column)
            if len(self.finished.union(finished)) == len(table):
                table.source.findings.notice(
                    f"No row is still open in {column.name!r}, so all are planned anew."
                )
                self._share_done[:] = 0
                continue
            table.used[column.index] = "status"
            self.finished.update(finished)
            self.cancelled.update(marks.marked_rows(column, marks.CANCELLED))
            self.under_way.update(under_way)
        self.under_way -= self.finished
        if self.finished:
            table.source.note(f"left out {len(self.finished)} finished")

    def _start_column(self) -> Column | None:
        table = self._table
        columns = [own for own in table.unused(NUMBER, DURATION, CLOCK, DATE) if not table.is_claimed(own)]
        actual, planned = (
            [own for own in columns if name.fullmatch(" ".join(own.words))]
            for name in (_ACTUAL_START, _PLANNED_START)
        )
        planned.sort(key=lambda own: -own.words.count("plan"))  # The latest saved plan comes first.
        if not (actual or planned) or table.is_switched_off("fixed"):
            return None
        column = (actual or planned)[0]
        table.claims["start"], table.used[column.index] = [Claim(column, Fit.VAGUE)], "start"
        return column

    def left_of(self, durations: Amounts) -> Amounts:
        """The durations, less the percentage that is done."""
        if not self._share_done.any():
            return durations
        left = (durations.values.T * np.where(self._share_done < 1, 1 - self._share_done, 1)).T
        return durations._replace(values=without_float_error(left))

    def _moments(self, timing: Timing, role: str) -> list[Any]:
        """The role's moment in each row, or `None`."""
        moments = timing.moments(role)
        if isinstance(moments, np.ndarray):
            cells = self._table.candidates(role)[0].cells
            return [
                None if is_blank(cell) else moment
                for cell, moment in zip(cells, moments.tolist(), strict=True)
            ]
        return moments or [None] * len(self._table)

    def _ask_about_past_starts(self, rows: list[int]) -> None:
        """Work whose fixed start has passed counts as done since then, which a status may contradict."""
        table = self._table
        for column in table.sheet.columns if rows else ():
            if column.type == TEXT and (
                column in table.candidates("status") or match_name(column, JOBS["status"])
            ):
                for row in sorted(set(rows).intersection(marks.marked_rows(column, marks.NOT_BEGUN))):
                    table.source.findings.ask(
                        f"{table.where(row, column)} has {column.cells[row]!r}, but the row's fixed start has passed; "
                        "write in progress there, or move or clear that start."
                    )

    def fixed_starts(self, timing: Timing) -> list[Any]:
        """Each row's fixed start, or `None`. Work under way goes on from 0, unless it has a start in the past.

        It also goes on from 0 if it has a percentage done, since `left_of` has shortened it already.
        """
        starts, others = self._moments(timing, "fixed"), self._moments(timing, "start")
        if not self.staying:
            return [None] * len(starts)
        for row in self._marked:
            starts[row] = others[row] if starts[row] is None else starts[row]
        options = timing.options()
        clock = Clock((), [starts], options["now"], options.get("hours"), "seconds")
        offsets = clock.moments([0 if start is None else start for start in starts])
        self._ask_about_past_starts([row for row in self.staying - self.under_way if offsets[row] < 0])
        for row in self.under_way:
            if self._share_done[row]:
                starts[row] = 0
            elif starts[row] is None or offsets[row] > 0:
                starts[row] = 0
                self._table.source.findings.notice(
                    "Work under way is taken to need all of its duration still; if it does not, shorten that, or give "
                    "its start in a column fixed start."
                )
        if count := sum(starts[row] is not None for row in self.staying):
            self._table.source.note(f"{count} under way or fixed")
        return starts
