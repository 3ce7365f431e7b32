"""From CSV and other delimited text to a grid of cells."""

import collections
import csv
import io
import itertools
import re
from collections.abc import Iterator

from meanopt import InputError
from meanopt.problems._tables.cells.grid import SPACES, Grid, grid_from_rows

_SAMPLE_LINES = 200  # The delimiter is chosen by this many lines from the top.
_COMMA_DISCOUNT = 0.8  # A comma may be a decimal mark, so it loses to another delimiter that fits as well.
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?(?=\n)')  # A first line that names the delimiter.
_COMMENT = re.compile(r"(?m)^# [^,;|\t\n]*$")  # With a delimiter in it, such a line may be the header.
_QUOTED = re.compile(r'"[^"]*"')


def _numbered_rows(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The trimmed cells of each row, with the number of the line on which it begins."""
    if delimiter == SPACES:
        yield from ((line, row.split()) for line, row in enumerate(text.split("\n"), 1))
        return
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if reader.line_num > line and any(cell.count(delimiter) > 1 and "\n" in cell for cell in cells):
                raise csv.Error("a quote runs on over other rows")
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Line {line} cannot be split ({error}); look for a quote that is not closed."
        ) from None


def _guess_delimiter(text: str) -> str:
    """The delimiter that cuts the most lines into the same number of cells, or `SPACES` if none does."""
    sample = itertools.islice(filter(str.strip, io.StringIO(text)), _SAMPLE_LINES)
    lines = [_QUOTED.sub("", line) for line in sample]
    scores = {}
    for delimiter in "\t;|,":
        lines_by_count = collections.Counter(line.count(delimiter) for line in lines if delimiter in line)
        # A line scores once for having the delimiter, and again for having the usual number of them.
        scores[delimiter] = lines_by_count.total() + max(lines_by_count.values(), default=0)
    discounted = scores | {",": _COMMA_DISCOUNT * scores[","]}
    best = max(discounted, key=discounted.__getitem__)
    if lines and scores[","] == 2 * len(lines) and best not in lines[0]:
        return ","  # It cuts the header like every row, so the other one only separates a list within cells.
    return best if 2 * scores[best] > len(lines) else SPACES


def from_text(text: str, delimiter: str | None) -> Grid:
    """A grid from text, cut at the user's `delimiter`, or else at the one that the text names or suggests."""
    if hint := _EXCEL_HINT.match(text):
        text = text[hint.end() :]
        delimiter = delimiter or hint[1]
    text = _COMMENT.sub("", text)
    delimiter = _DELIMITER_NAMES.get(delimiter, delimiter) if delimiter else _guess_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\n\r':
        raise InputError(f"The delimiter {delimiter!r} will not do; give one character, tab or space.")
    return grid_from_rows(_numbered_rows(text, delimiter), delimiter)
