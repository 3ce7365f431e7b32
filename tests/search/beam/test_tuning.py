"""The tuner of the pricing parameters, with made-up scores in place of sweeps."""

import collections

from meanopt._model.score import Score
from meanopt._search.beam.tuning import ParameterTuner


def proposed_betas(cost_of_beta, sweeps):
    tuner = ParameterTuner(["beta"])
    betas = []
    for _ in range(sweeps):
        parameters = tuner.propose()
        tuner.record(parameters, Score(0, cost_of_beta(parameters.beta)))
        betas.append(parameters.beta)
    return betas


def most_common(values):
    return collections.Counter(values).most_common(1)[0][0]


def test_a_challenger_that_keeps_winning_becomes_the_incumbent():
    betas = proposed_betas(lambda beta: abs(beta - 12), sweeps=60)
    assert betas[0] == 3
    assert most_common(betas[-12:]) == 12


def test_the_incumbent_stays_where_its_neighbours_only_tie():
    betas = proposed_betas(lambda beta: 1, sweeps=60)
    assert set(betas) == {1.5, 3, 6}
    assert most_common(betas[-12:]) == 3
