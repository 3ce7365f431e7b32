"""Small GeoJSON documents and answers of a routing server."""

import json


def osrm(**changes):
    points = [{"name": "High Street", "location": [11.5, 60.0 + k]} for k in range(2)]
    answer = {"code": "Ok", "durations": [[0, None], [5.5, 0]], "distances": [[0, 1], [2, 0]]}
    return json.dumps(answer | {"sources": points, "destinations": points} | changes)


def feature(geometry, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties or None,
        "geometry": {"type": geometry, "coordinates": coordinates},
    }


def collection(*features, **more):
    return json.dumps({"type": "FeatureCollection", "features": features, **more})
