"""Reads the names that users give to machines, vehicles and objectives."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from meanopt import InputError
from meanopt.problems._inputs import MOST_LANES, is_integer, is_missing


def as_names(names: Any) -> tuple[Hashable, ...]:
    """One name or several as a tuple. `None` and a blank are no name."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        return tuple(names)
    return () if is_missing(names) or names == "" else (names,)


def names_from_count_or_list(count_or_names: Any, noun: str) -> tuple[Hashable, ...]:
    """The names of machines or vehicles, from their number or from a list. `noun` says which they are."""
    if is_integer(count_or_names) and 1 <= count_or_names <= MOST_LANES:
        return tuple(f"{noun.title()} {k + 1}" for k in range(count_or_names))
    if isinstance(count_or_names, Iterable) and not isinstance(count_or_names, str):
        if names := tuple(count_or_names):
            return names
    raise InputError(
        f"{noun}s is {count_or_names!r}; give their number, from 1 to {MOST_LANES:,}, or a list of names."
    )


def natural_order(name: Hashable) -> list[int | str]:
    """A sort key for the alphabet's order, in which machine 9 precedes machine 10."""
    parts = re.split(r"([0-9]{1,18})", str(name).casefold())
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def objective_named(objective: str, choices: Mapping[str, Iterable[str]]) -> str:
    """The key of `choices` that a user's objective stands for. Each key has its other spellings as its value."""
    spelling = str(objective).lower().replace("_", "-").replace(" ", "-")
    spelling = spelling.removeprefix("total-").removeprefix("weighted-")
    for name, other_spellings in choices.items():
        if spelling in (name, *other_spellings):
            return name
    raise InputError(f"The objective {objective!r} is unknown; choose one of {', '.join(choices)}.")
