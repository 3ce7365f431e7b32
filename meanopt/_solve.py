"""`solve`, the entry point of every search: checks the options, sets up a `Run`, and hands that to a method.

A `Problem` asks for a single order of items. `Lanes` shares items among several vehicles or machines, and its
solution is a *plan*, with an order for each lane. The methods see either as a *model*, and keep their limits and
their best solution in the `Run`.
"""

import contextlib
import math
import numbers
from collections.abc import Callable, Hashable, Iterable
from concurrent.futures import Executor
from typing import Any

from meanopt._errors import InputError
from meanopt._lanes import Lanes, Plan
from meanopt._mean.passes import Windows
from meanopt._model.arrays import Array, count, is_whole
from meanopt._objective.lanes_model import LanesModel
from meanopt._objective.model import Model
from meanopt._problem import Problem
from meanopt._result import Result
from meanopt._search.beam.method import Beam
from meanopt._search.dispatch import (
    check_lanes_method,
    offer_initial,
    record_mean,
    run_method,
    with_missing_items,
)
from meanopt._search.exact.method import refuse_if_large
from meanopt._search.executors.distribute import spread
from meanopt._search.paper import possible_starts, ranked_starts
from meanopt._search.run.run import Run

METHODS = ("auto", "mean", "beam", "split", "window", "exact")
PAPER_METHODS = ("mean", "split", "window")  # The greedy methods of Minina and Perekrest's paper.


def _check_method(method: Any, **options: Any) -> None:
    """Raise an `InputError` if the method is unknown, or cannot use one of the `options` that is not `None`."""
    if not isinstance(method, Windows | Beam) and method not in METHODS:
        known = ", ".join(METHODS)
        raise InputError(f"The method {method!r} is unknown; choose {known}, Beam(...) or Windows(...).")
    if method == "auto":
        return
    unusable = list(options) if method == "exact" else ["iterations"]
    for name in unusable:
        if options[name] is not None:
            raise InputError(f'The method {method!r} cannot use {name}; drop it, or use method="auto".')


def _check_starts(model: Model, starts: Any) -> int | list[int] | None:
    """Check the option `starts`, which says what items to try as the first of an order.

    Returns those items, or a number if that many of the most promising are still to be chosen, or `None` if the
    option was not given.
    """
    if starts is None:
        return None
    if model.layout.head or not len(model.layout.free):
        raise InputError(
            f"starts={starts!r} needs a free start, and this problem's is fixed; drop one of them."
        )
    possible = possible_starts(model)
    if isinstance(starts, str) and starts == "all":
        return possible
    if is_whole(starts):
        return possible if count(starts, "starts", 1) >= len(possible) else int(starts)
    if isinstance(starts, str) or not isinstance(starts, Iterable):
        raise InputError(f'starts is {starts!r}; give "all", a count or a list of items.')
    if not (chosen := model.layout.names.indices(starts, "starts")):
        raise InputError("starts is empty; list at least one item.")
    if barred := set(chosen) - set(possible):
        raise InputError(f"starts has item {model.layout.names.show(min(barred))}, which cannot come first.")
    return chosen


def _check_time_limit(limit: Any) -> float | None:
    if limit is not None and (
        isinstance(limit, bool) or not isinstance(limit, numbers.Real) or not float(limit) >= 0
    ):
        raise InputError(f"time_limit is {limit!r}; give a number of seconds, 0 or more.")
    return None if limit is None or limit == math.inf else float(limit)


def _model_and_initial(problem: Problem | Lanes, initial: Any) -> tuple[Model | LanesModel, Array | None]:
    """The problem's model, and the checked initial order or plan, or `None` if the user gave none.

    `Lanes` with a single lane that must take every item become the model of a single order.
    """
    if isinstance(problem, Problem):
        model = problem._model
        return model, None if initial is None else model.layout.check_order(initial, "The initial order")
    lanes_model = problem._lanes_model
    plan = None if initial is None else lanes_model.read(initial, "The initial plan")
    if lanes_model.single is None:
        return lanes_model, plan
    if plan is None:
        return lanes_model.single, None
    if len(lanes_model.missing(plan)):
        plan = with_missing_items(lanes_model, plan)
    [items] = lanes_model.split(plan)
    return lanes_model.single, lanes_model.single.layout.between_ends(items)


def _progress(run: Run[Any]) -> contextlib.AbstractContextManager[None]:
    from meanopt._search.run.progress import progress_bar  # Rich is slow to import.

    return progress_bar(run)


def solve(
    problem: Problem | Lanes,
    *,
    method: str | Beam | Windows = "auto",
    starts: str | int | Iterable[Hashable] | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    initial: Iterable[Hashable] | Plan | None = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = False,
) -> Result:
    """Find a good order. Ctrl-C returns the best so far.

    Without limits it ends by itself, after an amount of work that depends on the size. Without a time
    limit, the same `seed` and `workers` give the same order.

    Args:
        problem: What to solve.
        method: `"auto"` is exact where that is quick, and otherwise a local search, which may share its
            time with a beam search. `"mean"` is the mean rule, which always appends the item whose
            completions cost least on average. `"split"` and `"window"` (or a `Windows`) then rebuild
            segments by that rule. `"beam"` (or a `Beam`) follows the mean along many orders at once.
            `"exact"` proves the optimum of a small problem.
        starts: Where the start is not fixed, the items to try first: `"all"`, a list, or a count of the
            most promising. On a cycle, `"mean"`, `"split"` and `"window"` try all by default.
        time_limit: Seconds for everything but compiling and loading code. The search uses all that time,
            unless it proves an optimum.
        iterations: The most work for `"auto"`, all workers together. On a tour, one iteration is one kick
            (a perturbation and its local search) or one recombination of two tours. For `Lanes` it is ten
            rounds of removal and reinsertion. Elsewhere it is ten attempted moves for each item.
        seed: Seeds every random choice.
        workers: The number of threads; with an executor, the number of tasks (by default one per core).
        executor: Spreads starts and searches over processes or a cluster.
        initial: An order to begin from. The result is never worse. For `Lanes` it is a list of lanes, and
            items that it lacks are inserted.
        callback: Sees each new best, and may return `True` to stop.
        progress: Show a live bar, if standard error is a terminal.

    Raises:
        InputError: For a bad option, or one that the method cannot honour.
    """
    if not isinstance(problem, Problem | Lanes):
        type_name = type(problem).__name__
        raise InputError(
            f"solve was given a {type_name}; wrap it in a problem, such as TSP(matrix) or Problem(term)."
        )
    if not (callback is None or callable(callback)):
        raise InputError(f"callback is {callback!r}; give a function of a Result.")
    if not (executor is None or isinstance(executor, Executor)):
        raise InputError(
            f"executor is {executor!r}; give an Executor, such as a Dask client's get_executor()."
        )
    _check_method(method, iterations=iterations, starts=starts, executor=executor)
    model, initial_solution = _model_and_initial(problem, initial)
    if isinstance(model, LanesModel):
        check_lanes_method(model, method, starts)
        wanted_starts = None
    else:
        if method == "exact":
            refuse_if_large(model)
        tries_all_starts = (
            starts is None and model.free_cycle and (method in PAPER_METHODS or isinstance(method, Windows))
        )
        wanted_starts = _check_starts(model, "all" if tries_all_starts else starts)
    if method == "window":
        method = Windows()
    elif method == "beam":
        method = Beam()
    iterations = None if iterations is None else count(iterations, "iterations", 0)
    run: Run[Any] = Run(
        model,
        _check_time_limit(time_limit),
        iterations,
        count(seed, "seed", 0),
        count(workers, "workers", 1),
        callback,
    )
    run.bound_outside_model = problem._bound_outside_model
    run.prove(problem._known_bound)
    with run.clock.running():
        with run.active(), _progress(run) if progress else contextlib.nullcontext():
            needs_fallback = run.timed and initial_solution is None
            with run.no_worse_than_fallback() if needs_fallback else contextlib.nullcontext():
                record_mean(run)
                if initial_solution is not None:
                    offer_initial(run, initial_solution)
                if isinstance(wanted_starts, int):
                    wanted_starts = ranked_starts(run)[:wanted_starts]
                if executor is None:
                    run_method(run, method, wanted_starts)
                else:
                    spread(run, executor, method, wanted_starts)
            # This reason counts only if no other, such as the time limit, was recorded first.
            run.stop("done" if iterations is None else "iterations")
        return run.result()
