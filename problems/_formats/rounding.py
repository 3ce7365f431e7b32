"""Tells which VRPLIB files have published values that use unrounded distances.

EUC_2D means distances rounded to whole numbers, and most of CVRPLIB is scored that way. The sets CMT, Golden, Li
and Taillard say EUC_2D too, but are scored without rounding. No field tells them apart, so this looks for clues.
"""

import re

from meanopt.problems._formats.numbers import is_number
from meanopt.problems._formats.tsplib import Tsplib
from meanopt.problems._inputs import Array

_UNROUNDED_NAME = re.compile(r"(?i)(CMT|Golden|Li|Tai)[_-]?\d+[a-d]?(\.vrp)?")
# A comment that is only a number, or that has one after words such as "Optimal value:".
_BEST_VALUE = re.compile(
    r"(?i)^\W*(?P<alone>\d+(?:\.\d+)?)\W*$"
    r"|\b(?:best|optimal|optimum|bks)(?:[ _-]+(?:known|value|solution|cost))*[\s:=]+(?P<named>\d+(?:\.\d+)?)"
)


def _stated_best_value(file: Tsplib) -> str | None:
    """The best known cost as the file writes it, if it gives one."""
    if is_number(field := file.fields.get("BEST_KNOWN", "")):
        return field
    for comment in file.comments:
        if match := _BEST_VALUE.search(comment):
            return match["alone"] or match["named"]
    return None


def sign_of_unrounded_distances(file: Tsplib, points: Array) -> str | None:
    """Why the file's published value seems to use unrounded distances, as a clause for a message, or `None`.

    Fractional coordinates count only where the file states no best value. Fisher's instances have them, and yet
    are scored with rounding.
    """
    best_value = _stated_best_value(file)
    if best_value is not None and float(best_value) % 1:
        return f"its best value, {best_value}, is no whole number"
    if _UNROUNDED_NAME.fullmatch(file.fields.get("NAME", "")):
        return "its name is that of a set whose published values are not rounded"
    if best_value is None and (points % 1).any():
        return "its coordinates have fractions"
    return None
