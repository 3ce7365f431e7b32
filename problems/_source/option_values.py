"""The options that come as typed text from the command, and as values from Python."""

import datetime as dt
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from meanopt import InputError
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.units import LENGTH, Amounts, seconds_in
from meanopt.problems._tables.cells.words import places_of

_QUANTITY = re.compile(r"(\d{1,15}(?:\.\d*)?(?:e\d\d?)?|\d{1,15},\d\d?) ?(\D*)", re.A)
_SPEEDS = {"": "km", "km/h": "km", "kmh": "km", "kph": "km", "mph": "miles"}


def _quantity(
    source: InternalSource, name: str, units: dict[str, str], example: str
) -> tuple[Any, str | None]:
    if not isinstance(text := source.option(name), str):
        return text, None
    if not (found := _QUANTITY.fullmatch(text.strip().lower())) or found[2] not in ("", *units):
        raise InputError(f"{name} is {text!r}; give a plain number, such as {example}.")
    value = float(found[1].replace(",", "."))
    return int(value) if value.is_integer() else value, units.get(found[2])


def capacity_of(source: InternalSource) -> Any:
    return _quantity(source, "capacity", {}, "1000")[0]


def speed_of(source: InternalSource) -> Any:
    """In the distances' own unit an hour. Where that unit is known, the option is in km/h."""
    speed, unit = _quantity(source, "speed", _SPEEDS, "50 for 50 km/h")
    if isinstance(speed, int | float) and source.findings.unit in LENGTH:
        return Amounts(np.array(speed), unit or "km").to(source.findings.unit).item()
    return speed


def budget_of(source: InternalSource) -> Any:
    """A length, or a `timedelta` for text such as 8h or 7:30."""
    text = source.option("budget")
    if isinstance(text, str) and not re.search(r"^[\d. ]*m$", text) and (seconds := seconds_in(text.strip())):
        return dt.timedelta(seconds=seconds)
    budget, unit = _quantity(source, "budget", LENGTH, "120, or a time, such as 8h")
    if unit is not None and source.findings.unit not in LENGTH:
        raise InputError(
            f"budget is {text!r}, but the distances are in no known length; give a plain number."
        )
    return budget if unit is None else Amounts(np.array(budget), unit).to(source.findings.unit).item()


def lanes_of(source: InternalSource, name: str) -> Any:
    """How many machines or vehicles there are, or their names."""
    if not isinstance(text := source.option(name), str):
        return text
    if "," in text:
        return [part.strip() for part in text.split(",") if part.strip()]
    return int(text) if text.strip().isdecimal() and len(text) < 12 else text


def items_of(labels: Sequence[Hashable] | None, n: int, texts: list[str], role: str) -> list[int]:
    """A label wins over an index. Where labels are numbers, indices would mislead and are refused."""
    names = [str(label) for label in labels or ()]
    by_index = not any(map(str.isdecimal, names))
    found = []
    for text, place in zip(texts, places_of(names, texts), strict=True):
        if place is None and not (by_index and text.isdecimal() and len(text) < 12 and int(text) < n):
            choices = (
                f"a label, such as {names[0]!r} or {names[-1]!r}" if names else f"an index from 0 to {n - 1}"
            )
            raise InputError(f"{role} has {text!r}, which is no item; give {choices}.")
        found.append(int(text) if place is None else place)
    return found


def end_of(source: InternalSource, name: str, labels: Sequence[Hashable] | None, n: int) -> int | None:
    """The item that the option start or end names. As everywhere, a whole number that can be an index is one."""
    given = source.option(name)
    if given is None or (isinstance(given, int | np.integer) and 0 <= given < n):
        return given if given is None else int(given)
    return items_of(labels, n, [str(given)], f"--{name}")[0]


def depot_of(source: InternalSource, labels: Sequence[Hashable] | None, n: int) -> int:
    """The first item, unless the option start names another."""
    return end_of(source, "start", labels, n) or 0
