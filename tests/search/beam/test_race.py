"""When the beam enters the race of `"auto"`, and when it stays in it."""

from unittest import mock

import pytest

import meanopt as mo
from meanopt._model.score import Score
from meanopt._search.beam import race
from meanopt._search.beam.iterated_beam import Progress
from tests.helpers.beam import flow_shop
from tests.helpers.oracle import random_matrix


def test_auto_gains_from_the_beam_on_a_large_flow_shop(monkeypatch):
    problem = mo.Problem(flow_shop(200))
    raced = mo.solve(problem, iterations=400)
    monkeypatch.setattr(race, "beam_enters", lambda run: False)
    assert raced.cost < mo.solve(problem, iterations=400).cost


@pytest.mark.usefixtures("fake_clock")
@pytest.mark.parametrize(
    ("problem", "limits", "enters"),
    [
        (mo.Problem(flow_shop(60)), {"time_limit": 0.4}, True),
        (mo.Problem(flow_shop(20)), {}, False),
        (mo.Problem(flow_shop(60)), {"time_limit": 0.1}, False),
        (mo.Problem(flow_shop(60)), {"iterations": 20}, False),
        (mo.Problem(mo.Before(random_matrix(60))), {"time_limit": 0.4}, False),
        (mo.Problem(flow_shop(60) + mo.Function(sum, 60)), {"time_limit": 0.4}, False),
        (mo.Problem(flow_shop(60), precedences=[(k, k + 30) for k in range(30)]), {"time_limit": 0.4}, False),
    ],
    ids=["suitable", "small", "short", "few iterations", "closed form", "python", "many precedences"],
)
def test_auto_compiles_the_beam_only_where_it_can_help(problem, limits, enters):
    """Both searches are mocks, as neither would end on a clock that stands still."""
    with mock.patch.object(race, "_Race") as raced, mock.patch.object(race.general, "search") as alone:
        assert mo.solve(problem, **limits).feasible
    assert (raced.called, alone.called) == (enters, not enters)


def history_of(costs):
    """The progress of a beam whose time doubles in each round."""
    return [Progress(2.0**k, Score(0, cost)) for k, cost in enumerate(costs)]


@pytest.mark.parametrize(
    ("costs", "best", "trial_best", "stays"),
    [
        ([150, 120, 110, 104], 100, 100, True),
        ([150, 120, 119, 118], 100, 100, False),
        ([50, 50, 50, 50], 49, 100, True),
        ([90, 90, 90, 90], 85, 100, False),
    ],
    ids=["catching up", "stalled behind", "stalled far ahead", "overtaken"],
)
def test_the_beam_stays_in_the_race_while_it_is_promising(costs, best, trial_best, stays):
    assert race._is_promising(history_of(costs), Score(0, best), Score(0, trial_best)) == stays


@pytest.mark.parametrize(
    ("costs", "hopeless"),
    [([190, 180, 170], False), ([190, 180, 170, 160], True), ([190, 180, 170, 110], False)],
    ids=["too early to tell", "far off", "close"],
)
def test_the_beam_is_hopeless_if_it_stays_far_from_the_best_order(costs, hopeless):
    assert race._is_hopeless(history_of(costs), best=Score(0, 100), random_score=Score(0, 200)) == hopeless
