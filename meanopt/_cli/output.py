"""Writes a result as JSON, as a table, as a map, as a tour or as a picture."""

import io
import json
import math
import os
import warnings
from pathlib import Path
from typing import Any

import attrs

import meanopt as mo
from meanopt._cli.maps import as_geojson, as_gpx, places_on_earth
from meanopt._cli.notices import say
from meanopt._cli.plan_table import plan_table
from meanopt._cli.sheets import MOST_SHEET_ROWS, as_csv, as_workbook
from meanopt.problems import write_sol, write_tour
from meanopt.problems._formats.tours import write_atomically
from meanopt.problems._source.source import InternalSource

PLANS = (".csv", ".tsv", ".xlsx", ".json", ".gpx", ".geojson", ".tour", ".sol")
PICTURES = (".png", ".svg", ".pdf", ".jpg")


def _check(flag: str, path: str, endings: tuple[str, ...], others: list[str | None]) -> None:
    target = Path(os.path.realpath(path))
    if Path(path).suffix.lower() not in endings:
        fault = f"must end in one of {', '.join(endings)}"
    elif not os.path.isdir(target.parent):
        fault = "is in a folder that does not exist; create it first"
    elif os.path.exists(target) and not os.path.isfile(target):
        fault = "is not a plain file; give another name"
    elif not os.access(target.parent, os.W_OK) or (os.path.exists(target) and not os.access(target, os.W_OK)):
        fault = "cannot be written; choose another place"
    elif os.path.exists(target) and any(
        other and os.path.exists(other) and target.samefile(other) for other in others
    ):
        fault = "would overwrite the input; give another name"
    else:
        return
    raise mo.InputError(f"{flag} {path} {fault}.")


def check_destinations(out: str | None, plot: str | None, inputs: list[str | None]) -> None:
    """Fail now what would otherwise fail after the solve."""
    if out is not None:
        _check("--out", out, PLANS, inputs)
    if plot is not None:
        _check("--plot", plot, PICTURES, inputs)
        try:
            import meanopt.plot  # noqa: F401
        except ImportError as error:
            raise mo.InputError(str(error)) from None


def check_format(out: str | None, problem: mo.Problem | mo.Lanes, source: InternalSource) -> None:
    """Fail before the solve if the plan will not fit the kind of file."""
    ending, lanes = Path(out or "").suffix.lower(), isinstance(problem, mo.Lanes)
    if ending == ".tour" and lanes:
        fault = "holds one order of all items, and this plan has lanes; write .sol, .csv or .json"
    elif ending == ".sol" and not lanes:
        fault = "holds the routes of vehicles, and this plan is one order; write .tour, .csv or .json"
    elif ending in (".gpx", ".geojson") and places_on_earth(problem, source) is None:
        fault = "needs places with a latitude and a longitude; write .csv or .xlsx"
    elif ending == ".xlsx" and problem.n > MOST_SHEET_ROWS:
        fault = f"holds up to {MOST_SHEET_ROWS:,} items; write .csv"
    else:
        return
    raise mo.InputError(f"--out {out} {fault}.")


def _strict(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_strict(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_json(result: mo.Result) -> str:
    """JSON has no infinity, so an infinite cost or mean is null."""
    fields = {name: _strict(value) for name, value in attrs.asdict(result, recurse=False).items()}
    return json.dumps(fields, allow_nan=False, default=str)


def write_plan(path: str, problem: mo.Problem | mo.Lanes, result: mo.Result, source: InternalSource) -> None:
    ending = Path(path).suffix.lower()
    if ending == ".tour":
        write_tour(path, result.order)
    elif ending == ".sol" and isinstance(problem, mo.Lanes):
        write_sol(path, problem, result.lanes)
    elif ending == ".json":
        write_atomically(path, f"{as_json(result)}\n".encode())
    elif ending in (".csv", ".tsv"):
        write_atomically(path, as_csv(plan_table(problem, result, source), source, ending == ".tsv"))
    elif ending == ".xlsx":
        write_atomically(path, as_workbook(plan_table(problem, result, source, typed=True)))
    else:
        chart = as_gpx if ending == ".gpx" else as_geojson
        write_atomically(path, chart(problem, result, source))


def write_plot(path: str, problem: mo.Problem | mo.Lanes, result: mo.Result) -> None:
    from meanopt import plot

    buffer = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plot.summary(problem, result).savefig(buffer, format=Path(path).suffix[1:].lower(), dpi=130)
    if any("missing from" in str(warning.message) for warning in caught):
        say("The plot's font lacks some letters of the labels; set font.family in a matplotlibrc file.")
    write_atomically(path, buffer.getvalue())
