"""The minimum latency problem, also called the travelling repairman."""

from collections.abc import Hashable, Iterable

import numpy as np
from numpy.typing import ArrayLike

from meanopt import Adjacent, InputError, Problem
from meanopt.problems._inputs import Labels
from meanopt.problems._source.option_values import depot_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.problems.networks import read_route
from meanopt.problems._timetable import Visit, label_of


class Latency(Problem):
    """The least sum of arrival times. Each leg delays all later stops, so it is weighted by their number.

    Args:
        matrix: `matrix[i, j]` is the travel time from i to j. Or an `Adjacent` term without weights.
        start: Where the route begins, at time 0. `None` leaves it free.
        cycle: Whether the route returns, and the arrival back counts too.
        labels: A name for each stop.
    """

    def __init__(
        self,
        matrix: ArrayLike | Adjacent,
        *,
        start: Hashable | None = 0,
        cycle: bool = True,
        labels: Labels = None,
    ) -> None:
        self._travel = plain = matrix if isinstance(matrix, Adjacent) else Adjacent(matrix)
        weights = np.arange(plain.n - (not cycle), 0, -1)
        if plain.n > 10_000:
            raise InputError(f"There are {plain.n} stops; Latency takes up to 10,000.")
        if plain.points is None:
            term = Adjacent(plain.matrix, weights, together=plain.together)
        else:
            term = Adjacent.from_points(plain.points, str(plain.metric), weights, together=plain.together)
        super().__init__(
            term, cycle=cycle, start=start, labels=Problem(plain).labels if labels is None else labels
        )

    def timetable(self, order: Iterable[Hashable]) -> list[Visit]:
        """The arrival at each stop, and on a cycle the return."""
        stops = self.indices(order)
        stops += stops[: self.cycle]
        times = np.r_[0, np.cumsum(self._travel.matrix[stops[:-1], stops[1:]])].tolist()
        return [
            Visit(stop, label_of(self, stop), None, t, t, t, None)
            for stop, t in zip(stops, times, strict=True)
        ]


def read_latency(source: InternalSource) -> Latency:
    """The least sum of arrival times: the same files as tsp."""
    term, labels, _ = read_route(source, ordered=False)
    return Latency(term, start=depot_of(source, labels, term.n), labels=labels)
