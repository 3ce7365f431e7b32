"""Hands a run to the beam, to the other methods for one order, or to those for lanes."""

from typing import Any

from meanopt._objective.lanes_model import LanesModel
from meanopt._search import lanes, one_order
from meanopt._search.beam import method as beam
from meanopt._search.paper import Starts
from meanopt._search.run.run import Run


def _family(run: Run[Any]) -> Any:
    return lanes if isinstance(run.model, LanesModel) else one_order


def note_mean(run: Run[Any]) -> None:
    _family(run).note_mean(run)


def take_initial(run: Run[Any], given: Any) -> None:
    _family(run).take_initial(run, given)


def is_quick(run: Run[Any]) -> bool:
    return _family(run).is_quick(run)


def run_method(run: Run[Any], method: Any, starts: Starts | None) -> None:
    if isinstance(method, beam.Beam):
        run.attempt(lambda: beam.search(run, method, starts))
        run.over()
    else:
        _family(run).run_method(run, method, starts)
