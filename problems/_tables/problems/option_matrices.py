"""Reads the matrix that --setups or --travel points to: another file, or another sheet of the same workbook."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from meanopt import InputError
from meanopt.problems._formats.matrix import Matrix
from meanopt.problems._source.option_tables import errors_of, option_sources, pass_findings_on
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.columns.chosen import LEG_ROLES, chosen_columns
from meanopt.problems._tables.problems.matrices import MatrixUse
from meanopt.problems._tables.problems.matrix_sources import read_any_matrix

_Content = TypeVar("_Content")


class OptionMatrix(NamedTuple):
    """The matrix of an option, and where it came from."""

    matrix: Matrix
    file_name: str  # For messages. It includes the sheet.


def read_option_matrix(source: InternalSource, option: str, use: MatrixUse) -> OptionMatrix | None:
    """The matrix of the option "setups" or "travel", if it was given. Its notes and notices go to `source`."""
    found = read_option_file(source, option, lambda file: read_any_matrix(file, use))
    return None if found is None else OptionMatrix(*found)


def read_option_file(
    source: InternalSource, option: str, read: Callable[[InternalSource], _Content]
) -> tuple[_Content, str] | None:
    """What `read` makes of the option's file, or of the only sheet that it accepts, and the name of that."""
    if source.option(option) is None:
        return None
    columns = {role: names for role, names in chosen_columns(source).items() if role in LEG_ROLES}
    candidates = option_sources(
        source, option, {"hours": source.options.given.get("hours"), "columns": columns}
    )
    matrices: dict[InternalSource, _Content] = {}
    errors = []
    for candidate in candidates:
        try:
            with errors_of(option, candidate), candidate.input.formulas_checked():
                matrices[candidate] = read(candidate)
        except InputError as error:
            errors.append(error)
    if not matrices:
        raise errors[0]
    file, *rivals = matrices
    if rivals:
        raise InputError(
            f"Both {file.name} and {rivals[0].name} may give the {option}; name one sheet {option}."
        )
    pass_findings_on(source, option, file)
    return matrices[file], file.name
