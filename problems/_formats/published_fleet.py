"""What the published formats of vehicle routing share: the user's options, and the conventions for distances.

Distances are held as an `Adjacent`, whose `together` lists the file's fixed edges.
"""

from typing import Any

import numpy as np

from meanopt import Adjacent, InputError
from meanopt.problems._formats.matrix import MOST_MATRIX_ITEMS
from meanopt.problems._formats.numbers import integers_if_whole, is_number
from meanopt.problems._routing.fleet import Fleet
from meanopt.problems._source.source import InternalSource


def as_number(text: Any, name: str) -> Any:
    """A field or an option as an int or a float, or `None` if it is absent. An error calls it `name`."""
    if text is None:
        return None
    if not is_number(str(text)):
        raise InputError(f"{name} is {text!r}; give a number.")
    return integers_if_whole(np.array(float(text))).item()


def option_or_field(source: InternalSource, option: str, field_text: str | None, field_name: str) -> Any:
    """The number that the user gives as this option, or else the file's."""
    value = source.option(option)
    return as_number(field_text, field_name) if value is None else as_number(value, option)


def _distances_by_convention(
    source: InternalSource, distances: Adjacent, arguments: dict[str, Any], has_costs: bool
) -> Adjacent:
    """The distances to solve with: the file's own, or between its points those of the user's metric.

    EUC_2D distances follow the published values of their variant. They are unrounded where vehicles have costs, rounded
    to three decimals with time windows and a longest duration, and truncated to one decimal with time windows alone,
    unless a coordinate has a fraction. With time windows, they also stay unrounded if a matrix would be too large.
    """
    if distances.points is None:
        return distances
    if metric := source.option("metric"):
        return Adjacent.from_points(distances.points, metric, together=distances.together)
    if distances.metric != "EUC_2D" or not (has_costs or "latest" in arguments):
        return distances
    exact = Adjacent.from_points(distances.points, "euclidean", together=distances.together)
    if has_costs or distances.n > MOST_MATRIX_ITEMS:
        return exact
    if arguments.get("longest_day") is not None:
        source.note("distances rounded to three places, as is usual with a longest duration")
        return Adjacent(np.round(1000 * exact.matrix) / 1000, together=distances.together)
    if (distances.points % 1).any():
        return exact
    source.note("distances cut to one decimal, as is usual with windows; --metric euclidean keeps them exact")
    return Adjacent(np.floor(10 * exact.matrix) / 10, together=distances.together)


def published_fleet(source: InternalSource, distances: Adjacent, vehicles: Any, **arguments: Any) -> Fleet:
    """The `Fleet` over a file's distances, with the options that apply to any fleet, and these `arguments`."""
    has_costs = isinstance(vehicles, list)
    how_many = "any number of" if vehicles is None else f"up to {len(vehicles) if has_costs else vehicles}"
    source.note(f"{distances.n} nodes for {how_many} vehicles")
    arguments["objective"] = source.option("objective") or "distance"
    arguments["reload"] = as_number(source.option("reload"), "reload")
    # A file's own prizes stand, and the option is then refused as unused.
    flags = ("no_return",) if "optional" in arguments else ("no_return", "optional")
    arguments |= {flag: True for flag in flags if source.option(flag)}
    fleet = Fleet(_distances_by_convention(source, distances, arguments, has_costs), vehicles, **arguments)
    fleet._coordinates = distances  # For maps, since the fleet's own may be a matrix without points.
    return fleet
