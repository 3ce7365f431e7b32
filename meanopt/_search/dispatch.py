"""Hands a run to the methods for one order, or to those for lanes."""

from typing import Any

from meanopt._model.arrays import Array
from meanopt._objective.lanes_model import LanesModel
from meanopt._search import lanes, one_order
from meanopt._search.paper import Starts
from meanopt._search.run.run import Run


def _methods_for(run: Run[Any]) -> Any:
    return lanes if isinstance(run.model, LanesModel) else one_order


def note_mean(run: Run[Any]) -> None:
    """Give the run the mean cost of all solutions, for its result."""
    _methods_for(run).note_mean(run)


def take_initial(run: Run[Any], initial: Array) -> None:
    """Offer the order or plan that the user gave to begin from."""
    _methods_for(run).take_initial(run, initial)


def is_quick(run: Run[Any]) -> bool:
    """Whether the exact method is so quick here that "auto" takes it."""
    return _methods_for(run).is_quick(run)


def run_method(run: Run[Any], method: Any, starts: Starts | None) -> None:
    """Carry out a method of `solve` on this process's threads."""
    _methods_for(run).run_method(run, method, starts)
    run.over()  # This notes the time limit as the reason for stopping, if it has passed.
