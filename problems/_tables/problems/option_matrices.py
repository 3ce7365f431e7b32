"""Reads the matrix that --setups or --travel points to: another file, or another sheet of the same workbook."""

import re
from typing import Any, NamedTuple

from meanopt import InputError
from meanopt.problems._formats.matrix import Matrix
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.workbook import sheet_titles
from meanopt.problems._tables.columns.roles import LEG_ROLES, chosen_columns
from meanopt.problems._tables.problems.matrices import MatrixUse
from meanopt.problems._tables.problems.matrix_sources import read_any_matrix

# For each option, a regular expression for the title of a sheet that is meant for it.
_SHEET_TITLES = {"setups": "set ?up|change|rüst", "travel": "travel|time|driv|fahr"}


class OptionMatrix(NamedTuple):
    """The matrix of an option, and where it came from."""

    matrix: Matrix
    file_name: str  # For messages. It includes the sheet.


def _candidate_sources(main: InternalSource, path: Any, option: str) -> list[InternalSource]:
    """The file at `path`, or each sheet of it that is not the `main` table's. Sheets titled for the option win."""
    options = {name: main.options.given.get(name) for name in ("encoding", "decimal", "hours")}
    options["columns"] = {role: names for role, names in chosen_columns(main).items() if role in LEG_ROLES}
    file = InternalSource(path, options)
    if path is main.input.original:  # A stream can be read only once.
        file.input.content = main.input.content
    if not file.input.is_workbook:
        return [file]
    titles = dict(enumerate(sheet_titles(file.input.content), 1))
    if file.input.content == main.input.content:
        titles.pop(main.options.given.get("instance", 1))
    if not titles:
        raise InputError("It has no other sheet; add one, or give another file.")
    titled = [number for number, title in titles.items() if re.search(_SHEET_TITLES[option], title, re.I)]
    sheets = []
    for number in titled or titles:
        sheet = InternalSource(path, options | {"instance": number})
        sheet.input.content = file.input.content
        sheet.name = f"{file.name}, sheet {titles[number]!r}"
        sheets.append(sheet)
    return sheets


def read_option_matrix(source: InternalSource, option: str, use: MatrixUse) -> OptionMatrix | None:
    """The matrix of the option "setups" or "travel", if it was given. Its notes and notices go to `source`."""
    if (path := source.option(option)) is None:
        return None
    try:
        candidates = _candidate_sources(source, path, option)
    except InputError as error:
        raise InputError(f"In the {option}, {InternalSource(path).name}: {error}") from None
    matrices: dict[InternalSource, Matrix] = {}
    errors = []
    for candidate in candidates:
        try:
            with candidate.input.formulas_checked():
                matrices[candidate] = read_any_matrix(candidate, use)
        except InputError as error:
            errors.append(f"In the {option}, {candidate.name}: {error}")
    if not matrices:
        raise InputError(errors[0])
    file, *rivals = matrices
    if rivals:
        raise InputError(
            f"Both {file.name} and {rivals[0].name} may give the {option}; name one sheet {option}."
        )
    source.note(f"{option} from {file.name}" + "".join(f" ({note})" for note in file.findings.notes))
    for notice in file.findings.notices:
        source.findings.notice(f"In the {option}, {file.name}: {notice}")
    return OptionMatrix(matrices[file], file.name)
