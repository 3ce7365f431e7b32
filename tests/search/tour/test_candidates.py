"""The 1-trees and the sparse graph from which candidate edges are chosen."""

import itertools

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from meanopt._search.tour import one_trees
from meanopt.problems import TSP
from tests.helpers.oracle import random_points
from tests.helpers.tours import candidate_selector


def test_one_trees_and_alphas_agree_with_scipy():
    n = 60
    with candidate_selector(TSP.from_points(1000 * random_points(n), "EUC_2D"), n) as selector:
        selector._add_edges([(np.arange(n)[:, None], np.arange(n))])  # The complete graph.
        tree, encoding = selector.tree, selector.encoding
        tree.penalties[:] = np.random.default_rng(0).integers(1, 50_000, n)
        assert one_trees.dense_tree(encoding.costs, tree, selector.run.halt)
        dense_bound = one_trees.tree_bound(tree, encoding.fixed, selector.scratch[0])
        alphas = dict(zip(selector.edge_keys.tolist(), selector._alphas(tree).tolist(), strict=True))
        sparse_bound = one_trees.tree_bound(tree, encoding.fixed, selector.scratch[0])

    weights = np.triu(encoding.costs.matrix + tree.penalties + tree.penalties[:, None], 1).astype(float)
    spanning = minimum_spanning_tree(weights[:-1, :-1]).sum()
    expected = spanning + np.sort(weights[:-1, -1])[:2].sum() - 2 * tree.penalties.sum()
    assert dense_bound == sparse_bound == expected
    for a, b in itertools.combinations(range(0, n - 1, 6), 2):
        forced = weights[:-1, :-1].copy()
        forced[a, b] = 1  # So light that the tree must have it.
        assert alphas[n * a + b] == minimum_spanning_tree(forced).sum() - 1 + weights[a, b] - spanning


def test_edge_keys_survive_a_default_integer_of_32_bits():
    n = 50_000
    with candidate_selector(TSP.from_points(random_points(n)), n) as selector:
        selector._add_edges([(np.array([n - 1], np.int32), np.array([n - 2], np.int32))])
    assert selector.edge_keys.tolist() == [(n - 2) * n + n - 1, (n - 1) * n + n - 2]
