"""`ShopModel`: a shop in plain numbers. It lays out the state and the data of the step, and makes timetables."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import attrs
import numpy as np

from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.objectives import BY_DUE_DATES, COMPLETION, LATENESS, Targets
from meanopt.problems._scheduling.setups import Setups
from meanopt.problems._scheduling.shop.calendar import ALWAYS_WORKS, pauses, worked_by
from meanopt.problems._scheduling.shop.network import Network
from meanopt.problems._scheduling.shop.step import (
    FORBIDDEN,
    NOT_ENDED,
    NOT_LAST,
    ONLY_LAST,
    ShopData,
    Times,
    occupy,
    times_of,
)
from meanopt.problems._time.closed import merged


class Availability(NamedTuple):
    """When one machine can work."""

    free: float = 0  # Before this time, it does only the work that is under way.
    calendar: Array = ALWAYS_WORKS
    until: float = np.inf  # Work that ends later is timed as if the machine went on, and is a violation.

    @property
    def is_limited(self) -> bool:
        return bool(self.free or len(self.calendar) or self.until < np.inf)

    def closed(self, horizon: float) -> list[tuple[float, float]]:
        """The spans from 0 up to a time in which the machine takes no new work."""
        return merged([(0, min(self.free, horizon)), *pauses(self.calendar, horizon), (self.until, horizon)])


class _Changeovers(NamedTuple):
    """The machines' tables, one below the other."""

    table: Array
    first_row: Array  # For each machine, the row for its first operation.
    row_after: Array  # For each option.


def held_by_all(teams: Iterable[Iterable[Any]]) -> set[Any]:
    """The operators and tools that an operation holds whichever option it gets, given those of each option."""
    return set.intersection(*map(set, list(teams) or [()]))


def _stacked(tables: Sequence[Array]) -> Array:
    """A lone table may be huge, and is not copied."""
    return tables[0] if len(tables) == 1 else np.concatenate(tables)


def _with_forbidden(setups: Setups) -> Array:
    if setups.forbidden is None:
        return setups.changeover
    table, (before, after) = setups.changeover.copy(), np.nonzero(setups.forbidden)
    table[setups.row_after[before], after] = FORBIDDEN
    return table


@attrs.frozen(kw_only=True, eq=False, slots=False)
class ShopModel:
    """Operations, and the options for each. Machines, jobs and *resources*, the operators and tools, count from 0."""

    targets: Targets  # With an entry for each job.
    network: Network

    # For each operation.
    job: Array
    fixed_start: Array  # NaN if it has none. At 0 or before, it is under way.

    # For each option. Those of one operation are neighbours.
    operation: Array
    machine: Array
    family: Array  # Its column in the `setups`.
    duration: Array
    setup: Array  # What it needs on top of any changeover.
    resources: Sequence[tuple[int, ...]] = ()  # It may be empty if no option has any.

    # For each machine.
    setups: Sequence[Setups]
    availability: Sequence[Availability]

    @cached_property
    def first_option(self) -> Array:
        """Where each operation's options begin, and last their number."""
        return np.searchsorted(self.operation, np.arange(self.network.n + 1))

    @cached_property
    def is_last(self) -> Array:
        """For each operation, whether no other of its job waits for it."""
        is_last = np.ones(self.network.n, bool)
        is_last[[a for a, b in self.network.pairs if self.job[a] == self.job[b]]] = False
        return is_last

    @cached_property
    def is_under_way(self) -> Array:
        """For each option."""
        return self.fixed_start[self.operation] <= 0

    @cached_property
    def remaining(self) -> Array:
        """Each option's duration, less what is done when the plan starts."""
        if not (self.fixed_start < 0).any():
            return self.duration
        done = -np.fmin(self.fixed_start[self.operation], 0)
        for option in np.flatnonzero(done):
            if len(calendar := self.availability[self.machine[option]].calendar):
                done[option] = worked_by(calendar, 0) - worked_by(calendar, -done[option])
        return np.maximum(self.duration - (done if (done % 1).any() else done.astype(np.int64)), 0)

    @cached_property
    def shortest(self) -> Array:
        """For each operation, the least `remaining` of its options."""
        return np.minimum.reduceat(self.remaining, self.first_option[:-1])

    @cached_property
    def release(self) -> Array:
        """Each operation's earliest start. A fixed start overrules its job's release date."""
        is_fixed, fixed = ~np.isnan(self.fixed_start), np.fmax(self.fixed_start, 0)
        return np.where(
            is_fixed, fixed if (fixed % 1).any() else fixed.astype(np.int64), self.targets.release[self.job]
        )

    def _changeovers(self) -> _Changeovers:
        distinct = list({id(setups): setups for setups in self.setups}.values())
        if not any(setups.changeover.any() or setups.forbidden is not None for setups in distinct):
            return _Changeovers(np.zeros((0, 0), np.int64), np.zeros(0), np.zeros_like(self.machine))
        offset_of = {id(setups): number * len(setups.changeover) for number, setups in enumerate(distinct)}
        offsets, rows = np.array([offset_of[id(setups)] for setups in self.setups]), distinct[0].row_after
        row_after = offsets[self.machine] + rows[self.family]
        return _Changeovers(_stacked(list(map(_with_forbidden, distinct))), offsets + rows[-1], row_after)

    def _awaited_words(self, first_word: int) -> tuple[list[list[int]], list[list[int]], int]:
        """For each option, the words that it only waits for, and those that it holds too. Then the next free word."""
        network, chain = self.network, self.network.chain
        resources = self.resources or [()] * len(self.machine)
        first_chain = first_word + 1 + max(itertools.chain([-1], *self.resources))
        awaited = dict.fromkeys(chain[before] for before, _ in network.pairs)
        word_of = {number: first_chain + index for index, number in enumerate(awaited)}
        waits, holds = [], []
        for operation, own in zip(self.operation.tolist(), resources, strict=True):
            waits.append(
                [
                    word_of[chain[before]]
                    for before in network.predecessors[operation]
                    if chain[before] != chain[operation]
                ]
            )
            holds.append([first_word + resource for resource in own])
            if chain[operation] in word_of:
                holds[-1].append(word_of[chain[operation]])
        return waits, holds, first_chain + len(word_of)

    def _job_ends(self, first_word: int) -> tuple[Array, int]:
        """Each operation's `job_end`, and the number of words that those take."""
        criterion, has_due = self.targets.criterion, np.isfinite(self.targets.due[self.job])
        counts = self.is_last & (has_due if criterion in BY_DUE_DATES else criterion == COMPLETION)
        branching = [job for job, count in Counter(self.job[counts].tolist()).items() if count > 1]
        word_of_job = np.full(len(self.targets.due), ONLY_LAST)
        word_of_job[branching] = first_word + np.arange(len(branching))
        return np.where(counts, word_of_job[self.job], NOT_LAST), len(branching)

    @cached_property
    def initial(self) -> tuple[Array, ShopData]:
        """The state before the first step, and the step's data. All its times are integers, or all are floats."""
        targets, operation, changeovers = self.targets, self.operation, self._changeovers()
        machine_count, job = len(self.availability), self.job[operation]
        waits, holds, words = self._awaited_words(machine_count + len(changeovers.first_row))
        job_end, job_words = self._job_ends(words)
        first_awaited = np.cumsum([0, *(len(a) + len(b) for a, b in zip(waits, holds, strict=True))])
        amounts = {
            "duration": self.remaining,
            "setup": np.where(self.is_under_way, 0, self.setup),
            "release": self.release[operation],
            "machine_free": np.where(
                self.is_under_way, 0, np.array([own.free for own in self.availability])[self.machine]
            ),
            "changeover": changeovers.table,
            "calendars": np.concatenate([own.calendar for own in self.availability]),
            "weight": targets.weight[job],
            "due": np.where(np.isfinite(targets.due), targets.due, 0)[job],
        }
        are_whole = all(
            values.dtype.kind == "i" or (not (values % 1).any() and np.abs(values).sum() < 2**53)
            for values in amounts.values()
        )
        fields: dict[str, Any] = {
            name: np.ascontiguousarray(values, np.int64 if are_whole else np.float64)
            for name, values in amounts.items()
        }
        data = ShopData(
            criterion=targets.criterion,
            machine_count=machine_count,
            machine=self.machine,
            is_fixed=~np.isnan(self.fixed_start[operation]),
            awaited=np.array([word for a, b in zip(waits, holds, strict=True) for word in a + b], np.int64),
            first_awaited=first_awaited,
            first_held=first_awaited[:-1] + list(map(len, waits)),
            column=self.family,
            row_after=changeovers.row_after,
            first_shift=np.cumsum([0, *(len(own.calendar) for own in self.availability)]),
            machine_until=np.array([own.until for own in self.availability], np.float64),
            job_end=job_end[operation],
            **fields,
        )
        state = np.zeros(words + job_words + 1)
        state[machine_count : machine_count + len(changeovers.first_row)] = changeovers.first_row
        state[words:-1] = NOT_ENDED
        state[-1] = -data.due.max() if targets.criterion == LATENESS else 0
        return state, ShopData(*map(_read_only, data))

    @property
    def data(self) -> ShopData:
        return self.initial[1]

    def timed(self, order: Sequence[int]) -> Iterator[Times]:
        """The times of each option of an order. Work under way has the start that it had."""
        state, data = self.initial[0].copy(), self.data
        number = int if data.duration.dtype.kind == "i" else float
        for option in order:
            times = times_of(state, option, data)
            occupy(state, option, times.end, data)
            times = Times(*map(number, times))
            began = self.fixed_start[self.operation[option]].item()
            yield times._replace(start=began if began % 1 else number(began)) if began < 0 else times

    def with_first_to_end(self, entries: Sequence[Sequence[int]]) -> list[int]:
        """An order that has, for each list of options in turn, the one that would end first."""
        state, order = self.initial[0].copy(), []
        for options in entries:
            times = [times_of(state, option, self.data) for option in options]
            _, end, option = min(
                (own.violation, own.end, option) for own, option in zip(times, options, strict=True)
            )
            occupy(state, option, end, self.data)
            order.append(option)
        return order


def _read_only(value: Any) -> Any:
    """Numba compiles anew for each mix of arrays that can and cannot be written."""
    if isinstance(value, np.ndarray):
        value = value.view()
        value.flags.writeable = False
    return value
