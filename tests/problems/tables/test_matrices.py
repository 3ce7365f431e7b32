"""The forms of a matrix, in files and in Python. In the tables here, | ends a line."""

import json
import math

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import squareform

import meanopt as mo
from meanopt.problems import TSP, QuadraticAssignment, Ranking, read
from tests.helpers.json_texts import osrm
from tests.helpers.tables import table

INF = math.inf

WHOLE = [[0, 17, 15, 7], [17, 0, 19, 34], [15, 19, 0, 22], [7, 34, 22, 0]]

RING = [[0, 0, INF], [INF, 0, 2], [3, INF, 0]]

EDGES = [(0, 1, 0), (1, 2, 2), (2, 0, 3)]


@pytest.mark.parametrize(
    "text",
    [
        "0|17 0|15 19 0|7 34 22 0",
        "17|15,19|7,34,22",
        "17 15 7|19 34|22",
        ",17,15,7|,,19,34|,,,22",
        "0,17,15,7|,0,19,34|,,0,22|,,,0",
        ",a,b,c|b,17,,|c,15,19,|d,7,34,22",
        ",b,c,d|a,17,15,7|b,,19,34|c,,,22",
        ",a,b,c,d|a,-,17,15,7|b,-,-,19,34|c,-,-,-,22|d,-,-,-,-",
        "a|b,17|c,15,19|d,7,34,22",
        "a,b,c,d|0|17,0|15,19,0|7,34,22,0",
        "city,1,2,3,4|a,0|b,17,0|c,15,19,0|d,7,34,22,0",
        "1 0 17 15 7|2 17 0 19 34|3 15 19 0 22|4 7 34 22 0",
        ",a,b,c,d|a,|b,0:17|c,0:15,0:19|d,0:07,0:34,0:22",
        "a,b,17|a,c,15|a,d,7|c,b,19|b,d,34|d,c,22",
        "id;Von;Nach;km|1;a;b;17|2;a;c;15|3;A;d;7|4;c;b;19|5;b;d;34|6;d;c;22|7;b;a;17",
        "i,j,cost|1,2,17|1,3,15|1,4,7|3,2,19|2,4,34|4,3,22",
        "[[0], [17, 0], [15, 19, 0], [7, 34, 22, 0]]",
        json.dumps(WHOLE),
        json.dumps({"labels": list("abcd"), "matrix": WHOLE}),
    ],
)
def test_every_layout_gives_the_same_matrix(text):
    assert table(text).objective.matrix.tolist() == WHOLE


def test_a_leg_not_given_is_forbidden_and_a_preference_is_0():
    text = "from,to,value|a,b,1|b,a,2|B.,c,3"
    assert table(text).objective.matrix.tolist() == [[0, 1, INF], [2, 0, 3], [INF, 3, 0]]
    with pytest.warns(UserWarning, match="Line 5.*forbidden"):
        assert table(text + "|c,b,").objective.matrix[2, 1] == INF
    assert table(text, "ranking").cost(list("cba")) == 4
    assert table("date,Winner,Loser,wins|2027-01-01,a,b,3|2027-01-02,b,a,1").cost(list("ba")) == 3


def test_a_routing_servers_table():
    assert table(osrm()).objective.matrix.tolist() == [[0, INF], [5.5, 0]]
    assert table(osrm()).labels is None
    assert table(osrm(), columns={"value": "distances"}).cost([0, 1]) == 3


def graph(kind, edges):
    made = kind()
    made.add_weighted_edges_from(edges)
    return made


@pytest.mark.parametrize(
    "make", [mo.Adjacent, lambda values: TSP(values).objective, lambda values: read(values).objective]
)
@pytest.mark.parametrize(
    ("values", "matrix"),
    [
        (sparse.coo_array(([0, 2, 1, 2], ([0, 1, 2, 2], [1, 2, 0, 0]))), RING),
        (graph(nx.DiGraph, EDGES[::-1]), RING),
        (graph(nx.MultiDiGraph, [*EDGES, (1, 2, 9)]), RING),
        (nx.path_graph("abc"), [[0, 1, INF], [1, 0, 1], [INF, 1, 0]]),
        (squareform(np.array(WHOLE)), WHOLE),
        (WHOLE, WHOLE),
    ],
)
def test_sparse_matrices_graphs_and_condensed_distances_become_full_matrices(make, values, matrix):
    assert make(values).matrix.tolist() == matrix


def test_an_absent_preference_or_flow_is_0():
    wins = graph(nx.MultiDiGraph, [("a", "b", 1), ("a", "b", 2), ("b", "c", 4)])
    assert Ranking(wins).cost(list("cba")) == read(wins, "ranking").cost(list("cba")) == 7
    assert QuadraticAssignment(sparse.csr_array([[0, 2], [0, 0]]), [5]).cost([0, 1]) == 10


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (nx.Graph([(0, 1, {"length": 4})]), "'weight'"),
        (sparse.coo_array((10**6, 10**6)), "limit is 10,000"),
        (np.ones(4), "pdist"),
    ],
)
def test_pythons_matrices_are_checked(values, message):
    with pytest.raises(mo.InputError, match=message):
        TSP(values)


@pytest.mark.parametrize(("corner", "minutes"), [("time (mm:ss)", 3), ("m:ss", 3), ("time (h:mm)", 180)])
def test_the_corner_may_say_that_times_are_minutes_and_seconds(corner, minutes):
    assert table(f"{corner},a,b|a,0,1:30|b,1:30,0").cost([0, 1]) == minutes
