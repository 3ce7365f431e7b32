"""Gives columns their roles."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from meanopt import InputError
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, MASS, TIME
from meanopt.problems._tables.cells.words import places_of, split_name
from meanopt.problems._tables.columns.column import CLOCK, EMPTY, NUMBER, TEXT, Column
from meanopt.problems._tables.columns.fitting import Fit, Role, fit_of
from meanopt.problems._tables.columns.vocabulary import (
    CLOCKED,
    GAMES,
    JOB_NAMES,
    JOBS,
    LEGS,
    NAME_ORDER,
    STOPS,
)

Shape = dict[str, Role]  # The roles of one sort of table.
SHAPES = (JOBS, STOPS, LEGS, GAMES)
ROLES = (*dict.fromkeys(role for shape in SHAPES for role in shape), "job", "machines")
# What another sort of table calls the same thing.
_SYNONYMS = {"job": "name", "duration": "service", "due": "closes", "release": "opens"}
OVERRULED = "overruled"  # Stands for a role, to hold the columns that lost theirs to --column.
PAIR_ROLES = ("from", "to", "value")  # These may also be meant for the file of --setups or --travel.
_KNOWN = {name for shape in SHAPES for role in shape.values() for name in role.names}
_USUAL = {
    name
    for role in (*JOBS.values(), *STOPS.values())
    for name, fit in role.names.items()
    if fit == Fit.USUAL and TEXT not in role.types
}
_ATTRIBUTE = re.compile(
    r"(^| )(id|no|nr|number|index|position|total|sum|start|end|notes?|comments?|priority|qty|quantity|cost|price|"
    r"value|amount|profit|revenue|margin|width|height|thickness|diameter|count|units|pcs|year|code|zip|menge|preis|"
    r"anzahl|cantidad|quantite|quantita|precio|prix|lateness)$|"
    r"cycle time|^(qty|quantity|amount|cost|price|total|unnamed) | per "
)
_PAST = re.compile(
    r"creat|updat|modif|enter|export|order(ed)? ?(da|time|on|at|$)|invoice|actual|last|stamp|^plan |^(start|end)$|"
    r"^arrival$|^lateness$|birth|found|establ|erstellt|bestell"
)
_STAGES = ("label", "place")  # Over numbers, these may name a machine.
_NEVER_TEXT = ("duration", "due", "weight", "opens", "closes", "lat", "lon", "x", "y")
_WINDOW = re.compile(r"\d(?:[:h.]\d\d|\s?[ap]m).*?(?:-|–|to|bis)\s*\d", re.I)
_PAIR = re.compile(r"[(\[]?\s*-?\d+\.\d+\s*[,; ]\s*-?\d+\.\d+\s*[)\]]?|POINT ?Z? ?\(.*", re.I)


class Claim(NamedTuple):
    column: Column
    fit: Fit
    word: str = ""  # The known name that was found in the column's.


def chosen_columns(source: InternalSource) -> dict[str, list[str]]:
    """What --column says. A role without names is switched off."""
    given = source.option("columns") or {}
    if not isinstance(given, Mapping):
        raise InputError(f"columns is {given!r}; give a mapping, such as {{'duration': 'Hours'}}.")
    if unknown := given.keys() - set(ROLES):
        raise InputError(f"There is no column role {unknown.pop()!r}; choose from {', '.join(ROLES)}.")
    listed = {
        role: names if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        for role, names in given.items()
    }
    return {
        role: [str(name).strip() for name in names if name is not None and str(name).strip()]
        for role, names in listed.items()
    }


def role_in(shape: Shape, role: str) -> str | None:
    """What a role of --column is called in this sort of table."""
    if role in shape or (role == "machines" and shape is JOBS):
        return role
    return _SYNONYMS[role] if _SYNONYMS.get(role) in shape else None


def _suits(claim: Claim, role: str) -> bool:
    """What a role asks of the cells beyond their type."""
    column, fit, word = claim
    if role == "service" and fit == Fit.LOOSE:
        return column.type != CLOCK
    if role == "name" and column.type == NUMBER and column.bracket in TIME:
        return False
    if role == "name":
        counts = column.type == NUMBER and (fit == Fit.PART or word in _STAGES)
        return column.type in (TEXT, NUMBER) and not (
            counts and len(column.sample) < min(len(column.cells), 99)
        )
    if role == "machine" and fit > Fit.QUALIFIED:
        return column.type == TEXT
    if role == "step":
        return column.type == NUMBER
    if role == "after":
        return column.type != CLOCK
    if (
        column.type == TEXT
        and role not in _NEVER_TEXT
        and TEXT not in (JOBS | STOPS | LEGS | GAMES)[role].types
    ):
        return any(map(str.isdigit, "".join(column.sample)))
    return True


def _by_cells(column: Column) -> tuple[str, Claim] | None:
    """Beside places, some cells tell more than their name."""
    if column.type == CLOCK:
        name = "".join(word for word in column.words if word not in ("time", "delivery", "visit"))
        return next(((role, Claim(column, Fit.VAGUE)) for role in CLOCKED if name in CLOCKED[role]), None)
    if column.type == NUMBER and column.words in (("from",), ("to",), ("until",), ("von",), ("bis",)):
        return "opens" if column.words[0] in CLOCKED["opens"] else "closes", Claim(column, Fit.HINT)
    if column.type == TEXT and all(_WINDOW.search(cell[:80]) for cell in column.sample):
        return "window", Claim(column, Fit.VAGUE if max(map(len, column.sample)) < 20 else Fit.HINT)
    if column.type == TEXT and all(_PAIR.fullmatch(cell[:200]) for cell in column.sample):
        return "coordinates", Claim(column, Fit.VAGUE)
    return None


def _best_role(column: Column, shape: Shape) -> tuple[str, Claim] | None:
    fits = {role: Claim(column, *fit) for role in shape if (fit := fit_of(column, shape[role]))}
    claims = [(role, claim) for role, claim in fits.items() if _suits(claim, role)]
    if shape is STOPS and (found := _by_cells(column)):
        claims = [found, *(pair for pair in claims if pair[0] != "name")]
    # A column that has a name's word among others, such as "order deadline risk", is a name only as a last resort.
    return min(
        claims,
        key=lambda pair: pair[1].fit + 9 * (pair[0] == "name" and pair[1].fit == Fit.PART),
        default=None,
    )


def _standing(role: str, claim: Claim, shape: Shape) -> tuple[int, ...]:
    column, fit, word = claim
    if role != "name":
        return (fit,)
    weak = column.type == NUMBER and (
        fit == Fit.PART or word == "index" or (shape is JOBS and word in _STAGES)
    )
    return weak, fit != Fit.USUAL, NAME_ORDER.get(word, 0), column.index


def claims_on(columns: list[Column], shape: Shape, chosen: dict[str, list[str]]) -> dict[str, list[Claim]]:
    """For each role the columns that may have it, the best first. A column claims one role at most."""
    header, claims = [column.name for column in columns], {}
    for given, names in chosen.items():
        places = places_of(header, names)
        if None in places:
            raise InputError(
                f"There is no column {names[places.index(None)]!r}; the header has {', '.join(map(repr, header[:12]))}."
            )
        if role := role_in(shape, given):
            claims[role] = [Claim(columns[k], Fit.CHOSEN) for k in places if k is not None]
    taken = {claim.column.index for own in claims.values() for claim in own}
    guessed: dict[str, list[Claim]] = {}
    for column in columns:
        if column.index not in taken and column.type != EMPTY and (best := _best_role(column, shape)):
            guessed.setdefault(best[0], []).append(best[1])
    for role, own in guessed.items():
        if role in claims:
            claims.setdefault(OVERRULED, []).extend(own)
        else:
            claims[role] = sorted(own, key=lambda claim: _standing(role, claim, shape))
    return {role: [claim for claim in own if claim.column.type != EMPTY] for role, own in claims.items()}


def is_job_name(claim: Claim) -> bool:
    return claim.fit == Fit.CHOSEN or any(word in JOB_NAMES for word in (claim.word, *claim.column.words))


def is_attribute(column: Column) -> bool:
    """Whether the name or the unit says that its numbers are no times: a count, a price, a size or an id."""
    name = " ".join(column.words)
    measured = column.mass or column.unit(MASS | LENGTH) not in (None, "m", "t", "g", "inches")
    return bool(measured or _ATTRIBUTE.search(name) or re.search(r"[$€£%/]|^(eur|usd|pcs)$", column.bracket))


def is_record_of_the_past(column: Column) -> bool:
    """Whether its moments say what happened, or what an earlier plan was."""
    return bool(_PAST.search(" ".join(column.words)))


def names_a_name(cell: str) -> bool:
    """Whether it is a usual header of a column of names, such as job."""
    return "".join(split_name(cell)[0]) in NAME_ORDER


def known_names(row: list[str], usual: bool = False) -> int:
    """How many cells of a row are, as they stand, names of roles. If `usual`, of roles that have values."""
    names = ("".join(split_name(cell)[0]) for cell in row[:200] if cell)
    return sum(map((_USUAL if usual else _KNOWN).__contains__, names))
