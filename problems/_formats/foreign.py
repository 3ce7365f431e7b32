"""Formats that are recognised but not read, so that the error can name them and say what to do."""

import re
from collections.abc import Iterable

from meanopt import InputError

# The advice that several formats share.
_SAVE_AS_TABLE = "save it as .xlsx or CSV"
_EXPORT_POINTS = "export its points as GPX, GeoJSON or CSV"
_WRITE_EDGES = "write its edges as a table with from, to and a value"
_LOAD_IN_PYTHON = "load it in Python, and pass the array or frame to meanopt.problems.read()"

# Each entry below holds how a format is recognised, what the error calls it, and the advice that ends the error.
_BY_FIRST_BYTES = (
    (rb"\xd0\xcf\x11\xe0", "an old .xls workbook, or a password-protected one", _SAVE_AS_TABLE),
    (rb"%PDF-", "a PDF document", "export the table from its program as .xlsx or CSV"),
    (rb"PAR1[\x00-\x08\x15]", "a Parquet file", _LOAD_IN_PYTHON),
    (rb"ARROW1\0", "an Arrow or Feather file", _LOAD_IN_PYTHON),
    (rb"\x93NUMPY", "a NumPy .npy file", _LOAD_IN_PYTHON),
    (rb"\x89HDF", "an HDF5 file", _LOAD_IN_PYTHON),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", _LOAD_IN_PYTHON),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", _LOAD_IN_PYTHON),
    (rb"SQLite format 3\0", "an SQLite database or a GeoPackage", "export the table as CSV"),
    (rb"\0\0\x27\x0a", "a shapefile", _EXPORT_POINTS),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "give the table itself, as .xlsx or CSV"),
    (rb"BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "an archive other than gzip", "unpack it"),
)
_BY_ZIP_MEMBER = (
    (r"content\.xml", "an OpenDocument file", _SAVE_AS_TABLE),
    (r"xl/workbook\.bin", "a binary .xlsb workbook", _SAVE_AS_TABLE),
    (r".*\.iwa", "an Apple Numbers file", _SAVE_AS_TABLE),
    (r"word/.*", "a Word document", "paste its table into a workbook"),
    (r".*\.kml", "a KMZ file", _EXPORT_POINTS),
    (r".*\.shp", "a zipped shapefile", _EXPORT_POINTS),
    (r".*\.np[yz]", "a NumPy .npz file", _LOAD_IN_PYTHON),
    (r".*", "a zip archive", "unpack it"),  # It matches any name, so it must be last.
)
_BY_XML_ROOT = {
    "kml": ("a KML file", _EXPORT_POINTS),
    "osm": ("OpenStreetMap XML", _EXPORT_POINTS),
    "trainingcenterdatabase": ("a TCX file", _EXPORT_POINTS),
    "graphml": ("GraphML", _WRITE_EDGES),
    "workbook": ("an Excel 2003 XML workbook", _SAVE_AS_TABLE),
    "project": ("a Microsoft Project file", "export its tasks as .xlsx or CSV"),
    "html": ("a web page", "download the file itself, or paste its table into a workbook"),
    "table": ("an HTML table", _SAVE_AS_TABLE),
}
_BY_FIRST_TEXT = (
    (r"%%MatrixMarket", "a Matrix Market file", _LOAD_IN_PYTHON),
    (r"BEGIN:VCALENDAR", "an iCalendar file", "export its events as CSV"),
    (r"\{\\rtf", "an RTF document", "paste its table into a workbook"),
    (r"(?:strict )?(?:di)?graph\b[^\n,;]{0,80}[{\[]", "a Graphviz or GML graph", _WRITE_EDGES),
    (r"(?:c\b.*\n)*+p (?:edge|sp|col) \d", "a DIMACS graph", _WRITE_EDGES),
    (r"\*{20,}\nfile with basedata", "a PSPLIB project", "its resources are not supported"),
    (r"M48\n", "an Excellon drill file", "export its holes as CSV with x and y"),
)
_BY_JSON_KEYS = (
    ({"arcs", "objects"}, "TopoJSON", _EXPORT_POINTS),
    ({"origin_addresses", "rows"}, "a Google distance matrix", _WRITE_EDGES),
    ({"sources_to_targets"}, "a Valhalla matrix", _WRITE_EDGES),
    (
        {"routes", "waypoints"},
        "a routing server's route",
        "ask the server for a distance matrix, as from OSRM's table service",
    ),
    ({"vehicles", "jobs"}, "a VROOM problem", "write its stops as a table"),
    ({"nodes", "links"}, "a node-link graph", _LOAD_IN_PYTHON),
    ({"nodes", "edges"}, "a node-link graph", _LOAD_IN_PYTHON),
)


def _unsupported_error(format_name: str, advice: str) -> InputError:
    return InputError(f"It is {format_name}, which meanopt does not read; {advice}.")


def refuse_known_binary(data: bytes) -> None:
    """Raise an error if the bytes start like a known binary format that is not supported."""
    for pattern, format_name, advice in _BY_FIRST_BYTES:
        if re.match(pattern, data):
            raise _unsupported_error(format_name, advice)


def refuse_known_text(text: str) -> None:
    """Raise an error if the text starts like a known format that is not supported."""
    head = text[:4000].lstrip()
    for pattern, format_name, advice in _BY_FIRST_TEXT:
        if re.match(pattern, head):
            raise _unsupported_error(format_name, advice)


def refuse_unless_workbook(members: list[str]) -> None:
    """Raise an error for a zip archive with files of these names, unless it is an .xlsx workbook."""
    if "[Content_Types].xml" in members and any(re.match(r"xl/workbook.*\.xml", name) for name in members):
        return
    for pattern, format_name, advice in _BY_ZIP_MEMBER:
        if any(re.fullmatch(pattern, name) for name in members):
            raise _unsupported_error(format_name, advice)


def unsupported_xml_error(root: str) -> InputError:
    """The error for XML whose root element is not GPX's."""
    return _unsupported_error(
        *_BY_XML_ROOT.get(root.lower(), (f"XML with the root <{root[:40]}>", _SAVE_AS_TABLE))
    )


def refuse_known_json(keys: Iterable[str]) -> None:
    """Raise an error if a JSON object has the keys of a known format that is not supported."""
    for telling_keys, format_name, advice in _BY_JSON_KEYS:
        if telling_keys.issubset(keys):
            raise _unsupported_error(format_name, advice)
