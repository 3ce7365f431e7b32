"""The mean over plans that give each item to one of its lanes at random, in random order."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from meanopt._model.arrays import Array
from meanopt._model.score import Score
from meanopt._objective.lane import Lane
from meanopt._objective.lanes_model import LanesModel, encode_plan

ENUMERATED, MOST_SHARINGS = 6, 5000  # Free items, and ways to share them out, up to which a mean is exact.
SAMPLED_STEPS = 20_000  # About how many steps Python scores for a mean that is not.


def random_plans(
    plans: LanesModel,
    rng: np.random.Generator | None = None,
    prefixes: Sequence[Sequence[int]] | None = None,
    free: Array | None = None,
) -> Iterator[Array]:
    """Random completions of some lanes, without end. By default, of none, and the same ones every time."""
    rng, free = rng or np.random.default_rng(0), plans.assignable if free is None else free
    allowed = plans.allowed(False)
    while True:
        lanes = plans.assign_by_tickets(allowed, rng.permutation(free), rng.integers(2**62, size=len(free)))
        yield encode_plan(
            lanes if prefixes is None else [[*a, *b] for a, b in zip(prefixes, lanes, strict=True)]
        )


def _mean_of_largest(costs: Sequence[Array]) -> float:
    """The mean of the largest of independent draws, one from each sorted array."""
    values = np.unique(np.concatenate(costs))
    below = np.prod([np.searchsorted(own, values, "right") / len(own) for own in costs], axis=0)
    chances = np.diff(below, prepend=0)
    return float(values[chances > 0] @ chances[chances > 0])


class Enumeration:
    """Exact means where few items are free. It remembers the orders that it has scored."""

    def __init__(self, plans: LanesModel, over: Callable[[], bool]) -> None:
        self.plans, self.over = plans, over
        self._known: dict[tuple[Lane, tuple[int, ...], tuple[int, ...]], list[Score]] = {}

    def _takers(self, item: int) -> list[int]:
        return [k for k, lane in enumerate(self.plans.lanes) if lane.allowed[item]]

    def reaches(self, free: Sequence[int]) -> bool:
        if len(free) > ENUMERATED:
            return False
        return math.prod(len(self._takers(item)) for item in free) <= MOST_SHARINGS

    def _scores(self, lane: Lane, prefix: tuple[int, ...], rest: tuple[int, ...]) -> list[Score]:
        if (key := (lane, prefix, rest)) not in self._known:
            orders = itertools.takewhile(lambda _: not self.over(), itertools.permutations(rest))
            self._known[key] = [lane.score(np.array(prefix + order, np.int64)) for order in orders]
        return self._known[key]

    def mean(self, prefixes: Sequence[Sequence[int]], free: Sequence[int]) -> Score | None:
        """The lanes' mean score once the free items follow the prefixes, or `None` if the time ran out."""
        violations, costs, forbidden = [], [], False
        for sharing in itertools.product(*map(self._takers, free)):
            scores = [
                self._scores(
                    lane, tuple(prefix), tuple(i for i, j in zip(free, sharing, strict=True) if j == k)
                )
                for k, (lane, prefix) in enumerate(zip(self.plans.lanes, prefixes, strict=True))
            ]
            if self.over():
                return None
            tables = [np.array(own, np.float64) for own in scores]
            own_costs = [np.sort(table[:, 1]) for table in tables]
            violations.append(sum(table[:, 0].mean() for table in tables))
            costs.append(
                _mean_of_largest(own_costs) if self.plans.minimises_max else sum(map(np.mean, own_costs))
            )
            forbidden |= any(table[:, 2].any() for table in tables)
        return Score(math.fsum(violations) / len(costs), math.fsum(costs) / len(costs), forbidden)


def plan_mean(plans: LanesModel, over: Callable[[], bool] = lambda: False) -> float:
    """The mean cost. It is NaN if the time allowed no sample."""
    items, exact = plans.assignable, Enumeration(plans, over)
    if exact.reaches(items.tolist()):
        mean = exact.mean([()] * len(plans.lanes), items.tolist())
        return math.nan if mean is None else mean.reported_cost + plans.unassignable_cost
    count = max(2, min(200, SAMPLED_STEPS // (len(items) + 20 * len(plans.lanes))))
    samples = itertools.takewhile(lambda _: not over(), itertools.islice(random_plans(plans), count))
    costs = [plans.score(plan).reported_cost for plan in samples]
    return math.fsum(costs) / len(costs) if costs else math.nan
