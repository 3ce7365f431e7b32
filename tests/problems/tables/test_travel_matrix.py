"""How a routing server's table, given with --travel, is matched to the stops."""

import itertools

import pytest

import meanopt as mo
from tests.helpers.json_texts import osrm
from tests.helpers.tables import table

LON_LAT = [(11, 60), (11.5, 60.25), (12, 60.125), (13, 61)]
SECONDS = [[0, 1, 2, 9], [3, 0, 4, 9], [5, 6, 0, 9], [9, 9, 9, 0]]
BETWEEN_STOPS = [row[:3] for row in SECONDS[:3]]
ROWS = "".join(f"|{name},{lon},{lat}" for name, (lon, lat) in zip("abc", LON_LAT, strict=False))


def answer(order, snap=0.001):
    """The server's table for the places in this order, each moved east to a road by `snap` degrees."""
    waypoints = [{"name": "", "location": [LON_LAT[k][0] + snap, LON_LAT[k][1]]} for k in order]
    durations = [[SECONDS[i][j] for j in order] for i in order]
    return osrm(durations=durations, sources=waypoints, destinations=waypoints)


@pytest.mark.parametrize("header", ["name,lon,lat", "name,x,y", "name,y,x"])
@pytest.mark.parametrize("order", [*itertools.permutations(range(3)), (3, 2, 0, 1)])
def test_waypoints_are_matched_by_their_coordinates(header, order):
    assert table(header + ROWS, travel=answer(order)).objective.matrix.tolist() == BETWEEN_STOPS


def test_stops_at_one_place_keep_their_order():
    waypoints = [{"location": [11.001, 60]}] * 3
    travel = osrm(durations=BETWEEN_STOPS, sources=waypoints, destinations=waypoints)
    tour = table("name,lon,lat|a,11,60|b,11,60|c,11,60", travel=travel)
    assert tour.objective.matrix.tolist() == BETWEEN_STOPS


def test_distant_waypoints_in_another_order_are_questioned():
    with pytest.raises(mo.InputError, match="not the stops in their order"):
        table("name,lon,lat" + ROWS, travel=answer((2, 0, 1), snap=0.05))


def test_distant_waypoints_in_the_same_order_get_a_notice():
    with pytest.warns(UserWarning, match="matched by position.*2.8 km away"):
        tour = table("name,lon,lat" + ROWS, travel=answer((0, 1, 2), snap=0.05))
    assert tour.objective.matrix.tolist() == BETWEEN_STOPS
