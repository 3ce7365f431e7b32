"""What a reader is given."""

import contextlib
import io
import itertools
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._formats import geojson, gpx, json_text
from meanopt.problems._formats.foreign import refuse_text
from meanopt.problems._formats.numbers import Numbers
from meanopt.problems._inputs import Array
from meanopt.problems._tables.cells import grid
from meanopt.problems._tables.cells.decode import Text, decode, read_bytes
from meanopt.problems._tables.cells.numerals import parse
from meanopt.problems._tables.cells.workbook import from_workbook

_NOT_A_NUMBER = re.compile(r"[^\d\s.eE+-]")


class Rows(NamedTuple):
    """The user's own table, one row for each item, kept so that it can be written in a new order."""

    header: list[str]
    rows: list[list[str]]
    name_column: int | None
    values: Mapping[int, Sequence[Any]] = {}  # For some columns, what their cells were taken to mean.

    def value(self, item: int, column: int) -> Any:
        """A cell as it belongs in a workbook: a number, a date, a time, a duration, text or `None`."""
        cell = self.rows[item][column]
        if isinstance(cell, grid.Stamp):
            return cell.value
        if isinstance(cell, grid.Typed):
            return int(cell) if cell.lstrip("-").isdigit() else float(cell)
        meant = self.values[column][item] if cell and column in self.values else None
        return (cell or None) if meant is None else meant

    def reordered(self, order: list[int]) -> "Rows":
        values = {column: [own[row] for row in order] for column, own in self.values.items()}
        return Rows(self.header, [self.rows[row] for row in order], None, values)


class Source:
    """An input for the reader of a kind. The reader returns a `Problem` or `Lanes`, or raises `InputError`.

    Attributes:
        name: The file's name, for messages.
    """

    def __init__(self, path: Any, options: Mapping[str, Any] | None = None) -> None:
        self._path, self._options = path, {name: v for name, v in (options or {}).items() if v is not None}
        self._used = {"encoding", "start", "end"}  # Ends that no reader asks for are fixed afterwards.
        self._kind_given = False
        # What the readers leave for the report and the plan.
        self._notes: list[str] = []
        self._doubts: list[str] = []
        self._rows: Rows | None = None
        self._places: Array | None = None
        self._unit: str | None = None
        self._decimal = "."
        self._which_sheet = ""
        self._sheet: Any = None  # The table below its header, once that has been found.
        self._spare_columns: set[int] = set()
        self._is_frame = hasattr(path, "iloc") and hasattr(path, "columns")
        self._is_array = not self._is_frame and (
            isinstance(path, np.ndarray | list) or hasattr(path, "tocoo") or hasattr(path, "is_multigraph")
        )
        if isinstance(path, str | os.PathLike):
            self.name = "standard input" if path == "-" else os.fspath(path)
        elif self._is_frame or self._is_array:
            self.name = "the frame" if self._is_frame else f"the {type(path).__name__}"
        elif hasattr(path, "read"):
            self.name = str(getattr(path, "name", "the stream"))
        else:
            raise InputError(
                f"A {type(path).__name__} cannot be read; give a path, an open file, a pandas frame or a matrix."
            )

    @property
    def text(self) -> str:
        """The file unzipped and decoded, with `\\n` for line ends. Empty for a workbook, a frame or a matrix."""
        return self._decoded.text

    def numbers(self) -> Numbers:
        """The text as a stream of numbers."""
        return Numbers(self.text)

    def pick(self, count: int) -> int:
        """Which of the file's `count` instances the user asked for, counted from 0."""
        instance = self.option("instance")
        if instance is None and count > 1:
            raise InputError(f"It holds {count} instances; choose one with --instance N, from 1 to {count}.")
        if instance is not None and instance not in range(1, count + 1):
            raise InputError(f"There is no instance {instance!r}; choose one from 1 to {count}.")
        return int(instance or 1) - 1

    def note(self, text: str) -> None:
        """Tell the user what the file was taken to be. The command prints it on standard error."""
        self._notes.append(text)

    def _doubt(self, text: str) -> None:
        """Tell the user of something that may be wrong. `read` makes it a warning."""
        if text not in self._doubts:
            self._doubts.append(text)

    def option(self, name: str) -> Any:
        """One of `read`'s options, such as `"objective"`, or `None`. Any that no reader asks for is an error."""
        self._used.add(name)
        return self._options.get(name)

    def _refuse_unused(self) -> None:
        for name in sorted(self._options.keys() - self._used):
            if name != "instance":
                raise InputError(
                    f"The option {name} does not apply to this kind of file; drop it, or give --kind."
                )
            self.pick(1)

    @contextlib.contextmanager
    def _formulas_checked(self) -> Iterator[None]:
        """A formula without a value reads as a blank, which is harmless only in a column that means nothing."""
        try:
            yield
        finally:
            unsaved = self._grid.unsaved if "_grid" in vars(self) else {}
            for column in sorted(unsaved.keys() - self._spare_columns):
                raise InputError(
                    f"Cell {unsaved[column]} has a formula without a saved value; open the workbook in a "
                    "spreadsheet program and save it, or write the value."
                )

    @cached_property
    def _bytes(self) -> bytes:
        return b"" if self._is_frame or self._is_array else read_bytes(self._path)

    @property
    def _is_workbook(self) -> bool:
        return self._bytes.startswith(b"PK\x03\x04")

    @cached_property
    def _decoded(self) -> Text:
        if self._is_frame or self._is_array or self._is_workbook:
            return Text("", "utf-8-sig")
        return decode(self._bytes, self.option("encoding"))

    def _first_lines(self, count: int) -> list[str]:
        lines = (line.partition("#")[0] for line in io.StringIO(self.text[: 2**22]))
        return list(itertools.islice(filter(str.strip, lines), count))

    @cached_property
    def _only_numbers(self) -> bool:
        """Whether it is numbers between spaces. Tabs around an empty cell make it a table."""
        text = re.sub(r"#.*|\binf\b", "", self.text) if "#" in self.text or "inf" in self.text else self.text
        gaps = "\t" in text and re.search(r"(?m)^\t|\t\t", self.text)
        return (
            bool(text.strip())
            and not gaps
            and not _NOT_A_NUMBER.search(text)
            and not re.search(r"(?<![\d.])[eE]", text)
        )

    @cached_property
    def _letters(self) -> str:
        """The text, for a reader to whom more than its numbers matter."""
        if self._decoded.doubt:
            raise InputError(self._decoded.doubt)
        if self._decoded.guessed:
            self.note(
                f"not UTF-8, so taken as {self._decoded.encoding}; if names look wrong, give --encoding"
            )
        return self.text

    @cached_property
    def _json(self) -> Any:
        return json_text.parse(self._letters) if json_text.is_json(self.text) else None

    @property
    def _is_places(self) -> bool:
        return geojson.is_geojson(self._json) or gpx.is_xml(self.text)

    def _pick_sheet(self, titles: list[str]) -> int:
        if "instance" in self._options:
            return self.pick(len(titles))
        if len(titles) > 1:
            self._which_sheet = (
                f"took the sheet {titles[0]!r}; --instance N takes another of the {len(titles)}"
            )
            self.note(self._which_sheet)
        return 0

    @cached_property
    def _grid(self) -> grid.Grid:
        if self._is_frame:
            return grid.from_frame(self._path)
        if self._is_workbook:
            return from_workbook(self._bytes, self._pick_sheet, self._doubt)
        if self._is_array:
            raise InputError("This kind needs a table with a header; give a file or a pandas frame.")
        if gpx.is_xml(self.text):
            return grid.from_records(gpx.rows_in(self._letters, self.pick), "waypoint")
        if geojson.is_geojson(self._json):
            return grid.from_records(geojson.rows_in(self._json, self._doubt), "point")
        if self._json is not None:
            rows, headed = json_text.rows_in(self._json)
            return grid.from_records(rows, "record") if headed else grid.from_values(rows)
        refuse_text(self.text)
        return grid.from_text(self._letters, self.option("delimiter"))

    def _parse(self, cells: list[str], where: Callable[[int], str]) -> Array:
        delimiter = "," if self._is_places else self._grid.delimiter
        values, mark = parse(cells, self.option("decimal"), delimiter, where)
        self._decimal = mark if mark == "," else self._decimal
        return values
