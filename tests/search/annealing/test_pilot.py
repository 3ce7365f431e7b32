"""The pilot run, on chains whose behaviour at each temperature is known."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import meanopt as mo
from meanopt._search.annealing.cooling import Annealer, Schedule
from meanopt._search.annealing.engine import Effort
from meanopt._search.run.run import Run


class Chain:
    """It accepts `activity(t)` uphill moves per refused one at the temperature t, and drifts up above `melts_at`."""

    best_rank = (math.inf, math.inf)  # It never has a solution to offer.

    def __init__(self, activity, melts_at):
        self.activity, self.melts_at = activity, melts_at
        self.cost, self.uphill_moves = 0.0, (0.0, 0.0)

    def set_schedule(self, temperature, cooling, penalty_gain, progress):
        self.temperature = temperature

    def advance(self, periods):
        accepted, refused = self.uphill_moves
        self.uphill_moves = accepted + periods * self.activity(self.temperature), refused + periods
        self.cost += periods * (self.temperature - self.melts_at)
        return periods


def piloted(chain, hot):
    run = Run(mo.Problem(mo.Before(np.eye(3)))._model, None, 10**6, 0, 1, None)
    engine = SimpleNamespace(
        chains=[chain], effort=Effort(1, 1, 1, 5000), in_python=True, restart=lambda *_, **__: None
    )
    with run.active(warn=False):
        run.offer(np.arange(3))
        return Annealer(run, engine).pilot(Schedule(hot), 0.05, 10**5)


def test_a_boiling_chain_is_cooled_to_the_wanted_activity():
    assert piloted(Chain(lambda t: t / 100, melts_at=1e6), hot=500) == pytest.approx(5, rel=0.05)


def test_a_melting_chain_is_cooled_although_it_accepts_few_moves():
    assert 10 < piloted(Chain(lambda t: 0.01, melts_at=20), hot=500) <= 20


def test_a_calm_chain_is_not_heated():
    assert piloted(Chain(lambda t: 0.01, melts_at=1e6), hot=500) == 500
