"""The one entry point: checks the options, and hands the run to a method."""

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
from meanopt._search.dispatch import note_mean, run_method, take_initial
from meanopt._search.exact.method import refuse_if_large
from meanopt._search.executors.distribute import spread
from meanopt._search.lanes import check_lanes_method, with_missing_items
from meanopt._search.paper import possible_starts, ranked_starts
from meanopt._search.run.run import Run

METHODS = ("auto", "mean", "beam", "split", "window", "exact")
PAPER_METHODS = ("mean", "split", "window")


def _check_method(method: Any, **options: Any) -> None:
    """Refuse an unknown method, and those of the `options` that are given and that it cannot use."""
    if not isinstance(method, Windows | Beam) and method not in METHODS:
        known = ", ".join(METHODS)
        raise InputError(f"The method {method!r} is unknown; choose {known}, Beam(...) or Windows(...).")
    unusable = () if method == "auto" else options if method == "exact" else ("iterations",)
    for name in unusable:
        if options[name] is not None:
            raise InputError(f'The method {method!r} cannot use {name}; drop it, or use method="auto".')


def _check_starts(model: Model, starts: Any) -> int | list[int] | None:
    """A count of starts to rank, or the starts themselves."""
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
    """The problem as the methods see it, and the checked initial order or plan. A single lane is just one order."""
    if isinstance(problem, Problem):
        model = problem._model
        return model, None if initial is None else model.layout.check_order(initial, "The initial order")
    plans = problem._plans
    given = None if initial is None else plans.read(initial, "The initial plan")
    if plans.single is None:
        return plans, given
    if given is not None and len(plans.missing(given)):
        given = with_missing_items(plans, given)
    return plans.single, None if given is None else plans.single.layout.between_ends(given[1:])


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
        method: `"auto"` is exact where that is quick, and otherwise a search, which the beam races.
            `"mean"`, `"split"` and `"window"` (or a `Windows`) are the paper's. `"beam"` (or a `Beam`)
            follows the mean along many orders at once. `"exact"` proves the optimum of a small problem.
        starts: Where the start is free, the first items to build mean routes from: `"all"`, a list, or a
            count of the most promising. The paper's methods take all on a cycle.
        time_limit: Seconds for everything but compiling and loading code. The search uses them all,
            unless it proves an optimum.
        iterations: The most work for `"auto"`, all workers together. On a tour, one iteration is one kick
            or one recombination of two tours. For `Lanes` it is ten rounds of removal and reinsertion.
            Elsewhere it is ten attempted moves for each item.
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
        kind = type(problem).__name__
        raise InputError(
            f"solve was given a {kind}; wrap it in a problem, such as TSP(matrix) or Problem(term)."
        )
    if not (callback is None or callable(callback)):
        raise InputError(f"callback is {callback!r}; give a function of a Result.")
    if not (executor is None or isinstance(executor, Executor)):
        raise InputError(
            f"executor is {executor!r}; give an Executor, such as a Dask client's get_executor()."
        )
    _check_method(method, iterations=iterations, starts=starts, executor=executor)
    model, given = _model_and_initial(problem, initial)
    if isinstance(model, LanesModel):
        check_lanes_method(model, method, starts)
        wanted_starts = None
    else:
        if method == "exact":
            refuse_if_large(model)
        from_all = (
            starts is None and model.free_cycle and (method in PAPER_METHODS or isinstance(method, Windows))
        )
        wanted_starts = _check_starts(model, "all" if from_all else starts)
    method = Windows() if method == "window" else Beam() if method == "beam" else method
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
    with run.clock.running():
        with run.active(), _progress(run) if progress else contextlib.nullcontext():
            with run.no_worse_than_fallback() if run.timed and given is None else contextlib.nullcontext():
                note_mean(run)
                if given is not None:
                    take_initial(run, given)
                if isinstance(wanted_starts, int):
                    wanted_starts = ranked_starts(run)[:wanted_starts]
                if executor is None:
                    run_method(run, method, wanted_starts)
                else:
                    spread(run, executor, method, wanted_starts)
            run.stop("done" if iterations is None else "iterations")
        return run.result()
