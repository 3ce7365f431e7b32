"""Finds the columns that hold a job's time on each machine."""

import re
from collections import Counter

import numpy as np

from meanopt import InputError
from meanopt.problems._tables.cells.units import Amounts
from meanopt.problems._tables.columns.column import CLOCK, NUMBER, SPAN, Column
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.roles import OVERRULED, Claim, is_attribute, is_job_name
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.timing import durations_in

_OTHER_ROLES = ("due", "weight", "release", "after", "machine", "family")
_PROCESS = re.compile(
    r"\b(ma[cs]|maq|stage|step|station|cut|saw|drill|mill|lathe|turn|grind|weld|paint|coat|dry|cur[ei]|bak|oven|cool|"
    r"mix|wash|press|print|bind|pack|pick|assembl|test|inspect|polish|sand|sew|fill|ferment|finish|prep|heat|cook|"
    r"proof|ship$|label|bend|cast|mou?ld|glu|fold|trim|dye|kiln|build|sag|bohr|fras|dreh|schweiss|lack|mont|cort|"
    r"rins|sold|pint|peint|taglio)"
)
# A column whose mean is this many times any other's may hold due times. Beside known stages it takes twice that.
DUE_LIKE = 2


def _stem(column: Column) -> str:
    """M1 and M2 have the same."""
    return re.sub(r"\d+|\b[a-z]$", "#", " ".join(column.words))


def _numbering(table: Table, columns: list[Column]) -> Column | None:
    """A column of job numbers under a name that we do not know: it counts up, or is the odd one beside M1, M2."""
    stems = [_stem(column) for column in columns]
    for column, stem in zip(columns, stems, strict=True):
        if stems.count(stem) > 1 or _PROCESS.search(stem) or len(columns) < 2:
            continue
        if all(map(str.isdecimal, column.cells)) and len(set(column.cells)) == len(table) > 2:
            numbers = sorted(int(cell[:18]) for cell in column.cells)
            if numbers[-1] - numbers[0] < len(table) or (
                len(set(stems)) == 2 < len(stems) and column is columns[0]
            ):
                return column
    return None


def stage_columns(table: Table) -> list[Column]:
    """Those that --column names, or else every column of times that is nothing else."""
    if table.has("machines"):
        return [claim.column for claim in table.claims["machines"]]
    others = [claim for role in _OTHER_ROLES for claim in table.claims.get(role, ())]
    others += (claim for claim in table.claims.get(OVERRULED, ()) if claim.fit < Fit.VAGUE)
    others += filter(is_job_name, table.claims.get("name", ()))
    taken = [table.name_column, *(claim.column for claim in others)]
    columns = [
        c for c in table.unused(NUMBER, CLOCK, SPAN) if c.name and c not in taken and not is_attribute(c)
    ]
    if table.name_column is None and "name" not in table.chosen and (numbers := _numbering(table, columns)):
        table.claims["name"] = [Claim(numbers, Fit.VAGUE)]
        vars(table).pop("name_column")
        table.source.findings.doubt(
            f"The column {numbers.name!r} was taken for the jobs' numbers; if not, give --column name="
        )
        columns.remove(numbers)
    return columns


def unlike_a_stage(table: Table, columns: list[Column]) -> Column | None:
    """A column that may be the duration, or one that is so much larger that it may hold due times.

    Names of processes, and names such as M1 and M2, speak against both.
    """
    stems = Counter(map(_stem, columns))
    unknown = [
        column for column in columns if stems[_stem(column)] == 1 and not _PROCESS.search(_stem(column))
    ]
    staged = len(columns) - len(unknown) > 1
    if not staged and (lasting := [column for column in unknown if table.is_claimed(column, "duration")]):
        return lasting[0] if len(table.claims["duration"]) == 1 else None
    if len(table) < 3 or any(column.type != NUMBER for column in columns):
        return None
    table.parse(columns)
    means = [float(np.nan_to_num(table.figures(column), posinf=0).mean()) for column in columns]
    largest = columns[int(np.argmax(means))]
    ratio = DUE_LIKE * (2 if staged else 1)
    return largest if largest in unknown and max(means) >= ratio * sorted(means)[-2] else None


def stage_times(table: Table, blank: float | None = None) -> tuple[list[str], Amounts]:
    """The machines' names, and a row of times for each job."""
    if not (columns := stage_columns(table)):
        raise InputError(
            "No column holds times; name them with --column machines=FIRST --column machines=SECOND."
        )
    table.used |= {column.index: f"machines {place}" for place, column in enumerate(columns, 1)}
    table.parse(columns)
    times = [durations_in(table, column, blank) for column in columns]
    first = next((own for own in times if own.unit), times[0])
    if first.implied or len({own.unit for own in times} - {None}) > 1:
        for column in (column for column, own in zip(columns, times, strict=True) if own.unit is None):
            raise InputError(
                f"The column {column.name!r} has no unit, and the others' differ; name it in its header."
            )
    values = np.column_stack([own.to(first.unit) for own in times])
    return [str(column.name) for column in columns], first._replace(values=values)
