"""Fits all items into too few lanes by counting their absences, as Christiaens and Vanden Berghe minimise a fleet.

Here no lane may break a constraint. Instead a required item may be *absent* from the plan, at a price that rises for
as long as it is. So the items that are hard to place come to push the easy ones out, until those find room too. Unlike
a penalty, this needs no measure of how far a constraint is broken, and the lanes' costs play next to no part.

It finds a first feasible plan, and closes lanes whose fixed cost outweighs all else.
"""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel, encode_plan
from meanopt._search.annealing.budget import Budget
from meanopt._search.lanes.loop import FORGET_BEST
from meanopt._search.lanes.operators import FEW, MANY, USUAL
from meanopt._search.lanes.worker import HARD_PENALTY, Worker
from meanopt._search.run.run import Run

# One attempt's share of the remaining budget. More succeeds more often, and loses more where no plan fits.
ATTEMPT_SHARE = 0.3
# Lanes are closed only if each costs more to open than this many items do. Annealing weighs smaller fixed costs.
DOMINANT_OPENING = 20
# In costs per item: the temperature, and the step by which a price rises. With a smaller step, costs get in the way.
TEMPERATURE, PRICE_STEP = 0.1, 10.0
FIRST_PRICE = 3  # In steps. More gives the number of absent items more weight, and their history less.


@contextlib.contextmanager
def _with_absences(worker: Worker, lane_counts: Array, cost_per_item: float) -> Iterator[None]:
    """A context in which a worker may leave required items out, and has only so many lanes of each type."""
    search, required = worker.search, worker.model.required
    prizes, stop_lanes = worker.ws.items["prize"], worker.ws.types["stop_lane"]
    before = search.penalty, search.has_optional, stop_lanes.copy()
    search.temperature, search.cooling, search.penalty_gain = TEMPERATURE * cost_per_item, 1.0, 0.0
    search.price_step = PRICE_STEP * cost_per_item
    search.penalty, search.has_optional = HARD_PENALTY * search.price_step, True
    prizes[required] = FIRST_PRICE * search.price_step
    stop_lanes[:] = worker.ws.types["first_lane"] + lane_counts
    try:
        with worker.not_learning():
            yield
    finally:
        search.penalty, search.has_optional, stop_lanes[:] = before
        prizes[required], search.price_step = math.inf, 0.0


class AbsenceSearch:
    """Offers a run the plans that its workers fit. The run must have a plan already."""

    def __init__(self, run: Run[LanesModel], budget: Budget, workers: Sequence[Worker]) -> None:
        self._run, self._model, self._budget, self._workers = run, run.model, budget, workers

    def _best_lanes(self) -> list[Array]:
        """The lanes of the run's best plan, which becomes the first worker's current one."""
        plan = self._run.incumbent.order
        self._workers[0].load(plan)
        return self._model.split(plan)

    def _fit(self, lanes: list[Array], lane_counts: Array, cost_per_item: float) -> None:
        """Complete these lanes, using at most `lane_counts` of each type. It may give up."""
        run, budget, workers = self._run, self._budget, self._workers
        plan, operators = encode_plan(lanes), [worker.plain_operators(FEW, USUAL, MANY) for worker in workers]
        with budget.phase(ATTEMPT_SHARE), contextlib.ExitStack() as stack:
            for worker in workers:
                stack.enter_context(_with_absences(worker, lane_counts, cost_per_item))
            run.gather(
                [functools.partial(each.restart, plan, True) for each in workers], workers[0].in_python
            )
            while budget.left:
                rounds, began = max(1, math.ceil(min(budget.slice, budget.left))), run.clock.elapsed
                tasks = [
                    functools.partial(worker.anneal, rounds, its_operators)
                    for worker, its_operators in zip(workers, operators, strict=True)
                ]
                taken = max(run.gather(tasks, workers[0].in_python or budget.is_brief(rounds)))
                budget.spend(max(1, taken), run.clock.elapsed - began, 0.0)
                for worker in workers:
                    if worker.has_all_required:
                        worker.anneal(FORGET_BEST)
                        run.offer(worker.best_plan)
                        return

    def repair(self) -> None:
        """If the best plan is infeasible, empty the lanes that break a constraint, and seek room for their items."""
        if not self._budget.left or not self._run.best or not self._run.best.score.violation:
            return
        lanes, records = self._best_lanes(), self._workers[0].ws.lanes[:-1]
        kept = [
            items[:0] if broken else items for items, broken in zip(lanes, records["violation"], strict=True)
        ]
        cost_per_item = float(np.abs(records["cost"]).sum()) / len(self._model.to_place)
        self._fit(kept, np.bincount(self._model.type_of_lane), cost_per_item or 1.0)

    def close_lanes(self) -> None:
        """While fixed costs dominate, close the shortest lane, for as long as that gives a better plan.

        Annealing is then kept from trading a lane for a violation. It would spend its time on plans that cannot fit.
        """
        run, model, worker = self._run, self._model, self._workers[0]
        while self._budget.left and run.best and not run.best.score.violation and not model.minimises_max:
            before, lanes = run.best.score, self._best_lanes()
            under_way = [index for index, lane in enumerate(model.lanes) if lane.is_under_way]
            used = [index for index, items in enumerate(lanes) if len(items) and index not in under_way]
            if not used or len(used + under_way) < 2:
                return
            fixed = worker.ws.types["opening_cost"][model.type_of_lane[used]]
            cost_per_item = (worker.ws.lanes["cost"][used].sum() - fixed.sum()) / sum(
                len(lanes[index]) for index in used
            )
            if fixed.min() <= max(0.0, DOMINANT_OPENING * cost_per_item):
                return
            closed = min(used, key=lambda index: len(lanes[index]))
            lanes[closed] = lanes[closed][:0]
            used.remove(closed)
            lane_counts = np.bincount(model.type_of_lane[used + under_way], minlength=len(model.lane_types))
            self._fit(lanes, lane_counts, max(cost_per_item, 1e-6 * fixed.min()))
            if run.best.score == before:
                for each in self._workers:
                    each.search.largest_trade = fixed.min() / 2
                return
