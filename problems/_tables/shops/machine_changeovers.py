"""Reads the file of --setups, whose rows may each be for one machine, and gives the machines their own changeovers."""

from typing import Any, NamedTuple

import attrs
import numpy as np

from meanopt import InputError
from meanopt.problems._formats.matrix import Matrix
from meanopt.problems._inputs import Array
from meanopt.problems._scheduling.machine import Machine, machines_by_name
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns.column import TEXT, Column, is_blank
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.headers import listed_names
from meanopt.problems._tables.columns.references import is_any, listed_in
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import JOBS, LEGS
from meanopt.problems._tables.problems.legs import read_legs_in_parts
from meanopt.problems._tables.problems.matrices import MatrixUse
from meanopt.problems._tables.problems.matrix_sources import is_array_or_json_matrix, read_any_matrix

_USE = MatrixUse(keeps_diagonal=True, prefers_times=True)
_MOST_COLUMNS = 30  # Of a list of pairs. A wider file is a matrix, whose columns would be slow to type.


class ByMachine(NamedTuple):
    """Changeovers that go by the machine. Under the name "" are those of all that have no rows of their own."""

    times: dict[str, Array]  # By the machine's or the group's name in the file.
    file_name: str


def _machine_column(file: InternalSource) -> Column | None:
    """In a list of pairs, the column that says on which machine each holds."""
    if is_array_or_json_matrix(file) or max(map(len, file.input.grid.rows), default=0) > _MOST_COLUMNS:
        return None
    try:
        legs = Table(file, LEGS)
    except InputError:  # A bare matrix has no header.
        return None
    if not (legs.has("from") and legs.has("to")):
        return None
    ends = [legs.candidates(role)[0] for role in ("from", "to")]
    claims = Table(file, JOBS).claims.get("machine", ())
    columns = (own.column for own in claims if own.fit <= Fit.VAGUE or own.column.type == TEXT)
    return next((column for column in columns if column not in ends), None)


def read_changeover_file(file: InternalSource) -> dict[str, Matrix]:
    """A matrix for each machine or group that the file names, and under "" any for the others. All have one order."""
    if (column := _machine_column(file)) is None:
        return {"": read_any_matrix(file, _USE)}
    rows: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    for row, cell in enumerate(column.cells):
        is_for_all = is_blank(cell) or is_any(cell)
        rows.setdefault("" if is_for_all else spellings.setdefault(name_key(cell), str(cell)), []).append(row)
    table = Table(file, LEGS)
    table.used[column.index] = "machine"
    return read_legs_in_parts(table, rows)


def _names_in_file(setups: ByMachine, machines: list[Machine]) -> tuple[dict[int, str], list[str]]:
    """For each machine that has rows, the name that they are under. Then the names that stand for no machine.

    A machine's own name wins over that of its group.
    """
    members = {name_key(str(name)): indices for name, indices in machines_by_name(machines).items()}
    indices = {
        name: [index for key in listed_in(name, members.keys()) for index in members.get(key, ())]
        for name in filter(None, setups.times)
    }
    widest_first = sorted(indices, key=lambda name: -len(indices[name]))
    names = {index: name for name in widest_first for index in indices[name]}
    return names, [name for name, own in indices.items() if not own]


def _times_of_each(source: InternalSource, setups: ByMachine, machines: list[Machine]) -> list[Array]:
    """Each machine's matrix. Equal ones are one object, which a shop then stores once."""
    distinct: dict[bytes, Array] = {}
    times = {
        name: distinct.setdefault(own.astype(float).tobytes(), own) for name, own in setups.times.items()
    }
    first = next(iter(times.values()))
    names, unknown = _names_in_file(setups, machines)
    if not names and "" not in times:
        if len(distinct) > 1:
            raise InputError(
                f"{setups.file_name} has changeovers for {listed_names(unknown)}, none of which is a machine of the "
                "jobs; name the machines alike in both, or keep the rows of one."
            )
        return [first] * len(machines)
    others = [str(own.name) for index, own in enumerate(machines) if index not in names]
    if others and unknown:
        source.findings.notice(
            f"{setups.file_name} has rows for {listed_names(unknown)}, which the plan lacks, and none for "
            f"{listed_names(others)}; if those are the same machines, spell them alike."
        )
    if others and "" not in times:
        source.note(f"no changeovers on {listed_names(others)}")
    default = times.get("", np.zeros(first.shape, np.int64))
    return [times[names[index]] if index in names else default for index in range(len(machines))]


def settle_changeovers(source: InternalSource, arguments: dict[str, Any], only_machine: str = "") -> None:
    """If the problem's `setups` go by the machine, hand them to its `machines`, or take those of its only one."""
    if not isinstance(setups := arguments.get("setups"), ByMachine):
        return
    machines = arguments.get("machines") or [Machine(only_machine or "the machine")]
    times = _times_of_each(source, setups, machines)
    arguments["setups"] = times[0]
    if any(own is not times[0] for own in times):
        arguments["machines"] = [
            attrs.evolve(machine, setups=own) for machine, own in zip(machines, times, strict=True)
        ]
