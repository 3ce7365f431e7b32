"""The forms of a matrix, JSON, GeoJSON and GPX, and the formats that are only recognised."""

import io
import json
import math
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import squareform

import meanopt as mo
from meanopt.problems import TSP, QuadraticAssignment, Ranking, read
from tests.helpers.tables import stream, table

INF = math.inf
WHOLE = [[0, 17, 15, 7], [17, 0, 19, 34], [15, 19, 0, 22], [7, 34, 22, 0]]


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
def test_triangles_legs_and_lists(text):
    assert table(text).objective.matrix.tolist() == WHOLE


def test_a_leg_not_given_is_forbidden_and_a_preference_is_0():
    text = "from,to,value|a,b,1|b,a,2|B.,c,3"
    assert table(text).objective.matrix.tolist() == [[0, 1, INF], [2, 0, 3], [INF, 3, 0]]
    with pytest.warns(UserWarning, match="Line 5.*forbidden"):
        assert table(text + "|c,b,").objective.matrix[2, 1] == INF
    assert table(text, "ranking").cost(list("cba")) == 4
    assert table("date,Winner,Loser,wins|2027-01-01,a,b,3|2027-01-02,b,a,1").cost(list("ba")) == 3


def osrm(**changes):
    points = [{"name": "High Street", "location": [11.5, 60.0 + k]} for k in range(2)]
    answer = {"code": "Ok", "durations": [[0, None], [5.5, 0]], "distances": [[0, 1], [2, 0]]}
    return json.dumps(answer | {"sources": points, "destinations": points} | changes)


def test_a_routing_servers_table():
    assert table(osrm()).objective.matrix.tolist() == [[0, INF], [5.5, 0]]
    assert table(osrm()).labels is None
    assert table(osrm(), columns={"value": "distances"}).cost([0, 1]) == 3


def feature(geometry, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties or None,
        "geometry": {"type": geometry, "coordinates": coordinates},
    }


def collection(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features, **more})


def test_geojson():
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


def test_gpx(file):
    point = (
        '<rtept lat="{}" lon="11"><name>{}</name><desc>d</desc><link><name>no</name></link></rtept>'.format
    )
    home = point(60, "Å &amp; Ø")
    routes = f"<rte><name>no</name>{point(1, 'x')}</rte><rte>{home}{point(61, 'b')}{home}</rte>"
    text = '<?xml version="1.0" encoding="ISO-8859-1"?><gpx xmlns="http://www.topografix.com/GPX/1/0">'
    text += f"{routes}</gpx>"
    tour = read(file(text.encode("latin-1")), instance=2)
    assert (tour.labels, tour.objective.points.tolist()) == (("Å & Ø", "b"), [[60, 11], [61, 11]])


def zipped(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(name, "")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (osrm(code="NoTable"), "answered 'NoTable'"),
        (osrm(durations=[[0, 1, 2], [1, 0, 2]]), "square"),
        (osrm(destinations=[{"location": [0.0, 0.0]}] * 2), "sources and destinations differ"),
        (osrm(demands=[0, 1]), "'demands' is unknown"),
        ('[[0, 1], ["x", 0]]', "Row 1, column 0"),
        ("[[0, 1], [1, 0]", "not valid JSON"),
        ("[" * 100_000, "deeper than 64"),
        ("<gpx>" + "<a>" * 100_000, "deeper than 64"),
        (
            '<!DOCTYPE gpx [<!ENTITY e "x">]><gpx><wpt lat="1" lon="2"><name>&e;</name></wpt></gpx>',
            "never expanded",
        ),
        ('<gpx><trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>', "Tracks are not read"),
        ('<gpx><wpt lat="1" lon="2"/><wpt lat="1"/></gpx>', "Waypoint 2, column 'lon'"),
        (collection({"type": "Feature", "geometry": None}), "Feature 1 has no geometry"),
        (collection(feature("Point", ["a", 1])), "longitude, latitude"),
        ('<?xml version="1.0"?><kml/>', "KML"),
        ("<!DOCTYPE html><p>Sign in", "web page"),
        ('{"x": 1}\n{"x": 2}', "JSON Lines"),
        ('{"origin_addresses": [], "rows": []}', "Google"),
        ("%%MatrixMarket matrix coordinate real general\n1 1 1", "Matrix Market"),
        (b"%PDF-1.7", "PDF"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"\xd0\xcf\x11\xe0", r"\.xls"),
        (zipped("content.xml"), "OpenDocument"),
        (zipped("doc.kml"), "KMZ"),
        (zipped("jobs.csv"), "unpack"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 35 else "",
)
def test_refusals_name_their_cause(file, content, message):
    with pytest.raises(mo.InputError, match=message):
        read(file(content))


def test_brackets_in_text_are_no_nesting_and_the_size_is_limited(monkeypatch):
    text = json.dumps([{"name": '"' + "[" * 99, "x": 1, "y": 2}])
    assert read(stream(text)).n == 1
    monkeypatch.setattr("meanopt.problems._formats.json_text.MOST_CHARACTERS", 50)
    for large in (text, f"<gpx>{' ' * 50}</gpx>"):
        with pytest.raises(mo.InputError, match="which is the limit"):
            read(stream(large))


RING = [[0, 0, INF], [INF, 0, 2], [3, INF, 0]]
EDGES = [(0, 1, 0), (1, 2, 2), (2, 0, 3)]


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
def test_pythons_matrices(make, values, matrix):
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


@pytest.mark.parametrize("columns", [("lon", "lat"), ("X", "Y"), ("stop_lng", "StopLatitude")])
def test_a_frames_coordinates_go_by_their_names(columns):
    frame = pd.DataFrame([[11, 60], [12, 61]], columns=columns)
    for tour in (TSP.from_points(frame, "great-circle"), read(frame, metric="great-circle")):
        assert tour.objective.points.tolist() == [[60, 11], [61, 12]]
