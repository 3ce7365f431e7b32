"""Points in GeoJSON, GPX and frames."""

import pandas as pd
import pytest

from meanopt.problems import TSP, read
from tests.helpers.json_texts import collection, feature
from tests.helpers.tables import table


def test_geojson_gives_its_points_and_their_properties():
    points = (
        feature("Point", [11, 60, 5], name="a", latitude=1, x=2, y=3),
        feature("MultiPoint", [[12, 61], [13, 62]]),
    )
    with pytest.warns(UserWarning, match="Left out 1"):
        tour = table(collection(*points, feature("LineString", [[0, 0], [1, 1]])))
    assert tour.objective.points.tolist() == [[60, 11], [61, 12], [62, 13]]
    assert tour.labels == ("a", "point 2", "point 3")
    loaded = collection(feature("Point", [1, 1], demand=0), feature("Point", [1, 2], demand=3))
    assert table(loaded, capacity=3).cost([[0, 1]]) == pytest.approx(222.39, abs=0.01)
    with pytest.warns(UserWarning, match="plane"):
        flat = collection(feature("Point", [0, 0]), feature("Point", [300, 400]), crs={"name": "EPSG:27700"})
        assert table(flat).cost([0, 1]) == 1000


def test_gpx_gives_the_points_of_the_chosen_route(file):
    point = (
        '<rtept lat="{}" lon="11"><name>{}</name><desc>d</desc><link><name>no</name></link></rtept>'.format
    )
    home = point(60, "Å &amp; Ø")
    routes = f"<rte><name>no</name>{point(1, 'x')}</rte><rte>{home}{point(61, 'b')}{home}</rte>"
    text = '<?xml version="1.0" encoding="ISO-8859-1"?><gpx xmlns="http://www.topografix.com/GPX/1/0">'
    text += f"{routes}</gpx>"
    tour = read(file(text.encode("latin-1")), instance=2)
    assert (tour.labels, tour.objective.points.tolist()) == (("Å & Ø", "b"), [[60, 11], [61, 11]])


@pytest.mark.parametrize("columns", [("lon", "lat"), ("X", "Y"), ("stop_lng", "StopLatitude")])
def test_a_frames_coordinates_go_by_their_names(columns):
    frame = pd.DataFrame([[11, 60], [12, 61]], columns=columns)
    for tour in (TSP.from_points(frame, "great-circle"), read(frame, metric="great-circle")):
        assert tour.objective.points.tolist() == [[60, 11], [61, 12]]
