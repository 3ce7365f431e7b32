"""An annealer whose one chain does what a test scripts."""

import contextlib
import math
from types import SimpleNamespace

import numpy as np

import meanopt as mo
from meanopt._search.annealing.annealer import Annealer
from meanopt._search.annealing.chain import ChainRecord
from meanopt._search.annealing.engine import Effort
from meanopt._search.annealing.tuning import Tuning
from meanopt._search.run.run import Run


class ScriptedChain:
    """A subclass adds `advance`. It never has a solution to offer, and a restart makes it feasible."""

    def __init__(self):
        self.records, self.restarts = ChainRecord.zeros(1), 0
        self.record = ChainRecord.first_of(self.records)
        self.record.best_violation = self.record.best_cost = math.inf
        self.record.penalty = 1.0

    def restart(self, *_, **__):
        self.record.violation = 0
        self.restarts += 1


@contextlib.contextmanager
def annealer_of(chain, **settings):
    """A sweep is one period."""
    run = Run(mo.Problem(mo.Before(np.eye(3)))._model, None, 10**6, 0, 1, None)
    engine = SimpleNamespace(
        chains=[chain],
        effort=Effort(1, 1, 1, 5000),
        in_python=True,
        version=0,
        restart=chain.restart,
        tuning=Tuning(**settings),
    )
    with run.active(warn=False):
        run.offer(np.arange(3))
        yield Annealer(run, engine)
