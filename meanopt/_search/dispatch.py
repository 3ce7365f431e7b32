"""Forwards the calls of a solve to `one_order` or to `lanes`, by the type of the problem's model.

`one_order` solves a problem whose solution is a single order (sequence) of items. `lanes` solves one whose items are
shared among several *lanes*, such as vehicles or machines, and whose solution is a *plan*: an order for each lane.
A `Run` holds one call of `solve`: its model, its limits and its best solution so far.

`Beam` holds the options of beam search, and `Windows` those of the method that rebuilds a sliding window of the
order. `paper` has that method and the other greedy ones of Minina and Perekrest.

`lanes` is imported where it is called, so that a problem with one order does not wait for it to load.
"""

from typing import TYPE_CHECKING, Any

from meanopt._mean.passes import Windows
from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel
from meanopt._objective.model import Model
from meanopt._search import one_order
from meanopt._search.beam.method import Beam
from meanopt._search.paper import Starts
from meanopt._search.run.cross_check import cancelling
from meanopt._search.run.run import Run

if TYPE_CHECKING:
    from typing_extensions import TypeIs

AnyRun = Run[Model] | Run[LanesModel]
Method = str | Beam | Windows  # The `method` of `solve`: a name, or an object with the method's options.


def _has_lanes(run: AnyRun) -> "TypeIs[Run[LanesModel]]":
    return isinstance(run.model, LanesModel)


def check_lanes_method(model: LanesModel, method: Any, starts: Any) -> None:
    """Refuse the options of `solve` that these lanes cannot honour."""
    from meanopt._search import lanes

    lanes.check_lanes_method(model, method, starts)


def with_missing_items(model: LanesModel, plan: Array) -> Array:
    """A plan with the items that it lacks inserted."""
    from meanopt._search import lanes

    return lanes.with_missing_items(model, plan)


def record_mean(run: AnyRun) -> None:
    """Set `run.mean`, which the result reports, to the mean cost of all solutions, or to an estimate of it.

    This gets only a share of the time limit, and may leave the mean unknown.
    """
    if _has_lanes(run):
        from meanopt._search import lanes

        lanes.record_mean(run)
    else:
        one_order.record_mean(run)


def offer_initial(run: AnyRun, initial: Array) -> None:
    """Submit the user's initial order or plan to the run, as a candidate for its best solution."""
    if _has_lanes(run):
        from meanopt._search import lanes

        lanes.offer_initial(run, initial)
    else:
        one_order.offer_initial(run, initial)


def exact_is_quick(run: AnyRun) -> bool:
    """Whether the exact method solves the run's model so quickly that `method="auto"` chooses it."""
    if _has_lanes(run):
        from meanopt._search import lanes

        return lanes.exact_is_quick(run)
    return one_order.exact_is_quick(run)


def run_method(run: AnyRun, method: Method, starts: Starts | None) -> None:
    """Search by this method, within this process. (`executors` spreads a solve over other processes.)

    `starts` lists the items to try as the first of an order, and `None` leaves that choice to the method. A problem
    with lanes has no starts, because `solve` refuses them.
    """
    if _has_lanes(run):
        with run.clock.paused():  # In an executor's process, this is its first use.
            from meanopt._search import lanes
        lanes.run_method(run, method)
    else:
        one_order.run_method(run, method, starts)
    if run.bound is not None and run.best and (reason := cancelling(run.model, run.best.score)):
        run.distrust(reason)
    run.over()  # Called for its side effect: if the time limit has passed, that becomes the reason for stopping.
