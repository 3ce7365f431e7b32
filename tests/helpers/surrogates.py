"""The surrogate that the general search would choose."""

from meanopt._search.general.surrogate_detection import surrogate_for
from meanopt._search.run.run import Run


def surrogate_of(problem):
    run = Run(problem._model, None, None, 0, 1, None)
    return surrogate_for(run, run.model.moves_of(run.model.parts))
