"""How well a column fits a role."""

import re
from enum import IntEnum
from typing import NamedTuple

from meanopt.problems._tables.cells.units import LENGTH, TIME
from meanopt.problems._tables.columns.column import DATE, NUMBER, SPAN, Column


class Fit(IntEnum):
    CHOSEN = 0  # With --column.
    USUAL = 1  # "due"
    QUALIFIED = 2  # "customer due hour": the other words are known to change nothing.
    PART = 3  # "pickup latitude": they are unknown, but the name or the cells leave no other meaning.
    VAGUE = 4  # "time": it counts only as the whole name, and only if the cells suit.
    LOOSE = 5  # "pallets": it counts only if the problem needs the role and nothing fits better.
    HINT = 6  # "target": it is never used, but it is reason to ask.


class Role(NamedTuple):
    names: dict[str, Fit]  # Without their spaces.
    types: tuple[str, ...]
    fillers: frozenset[str]  # Words that change nothing.
    hint: str = ""  # A pattern for names that only suggest the role.
    against: frozenset[str] = frozenset()  # Words that make it something else.
    plain: bool = False  # Whether a usual name keeps its meaning among unknown words.


def _by_name(column: Column, role: Role) -> tuple[Fit, str] | None:
    words, found = column.words[:12], []
    units = TIME if SPAN in role.types else LENGTH if role.types == (NUMBER,) else {}
    for first in range(len(words)):
        for last in range(first + 1, len(words) + 1):
            if (fit := role.names.get(name := "".join(words[first:last]))) is None:
                continue
            rest = [word for word in words[:first] + words[last:] if word not in units and word != "in"]
            if not rest:
                found.append((fit if last - first == len(words) else max(fit, Fit.QUALIFIED), name))
            elif role.fillers.issuperset(rest):
                found.append((Fit.QUALIFIED if fit == Fit.USUAL else Fit.LOOSE, name))
            elif fit == Fit.USUAL and (first == 0 or last == len(words)):
                if role.plain or (DATE in role.types and column.type == DATE):
                    found.append((Fit.PART, name))
    return min(found, default=None)


def suggests(column: Column, role: Role) -> tuple[Fit, str] | None:
    """The fit of the name alone."""
    hinted = role.hint and re.search(role.hint, " ".join(column.words))
    return _by_name(column, role) or ((Fit.HINT, "") if hinted else None)


def fit_of(column: Column, role: Role) -> tuple[Fit, str] | None:
    """How well the column's name fits, and the known name in it. Only a usual name outweighs unsuitable cells."""
    bracket = re.findall(r"\w+|[$€£%]", column.bracket)
    per = SPAN in role.types and re.search(r"^(?![dmy]+/[dmy]+\b)\w+ ?/", column.bracket)
    if per or role.against.intersection([*column.words, *bracket, column.mass]):
        return None
    found = suggests(column, role)
    return found if found and (found[0] <= Fit.QUALIFIED or column.type in role.types) else None
