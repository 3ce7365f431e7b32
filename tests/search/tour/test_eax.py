"""Edge assembly crossover, and the population's records of its tours."""

import numpy as np

import meanopt as mo
from meanopt._search.tour.evolution import Evolution
from meanopt._search.tour.iterated_search import IteratedLocalSearch
from meanopt._search.tour.population import COUNT, set_member
from meanopt.problems import TSP
from tests.helpers.oracle import random_points
from tests.helpers.tours import candidate_selector


def test_children_are_tours_whose_lengths_and_edge_counts_are_kept_right():
    """The parents are random tours, so that their children have many subtours to merge."""
    n, size = 60, 6
    rng = np.random.default_rng(0)
    with candidate_selector(TSP.from_points(1000 * random_points(n), "EUC_2D"), n, workers=2) as selector:
        encoding = selector.encoding
        candidates, _ = selector.select(np.arange(n))
        evolution = Evolution(IteratedLocalSearch(selector.run, encoding, candidates), size)
        population = evolution.population
        for member in range(size):
            tour = np.argsort(rng.random(n))
            set_member(population, member, tour, encoding.length(tour))
        evolution._count_edges(evolution.members, 1)
        first_total = population.lengths.sum()
        for generation in range(20):
            evolution._breed_generation(random_e_sets=generation % 2 == 1)
            assert (np.sort(population.tours) == np.arange(n)).all()
            assert population.lengths.tolist() == [encoding.length(tour) for tour in population.tours]
            assert population.edge_counts[:, :, COUNT].sum() == size * n
    assert population.lengths.sum() < 0.8 * first_total


def test_only_a_population_that_disagrees_is_bred(monkeypatch):
    bred = []
    monkeypatch.setattr(Evolution, "_until_stalled", lambda *args: bred.append(args))
    angles = np.random.default_rng(0).random(40) * 2 * np.pi
    mo.solve(TSP.from_points(np.c_[np.cos(angles), np.sin(angles)] + np.eye(40, 2) / 3))
    assert not bred
    mo.solve(TSP.from_points(np.random.default_rng(0).random((200, 2))))
    assert bred
