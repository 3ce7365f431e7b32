"""Files that are broken, too large, or in a format that is recognised but not read."""

import io
import json
import zipfile

import pytest

import meanopt as mo
from meanopt.problems import read
from tests.helpers.json_texts import collection, feature, osrm
from tests.helpers.tables import stream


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
