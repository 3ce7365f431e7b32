"""Chooses the kind of problem that a table describes, from positive evidence only."""

from meanopt import InputError
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.roles import is_job_name
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import JOBS, LEGS, STOPS
from meanopt.problems._tables.problems.legs import is_games, is_legs
from meanopt.problems._tables.problems.networks import has_header
from meanopt.problems._tables.problems.places import has_windows, ways_to_place
from meanopt.problems._tables.problems.shops import is_operations
from meanopt.problems._tables.problems.stages import stage_columns, unlike_a_stage


def kind_of_route(source: InternalSource, stops: Table | None = None) -> str:
    """What the options and the columns ask of a route."""
    options = source.options.given
    loaded = "capacity" in options or (stops is not None and stops.has("demand"))
    scored = stops is not None and stops.has("score", Fit.LOOSE)
    if "budget" in options and not loaded and (scored or "vehicles" not in options):
        return "orienteering"
    if loaded or "vehicles" in options:
        return "vrp"
    if "speed" in options or (stops is not None and has_windows(stops)):
        return "tsptw"
    return "tsp"


def _unsettled(table: Table, why: str = "") -> InputError:
    header, line = table.sheet.header, table.sheet.header_line
    where = f" on line {line}" if table.source.input.grid.noun == "line" else ""
    return InputError(
        f"The columns {', '.join(map(repr, header[:12]))}{where} do not settle the kind{why}. Name them with "
        "--column, such as duration=Hours, due=Target or x=East, or give --kind flowshop."
    )


def _is_flow_shop(table: Table) -> bool:
    """Unknown columns of times are machines only beside a job's name, and if none looks like another role."""
    if table.has("machines"):
        return True
    durations = table.best("duration")
    if table.has("duration", Fit.USUAL) or (table.has("duration") and len(durations) == 1):
        return False
    if any(table.has(role) for role in ("due", "weight", "release", "machine")):
        return False
    if not any(map(is_job_name, table.claims.get("name", ()))) or len(columns := stage_columns(table)) < 2:
        return False
    if table.has("setup") and len(columns) == 2 and durations:
        return False
    hints = (table.claims[role][0].column for role in ("due", "release", "setup") if table.claims.get(role))
    if other := next(hints, None) or unlike_a_stage(table, columns):
        raise _unsettled(table, f", as {other.name!r} may be a machine or something else")
    return True


def _kind_of_jobs(table: Table) -> str:
    several = "machines" in table.source.options.given
    if not several and _is_flow_shop(table):
        return "flowshop"
    alone = len(stage_columns(table)) == 1 + table.has("setup") or table.has("due") or table.has("machine")
    if not (several or table.has("duration") or (table.has("duration", Fit.LOOSE) and alone)):
        raise _unsettled(table)
    if not table.has("due") and table.fit("duration") != Fit.CHOSEN and not table.claims.get("name"):
        legs = Table(table.source, LEGS)
        if legs.has("from", Fit.USUAL) or legs.has("to", Fit.USUAL):
            raise _unsettled(table, ", as legs need both a from and a to")
    if not several and is_operations(table):
        return "jobshop"
    if several or (table.has("machine") and len(table.claims["machine"][0].column.sample) > 1):
        return "machines"
    return "tardiness"


def kind_of_table(source: InternalSource) -> str:
    if not has_header(source) or is_legs(source):
        return kind_of_route(source)
    if is_games(source):
        return "ranking"
    stops, jobs = Table(source, STOPS), Table(source, JOBS)
    about_jobs = source.options.given.keys() & {"machines", "setups", "hours"} or jobs.has("machines")
    placed = ways_to_place(stops, Fit.PART if jobs.has("duration") else Fit.VAGUE)
    if jobs.has("duration") and placed == [("coordinates",)] and not stops.has("coordinates", Fit.QUALIFIED):
        placed = []
    if (placed or "travel" in source.options.given) and not (about_jobs and jobs.has("duration")):
        return kind_of_route(source, stops)
    return _kind_of_jobs(jobs)
