"""Units of time and length, and durations as people write them."""

import datetime as dt
import math
import re
from typing import NamedTuple

import numpy as np

from meanopt import InputError
from meanopt.problems._formats.numbers import narrowed
from meanopt.problems._inputs import Array
from meanopt.problems._tables.cells.grid import Stamp

# Each unit's size, and its spellings without accents. Those of size NaN convert to no other.
_TIMES = {
    "seconds": (1, "s sec secs second sek sekunden secondes segundos secondi seconden sekunder с сек 秒"),
    "minutes": (
        60,
        "m mn min mins minute minuten minutos minuti minuter minutter minuty мин минут минуты 分 分钟",
    ),
    "hours": (
        3600,
        "h hr hrs hour std stunden heures horas ore uur uren timmar timer godz godziny hod ч час часы часов 小时",
    ),
    "days": (86400, "d day tage jours dias giorni dagen dagar dager dage dni дн дни дней 日 天"),
    "weeks": (604800, "w wk wks week wochen semaines semanas settimane weken"),
    "months": (math.nan, "month monate mois meses"),
    "shifts": (math.nan, "shift schichten"),
}
_LENGTHS = {
    "µm": (1e-6, "um μm"),
    "mm": (1e-3, "millimetres millimeters мм"),
    "cm": (1e-2, "centimetres centimeters см"),
    "m": (1, "metres meters meter metros м"),
    "km": (1e3, "kms kilometres kilometers kilometer км"),
    "mil": (25.4e-6, "mils thou"),
    "inches": (0.0254, "in inch"),
    "feet": (0.3048, "ft"),
    "miles": (1609.344, "mi mile"),
}
_MASSES = {
    "g": (1e-3, "gram grams г"),
    "kg": (1, "kgs kilo kilos kilograms кг"),
    "t": (1e3, "tonne tonnes т"),
    "tons": (math.nan, "ton"),
    "lb": (0.45359237, "lbs pounds"),
    "oz": (0.028349523125, "ounces"),
}
TIME, LENGTH, MASS = (
    {word: name for name, (_, words) in units.items() for word in (name, *words.split())}
    for units in (_TIMES, _LENGTHS, _MASSES)
)
TIME_OR_LENGTH = TIME | LENGTH  # There, m is a metre.
SIZES: dict[str, float] = {
    name: size for units in (_TIMES, _LENGTHS, _MASSES) for name, (size, _) in units.items()
}

_HOURS_MINUTES = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,6})[:h]([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?h)?", re.A
)
_PART = re.compile(r"(\d{1,9}(?:[.,]\d{1,2})?) ?([^\W\d]+)\.?,? ?")


class Amounts(NamedTuple):
    """Numbers with their unit."""

    values: Array
    unit: str | None = None
    implied: bool = (
        False  # Whether the unit is ours, as minutes are for h:mm, and so says nothing of other columns.
    )

    def to(self, unit: str | None, sizes: dict[str, float] = SIZES) -> Array:
        """Numbers without a unit are taken to be in the one that is asked for."""
        if unit is None or self.unit is None or self.unit == unit:
            return self.values
        if math.isnan(sizes[self.unit] * sizes[unit]):
            raise InputError(f"It mixes {self.unit} and {unit}, which do not convert here; use one unit.")
        return narrowed(self.values * np.float64(sizes[self.unit]) / sizes[unit])


def hours_minutes(cell: str) -> float | None:
    """The seconds in h:mm[:ss], or in a stored time or duration."""
    if isinstance(cell, Stamp):
        if isinstance(cell.value, dt.time):
            return (dt.datetime.combine(dt.date.min, cell.value, None) - dt.datetime.min).total_seconds()
        return cell.value.total_seconds() if isinstance(cell.value, dt.timedelta) else None
    if not (found := _HOURS_MINUTES.fullmatch(cell)):
        return None
    return sum(
        float(part or 0) * size for part, size in zip(found.groups(), (86400, 3600, 60, 1), strict=True)
    )


def seconds_in(cell: str) -> float | None:
    """The seconds in a duration that carries its units: 1:30, 90 min, 1h 30m or PT1H30M."""
    if (seconds := hours_minutes(cell)) is not None or len(cell) > 60:
        return seconds
    text = cell.lower()
    if re.fullmatch(r"p(\d+[wd])*(t(\d[\d.]*[hms])+)?", text):
        text = text[1:].replace("t", "")
    parts = _PART.findall(text)
    if not parts or _PART.sub("", text) or not all(unit in TIME for _, unit in parts):
        return None
    seconds = sum(float(number.replace(",", ".")) * SIZES[TIME[unit]] for number, unit in parts)
    return None if math.isnan(seconds) else seconds


def time_unit(given: object) -> str:
    """The unit that an option names."""
    if (unit := TIME.get(str(given).strip().lower())) is None or math.isnan(SIZES[unit]):
        raise InputError(f"The unit {given!r} is unknown; give seconds, minutes, hours, days or weeks.")
    return unit
