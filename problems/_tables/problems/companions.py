"""Reads a matrix from any source that can give one, also where it comes beside a table: --setups and --travel."""

import contextlib
import re
from typing import Any

import numpy as np

from meanopt import Adjacent, InputError, Pairwise, Problem
from meanopt.problems._formats import json_text
from meanopt.problems._formats.numbers import Matrix
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.workbook import sheet_titles
from meanopt.problems._tables.columns.roles import PAIR_ROLES, chosen_columns
from meanopt.problems._tables.problems.legs import games_matrix, is_games, legs_matrix
from meanopt.problems._tables.problems.matrices import Wanted, table_matrix


def holds_matrix(source: InternalSource) -> bool:
    """Whether it is a matrix that needs no cutting into cells."""
    return source.input.is_array or json_text.holds_matrix(source.input.json)


def _from_python(values: Any, wanted: Wanted) -> Matrix:
    term: Adjacent | Pairwise = Adjacent(values)
    matrix, labels = np.array(term.matrix), Problem(term).labels
    if not wanted.absent or wanted.diagonal:  # Pairwise keeps the diagonal, and has 0 for what is absent.
        with contextlib.suppress(InputError):
            whole = Pairwise(values, [[0]]).matrix
            matrix = np.where(np.eye(len(whole), dtype=bool), whole, matrix) if wanted.absent else whole
    return Matrix(matrix, labels and list(labels))  # type: ignore[arg-type]


def _matrix_in(source: InternalSource, wanted: Wanted) -> Matrix:
    if source.input.is_array:
        return _from_python(source.input.given, wanted)
    if holds_matrix(source):
        key = next(iter(chosen_columns(source).get("value", ())), None)
        return json_text.matrix_in(source.input.json, key, wanted.absent)
    if not any(chosen_columns(source).values()) and (matrix := table_matrix(source, wanted)) is not None:
        return matrix
    return games_matrix(source) if not wanted.absent and is_games(source) else legs_matrix(source, wanted)


def matrix_in(source: InternalSource, wanted: Wanted) -> Matrix:
    """A table, legs, games, JSON or one of Python's matrices, with doubts about values that may be marks."""
    matrix = _matrix_in(source, wanted)
    apart = matrix.values[~np.eye(len(matrix.values), dtype=bool)]
    if wanted.absent and (negative := apart[apart < 0]).size and (negative == -1).all() and apart.max() > 0:
        source.findings.doubt(
            "It has -1 among positive values. That counts as a cost; to forbid a step, write inf."
        )
    for half in (np.triu(matrix.values, 1), np.tril(matrix.values, -1)) if wanted == Wanted() else ():
        if len(half) > 3 and not half.any() and 2 * np.count_nonzero(apart) == apart.size:
            source.findings.doubt(
                "Half of the matrix is 0, which makes those steps free; for a triangle, leave it empty."
            )
    return matrix


def _candidates(source: InternalSource, path: Any, name: str) -> list[InternalSource]:
    """The file, or each sheet of a workbook that is not the main table's. A sheet named for the purpose wins."""
    options = {name: source.options.given.get(name) for name in ("encoding", "decimal")}
    options["columns"] = {role: own for role, own in chosen_columns(source).items() if role in PAIR_ROLES}
    other = InternalSource(path, options)
    if path is source.input.given:  # A stream can be read only once.
        other.input.content = source.input.content
    if not other.input.is_workbook:
        return [other]
    titles = dict(enumerate(sheet_titles(other.input.content), 1))
    if other.input.content == source.input.content:
        titles.pop(source.options.given.get("instance", 1))
    if not titles:
        raise InputError("It has no other sheet; add one, or give another file.")
    word = "set ?up|change|rüst" if name == "setups" else "travel|time|driv|fahr"
    sheets = []
    for number in [k for k, title in titles.items() if re.search(word, title, re.I)] or titles:
        sheets.append(sheet := InternalSource(path, options | {"instance": number}))
        vars(sheet)["_bytes"], sheet.name = other.input.content, f"{other.name}, sheet {titles[number]!r}"
    return sheets


def companion(source: InternalSource, name: str, wanted: Wanted) -> tuple[Matrix, str] | None:
    """The matrix that an option points to, and what to call it."""
    if (path := source.option(name)) is None:
        return None
    found, faults = [], []
    try:
        others = _candidates(source, path, name)
    except InputError as error:
        raise InputError(f"In the {name}, {InternalSource(path).name}: {error}") from None
    for other in others:
        try:
            with other.input.formulas_checked():
                found.append((matrix_in(other, wanted), other))
        except InputError as error:
            faults.append(f"In the {name}, {other.name}: {error}")
    if not found:
        raise InputError(faults[0])
    (matrix, other), *more = found
    if more:
        raise InputError(
            f"Both {other.name} and {more[0][1].name} may give the {name}; name one sheet {name}."
        )
    source.note(f"{name} from {other.name}" + "".join(f" ({note})" for note in other.findings.notes))
    for doubt in other.findings.doubts:
        source.findings.doubt(f"In the {name}, {other.name}: {doubt}")
    return matrix, other.name
