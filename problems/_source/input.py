"""A file, stream, frame or matrix, in each form in which a reader may want it."""

import contextlib
import io
import itertools
import os
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._formats import geojson, gpx, json_text
from meanopt.problems._formats.foreign import refuse_known_text
from meanopt.problems._inputs import Array
from meanopt.problems._source.findings import Findings
from meanopt.problems._source.options import Options
from meanopt.problems._tables.cells.decode import Text, decode, read_bytes
from meanopt.problems._tables.cells.delimited import from_text
from meanopt.problems._tables.cells.grid import Grid, from_frame, from_records, from_values
from meanopt.problems._tables.cells.numerals import parse
from meanopt.problems._tables.cells.workbook import from_workbook

_ZIP_MAGIC = b"PK\x03\x04"
_HEAD_CHARACTERS = 2**22  # The first lines of a file are looked for in this much of it.
_COMMENT_OR_INFINITY = re.compile(r"#.*|\binf\b")
_NOT_IN_A_NUMBER = re.compile(r"[^\d\s.eE+-]")
_E_THAT_IS_NO_EXPONENT = re.compile(r"(?<![\d.])[eE]")
_EMPTY_CELL_BETWEEN_TABS = re.compile(r"(?m)^\t|\t\t")


class Input:
    """Reads once, and works out each form (bytes, text, JSON, a grid of cells) when it is first asked for.

    Attributes:
        original: The path, stream, frame or matrix, as the user gave it.
        name: What messages call it.
        is_frame: Whether it is a pandas frame.
        is_array: Whether it is a matrix from Python: an array, a list of lists, a sparse matrix or a graph.
    """

    def __init__(self, original: Any, options: Options, findings: Findings) -> None:
        self.original = original
        self._options = options
        self._findings = findings
        self.is_frame = hasattr(original, "iloc") and hasattr(original, "columns")
        self.is_array = not self.is_frame and (
            isinstance(original, np.ndarray | list)
            or hasattr(original, "tocoo")
            or hasattr(original, "is_multigraph")
        )
        if isinstance(original, str | os.PathLike):
            self.name = "standard input" if original == "-" else os.fspath(original)
        elif self.is_frame or self.is_array:
            self.name = "the frame" if self.is_frame else f"the {type(original).__name__}"
        elif hasattr(original, "read"):
            self.name = str(getattr(original, "name", "the stream"))
        else:
            raise InputError(
                f"A {type(original).__name__} cannot be read; give a path, an open file, a pandas frame or a matrix."
            )

    @property
    def text(self) -> str:
        """The file unzipped and decoded, with `\\n` for line ends. Empty for a workbook, a frame or a matrix."""
        return self.decoded.text

    @contextlib.contextmanager
    def formulas_checked(self) -> Iterator[None]:
        """Wraps a reader, and afterwards refuses a workbook's formulas that have no saved value.

        Such a cell reads as a blank, which is harmless only in a column that the reader had no use for. This
        error replaces any that the reader raised, since the blank may have caused it.
        """
        try:
            yield
        finally:
            grid_was_read = "grid" in vars(self)  # A cached property is stored there once it is computed.
            unsaved = self.grid.unsaved if grid_was_read else {}
            if columns := unsaved.keys() - self._findings.spare_columns:
                raise InputError(
                    f"Cell {unsaved[min(columns)]} has a formula without a saved value; open the workbook in a "
                    "spreadsheet program and save it, or write the value."
                )

    @cached_property
    def content(self) -> bytes:
        """The bytes of a file or stream, unzipped."""
        return b"" if self.is_frame or self.is_array else read_bytes(self.original)

    @property
    def is_workbook(self) -> bool:
        """Whether it is a zip file, as an .xlsx workbook is. Other zip files are refused when they are opened."""
        return self.content.startswith(_ZIP_MAGIC)

    @cached_property
    def decoded(self) -> Text:
        """The text with its encoding. Where there is no text, it is the encoding in which Excel opens a CSV file."""
        if self.is_frame or self.is_array or self.is_workbook:
            return Text("", "utf-8-sig")
        return decode(self.content, self._options.get("encoding"))

    def first_lines(self, count: int) -> list[str]:
        """The first lines that are not blank, without `#` comments. Formats are recognised by them."""
        lines = (line.partition("#")[0] for line in io.StringIO(self.text[:_HEAD_CHARACTERS]))
        return list(itertools.islice(filter(str.strip, lines), count))

    @cached_property
    def only_numbers(self) -> bool:
        """Whether it is numbers between spaces. Tabs around an empty cell make it a table."""
        text = self.text
        if "#" in text or "inf" in text:  # The tests with `in` spare a large file the slower search.
            text = _COMMENT_OR_INFINITY.sub("", text)
        if not text.strip() or ("\t" in text and _EMPTY_CELL_BETWEEN_TABS.search(self.text)):
            return False
        return not _NOT_IN_A_NUMBER.search(text) and not _E_THAT_IS_NO_EXPONENT.search(text)

    @cached_property
    def _trusted_text(self) -> str:
        """The text, for a reader that needs names as well as digits, and so needs the right encoding."""
        if self.decoded.encoding_error:
            raise InputError(self.decoded.encoding_error)
        if self.decoded.guessed:
            self._findings.note(
                f"not UTF-8, so taken as {self.decoded.encoding}; if names look wrong, give --encoding"
            )
        return self.text

    @cached_property
    def json(self) -> Any:
        """The parsed text if it is JSON, and otherwise `None`."""
        return json_text.parse(self._trusted_text) if json_text.is_json(self.text) else None

    @property
    def is_places(self) -> bool:
        """Whether it is GeoJSON or GPX, whose format says which numbers are the coordinates."""
        return geojson.is_geojson(self.json) or gpx.is_xml(self.text)

    def _pick_sheet(self, titles: list[str]) -> int:
        """The index of the sheet that the option `instance` names. By default it is the first, with a note."""
        if "instance" in self._options.given:
            return self._options.pick_instance(len(titles))
        if len(titles) > 1:
            self._findings.which_sheet = (
                f"took the sheet {titles[0]!r}; --instance N takes another of the {len(titles)}"
            )
            self._findings.note(self._findings.which_sheet)
        return 0

    @cached_property
    def grid(self) -> Grid:
        """The input as rows of cells, whichever kind of table it is."""
        if self.is_frame:
            return from_frame(self.original)
        if self.is_workbook:
            return from_workbook(self.content, self._pick_sheet, self._findings.notice)
        if self.is_array:
            raise InputError("This kind needs a table with a header; give a file or a pandas frame.")
        if gpx.is_xml(self.text):
            return from_records(gpx.rows_in(self._trusted_text, self._options.pick_instance), "waypoint")
        if geojson.is_geojson(self.json):
            return from_records(geojson.rows_in(self.json, self._findings.notice), "point")
        if self.json is not None:
            rows, has_header = json_text.rows_in(self.json)
            return from_records(rows, "record") if has_header else from_values(rows)
        refuse_known_text(self.text)
        return from_text(self._trusted_text, self._options.get("delimiter"))

    def parse_numbers(self, cells: list[str], where: Callable[[int], str]) -> Array:
        """The values of cells that must all be numbers. `where` gives the line and column for an index of them.

        A decimal comma is noted in the findings, so that the plan is saved with one too.
        """
        # GeoJSON and GPX always have decimal points, as a file with commas between its cells does.
        delimiter = "," if self.is_places else self.grid.delimiter
        values, mark = parse(cells, self._options.get("decimal"), delimiter, where)
        if mark == ",":
            self._findings.decimal = mark
        return values
