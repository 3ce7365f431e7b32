"""A shop's cost as a term, with the searches that suggest orders for it."""

from collections.abc import Iterable, Iterator

import numpy as np
from typing_extensions import override

from meanopt import Stepwise
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.objectives import MAKESPAN, TITLES
from meanopt.problems._scheduling.shop.bound import lower_bound
from meanopt.problems._scheduling.shop.dispatch import dispatched_orders
from meanopt.problems._scheduling.shop.evolution import Evolution
from meanopt.problems._scheduling.shop.graph import Options
from meanopt.problems._scheduling.shop.list_search import has_interchangeable_machines, improved_lists
from meanopt.problems._scheduling.shop.model import ShopModel
from meanopt.problems._scheduling.shop.step import final_cost, run_operation


def _is_classical(shop: ShopModel) -> bool:
    """Whether it is the makespan of a job shop, perhaps flexible, with no other rule than release dates."""
    data = shop.data
    amounts = (
        data.changeover,
        data.calendars,
        data.setup,
        data.is_fixed,
        data.machine_free,
        data.machine_until < np.inf,
    )
    has_rules = any(shop.resources) or any(values.any() for values in amounts)
    return data.criterion == MAKESPAN and shop.network.has_only_chains and not has_rules


def _good_orders(shop: ShopModel) -> Iterator[Array]:
    """Ever better orders, each with one option of every operation, by the searches that suit the shop."""
    if _is_classical(shop):
        times = (values.astype(np.float64) for values in (shop.data.duration, shop.data.release))
        chain = np.array(shop.network.chain)[shop.operation]
        yield from Evolution(Options(shop.operation.copy(), chain, shop.machine.copy(), *times)).orders()
        return
    order, cost = yield from dispatched_orders(shop)
    if cost < np.inf and has_interchangeable_machines(shop):
        yield from improved_lists(shop, order, cost)


class ShopSteps(Stepwise):
    """The cost of an order of options. The problem must have the shop's precedences, and a group for each operation."""

    def __init__(self, shop: ShopModel) -> None:
        state, data = shop.initial
        super().__init__(run_operation, len(shop.machine), state, (data,), final_cost)
        self.shop, self._title = shop, TITLES[data.criterion]

    @override
    def suggest(self) -> Iterable[Array]:
        """Of each operation's options, the solver takes the one that is listed first."""
        return (
            np.concatenate([order, np.setdiff1d(np.arange(self.n), order)])
            for order in _good_orders(self.shop)
        )

    @override
    def bound(self, items: Array) -> float | None:
        return lower_bound(self.shop) if len(items) == self.shop.network.n else None
