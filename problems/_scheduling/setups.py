"""The time that a machine needs before a job: by the job before it, by their families, or the job's own."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from meanopt import Adjacent, InputError
from meanopt.problems._inputs import Array, Jobs, is_blank
from meanopt.problems._time.clock import Clock


class Setups(NamedTuple):
    """`table[row[prev], job] + own[job]` passes before a job. `prev` is -1 before the first."""

    table: Array
    row: Array
    own: Array
    banned: Array | None  # The pairs of jobs that must not follow each other.

    def before(self, prev: int, job: int) -> float:
        return (self.table[self.row[prev], job] + self.own[job]).item()

    def whole(self) -> Array:
        """One table for all three parts, in which `inf` forbids a changeover."""
        table = (self.table + self.own).astype(np.float64)
        if self.banned is not None:
            before, job = np.nonzero(self.banned)
            table[self.row[before], job] = np.inf
        return table

    def most(self) -> float:
        """No order has more setup time than this."""
        return float(self.table.max(axis=0).sum(dtype=float) + self.own.sum(dtype=float))


def times_in(setups: Any) -> Any:
    """Just the times, for a `Clock` to look at."""
    return list(_by_pair(setups).values()) if isinstance(setups, Mapping) else setups


def _by_pair(setups: Any) -> dict[tuple[Hashable, Hashable], Any]:
    if isinstance(setups, Mapping):
        if all(isinstance(row, Mapping) for row in setups.values()):
            return {(a, b): time for a, row in setups.items() for b, time in row.items()}
        if all(isinstance(key, tuple) and len(key) == 2 for key in setups):
            return dict(setups)
        raise InputError("setups is a dict, so give it the keys (from, to), or a dict for each row.")
    if hasattr(setups, "columns"):
        rows = zip(setups.index, setups.to_numpy(object), strict=True)
        return {(a, b): time for a, row in rows for b, time in zip(setups.columns, row, strict=True)}
    grid = np.array([list(row) if np.ndim(row) else row for row in setups], dtype=object)
    if grid.ndim != 2 or len(grid) != grid.shape[1]:
        raise InputError(f"setups has shape {grid.shape}; give a row and a column for each family.")
    return {(a, b): time for (a, b), time in np.ndenumerate(grid)}


def _looked_up(setups: Any, clock: Clock, names: list[Hashable], noun: str) -> Array:
    """The changeovers among `names`. One that is not given is an error, but from a family to itself is 0."""
    given = _by_pair(setups)
    times = dict(zip(given, np.array(clock.durations(list(given.values())), object).tolist(), strict=True))
    times = {(str(a), str(b)): time for (a, b), time in times.items()} | times  # read_csv makes headers text.
    table = []
    for a in names:
        for b in names:
            time = times.get((a, b), times.get((str(a), str(b))))
            if is_blank(time) and a != b:
                raise InputError(
                    f"setups has no time from the {noun} {a!r} to {b!r}; add it, or mend the spelling."
                )
            if not (is_blank(time) or (isinstance(time, int | float | np.number) and time >= 0)):
                raise InputError(
                    f"The setup is {time!r} from the {noun} {a!r} to {b!r}; give a time, 0 or more."
                )
            table.append(0 if is_blank(time) else time)
    return np.array(table).reshape(len(names), -1)


def _changeovers(jobs: Jobs, clock: Clock, setups: Any, families: Any) -> tuple[Array, Array]:
    """A table with a column for each job, and the row of it that applies after each job."""
    if setups is None:
        if families is not None:
            raise InputError(
                "families needs setups, the changeover times between them; give both or neither."
            )
        return np.zeros((1, jobs.n), np.int64), np.zeros(jobs.n, np.int64)
    if families is not None:
        own = jobs.entries(families, "families")
        if blank := [job for job, family in enumerate(own) if is_blank(family)]:
            raise InputError(f"The family of {jobs.name(blank[0])} is blank; give each job one.")
        places = {family: row for row, family in enumerate(dict.fromkeys(own))}
        row = np.array([places[family] for family in own], np.int64)
        return _looked_up(setups, clock, list(places), "family")[:, row], row
    if isinstance(setups, Mapping):
        return _looked_up(setups, clock, list(jobs.labels or range(jobs.n)), "job"), np.arange(jobs.n)
    table = Adjacent(clock.durations(jobs.aligned(setups, "setups", True))).matrix
    if len(table) != jobs.n:
        raise InputError(
            f"setups has {len(table)} rows for {jobs.n} jobs; give one for each, or give families."
        )
    jobs.refuse_negative(table, "The setup")
    return table, np.arange(jobs.n)


def setups_of(jobs: Jobs, clock: Clock, setups: Any, families: Any, first: Any, own: Any) -> Setups:
    zeros = np.zeros(jobs.n, np.int64)
    table, row = _changeovers(jobs, clock, setups, families)
    never = np.isinf(table)
    first = jobs.column(zeros if first is None else clock.durations(first), "The first setup")
    return Setups(
        np.vstack([np.where(never, 0, table), first]),
        np.r_[row, len(table)],
        jobs.column(zeros if own is None else clock.durations(own), "The setup"),
        never[row] if never.any() else None,
    )
