"""`read`: finds the kind of a file, and runs the installed reader for that kind.

A *kind* is a sort of problem under the name that --kind takes, such as tsp or jobshop. Plug-ins can add their own.
"""

import os
import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import timedelta
from importlib.metadata import entry_points
from typing import IO, Any

from meanopt import InputError, Lanes, Problem
from meanopt.problems._formats.tsplib import is_tsplib
from meanopt.problems._formats.tsplib_extensions import kind_of_extension
from meanopt.problems._plan.describe import legend_of
from meanopt.problems._plan.origin import remember_origin
from meanopt.problems._source.option_values import end_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._time.clock import Moment
from meanopt.problems._time.text import moment_text

# Readers end a message with these words if another kind may help. They are replaced if the user gave --kind already.
_KIND_ADVICE = re.compile(r",? or give --kind(?! \w)")


def kinds() -> list[str]:
    """The installed kinds: the names in the `meanopt.problems` entry-point group."""
    return sorted(entry_points(group="meanopt.problems").names)


def reader_of(kind: str) -> Callable[[InternalSource], Problem | Lanes]:
    """The function that reads this kind, loaded from its entry point."""
    for entry in entry_points(group="meanopt.problems", name=kind):
        try:
            return entry.load()
        except Exception as error:
            raise InputError(
                f"The plug-in for the kind {kind!r} does not load: {error!r}. Reinstall it."
            ) from error
    raise InputError(f"The kind {kind!r} is unknown; choose one of {', '.join(kinds())}.")


def _inferred_kind(source: InternalSource) -> str:
    """The kind that a source shows. The readers of tables are slow to import, and a TSPLIB file may need none."""
    if not is_tsplib(source):
        from meanopt.problems._infer import kind_of_file

        return kind_of_file(source)
    if kind := kind_of_extension(source):
        return kind
    if not source.options.given:
        return "tsp"
    from meanopt.problems._tables.problems.infer import kind_of_route

    return kind_of_route(source)


def _kind_that_reads(source: InternalSource) -> str | None:
    """The kind that would be inferred with the same options, if the file can be read as that."""
    fresh = InternalSource(source.input.original, source.options.given)
    fresh.input.content = source.input.content  # A stream can be read only once.
    try:
        return load(fresh, None)[1]
    except InputError:
        return None


def _advised_under_kind(message: str, source: InternalSource) -> str:
    """A message for a user who gave --kind already. It names another kind that reads the file, or else none."""
    if not _KIND_ADVICE.search(message):
        return message
    other_kind = _kind_that_reads(source)
    return _KIND_ADVICE.sub(f", or read the file with --kind {other_kind}" if other_kind else "", message)


def load(source: InternalSource, kind: str | None) -> tuple[Problem | Lanes, str]:
    """Read a source as this kind, or as the kind that it shows. Both `read` and the command come through here.

    Returns the problem and its kind, which for plain distances is tsp, or path if the option `end` names another
    item than `start`. Errors name the file.
    """
    # These two apply to any kind, even one whose reader ignores them.
    start, end = source.option("start"), source.option("end")
    default_route = "tsp" if end in (None, start) else "path"
    reader = None if kind is None else reader_of(kind)
    source.options.kind_given = kind is not None
    try:
        with source.input.formulas_checked():
            if kind is None:
                inferred = _inferred_kind(source)
                kind = default_route if inferred == "tsp" else inferred
            problem = (reader or reader_of(kind))(source)
        if not isinstance(problem, Problem | Lanes):
            raise InputError(f"The reader of the kind {kind!r} returned {problem!r}, not a Problem or Lanes.")
        source.findings.raise_questions()
        source.options.refuse_unused()
    except InputError as error:
        sheet = f" ({source.findings.which_sheet})" if source.findings.which_sheet else ""
        message = "\n".join([*source.findings.questions, str(error)])
        message = _advised_under_kind(message, source) if source.options.kind_given else message
        raise InputError(f"{source.name}{sheet}: {message}") from error.__cause__
    remember_origin(problem, source)
    return problem, kind


def with_ends(problem: Problem | Lanes, source: InternalSource) -> Problem | Lanes:
    """The problem with the options `start` and `end` fixed. Lanes get their ends from the reader, and are checked."""
    first, last = (end_of(source, name, problem.labels, problem.n) for name in ("start", "end"))
    if isinstance(problem, Lanes):
        for name, item in (("start", first), ("end", last)):
            if item is not None and any(getattr(lane, name) != item for lane in problem.lanes):
                raise InputError(
                    f"{source.name}: --{name} does not apply: its lanes have their own ends; drop it."
                )
        return problem
    if first is None and last is None:
        return problem
    if problem.cycle and None not in (first, last) and first != last:
        raise InputError(
            f"A round trip ends at its start, {source.option('start')!r}, not at {source.option('end')!r}; "
            "drop --end, or use --kind path."
        )
    return problem.with_ends(first, last)


def notices_about(problem: Problem | Lanes, source: InternalSource, how_to_set_now: str) -> list[str]:
    """What may have been misread or was assumed, a sentence each. `how_to_set_now` ends the one about the start."""
    legend = legend_of(problem)
    notices = list(source.findings.notices)
    if legend.clock.starts_at_present:
        notices.append(
            f"The plan starts at the present, {moment_text(legend.clock.origin)}; {how_to_set_now}."
        )
    if legend.caveat and legend.caveat not in notices:
        notices.append(legend.caveat)
    return notices


def read(
    path: str | os.PathLike[str] | IO[Any] | Any,
    kind: str | None = None,
    instance: int | None = None,
    *,
    objective: str | None = None,
    setups: str | os.PathLike[str] | Any = None,
    metric: str | None = None,
    columns: Mapping[str, str | list[str] | None] | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    now: Moment | None = None,
    hours: str | None = None,
    unit: str | None = None,
    dates: str | None = None,
    machines: int | Iterable[Hashable] | str | os.PathLike[str] | Any = None,
    routings: str | os.PathLike[str] | Any = None,
    closed: Any = None,
    speed: float | str | None = None,
    travel: str | os.PathLike[str] | Any = None,
    capacity: float | list[float] | Mapping[str, float] | str | None = None,
    vehicles: int | Iterable[Hashable] | str | os.PathLike[str] | Any = None,
    depot: Any = None,
    reload: float | timedelta | str | None = None,
    no_return: bool = False,
    optional: bool = False,
    budget: float | timedelta | str | None = None,
    start: Hashable | None = None,
    end: Hashable | None = None,
) -> Any:
    """Read a problem from a table or from a published format. Notices about the file are warnings.

    Args:
        path: A file, gzipped or not; `"-"` for standard input; an open file; a pandas frame; or a matrix, which
            may be an array, sparse, condensed or a networkx graph.
        kind: One of `kinds()`. It is inferred where the file settles it.
        instance: Which instance of a file, sheet of a workbook or route of a GPX file, counted from 1.
        objective: An objective of the kind's class, such as `"makespan"`.
        setups: Changeover times between jobs or families, in any form that `path` takes.
        metric: For points, a metric of `Adjacent.from_points`.
        columns: The table's own name for a role, such as `{"duration": "Hours"}`. `machines` takes a list.
            `""` or `None` switches a role off.
        encoding: The text's encoding, if it is not recognised.
        delimiter: What separates the cells, if it is not recognised.
        decimal: `"."` or `","`, for numbers such as 1,234 that read both ways.
        now: When the plan starts. With dates, the default is the present.
        hours: The working hours, such as `"Mon-Fri 08:00-16:00"`.
        unit: The unit of the cost, and of the times whose header names none.
        dates: `"dmy"` or `"mdy"`, for dates such as 03/04/2027 that read both ways.
        machines: How many machines are alike, their names, or a table of them in any form that `path` takes.
        routings: A table of each product's steps. `path` then lists orders.
        closed: The days off: a date, a span such as `"2027-03-05..2027-03-09"`, a table, or a list of those.
        speed: In km/h, to turn distances into times.
        travel: Travel times between the stops, in any form that `path` takes.
        capacity: The load that a vehicle holds, or a dict with that of each load, such as `{"kg": 900, "m3": 12}`.
        vehicles: The most vehicles that may go, their names, or a table of them in any form that `path` takes.
        depot: A row's name, or a tuple of coordinates with the latitude first. A list or a table gives several.
        reload: If vehicles may return to their depot for another load, how long that takes.
        no_return: Whether routes end at their last stop.
        optional: Whether to serve only as many stops as fit.
        budget: The longest route: a length, or a time as a `timedelta` or as text such as `"8h"`.
        start: The depot or the first item.
        end: The last item. Without `kind`, a round trip becomes an open path.

    Returns:
        A `Problem`, or `Lanes` for several machines or vehicles and for a choice of stops.

    Raises:
        InputError: With the line and the remedy, also for an option that the file has no use for.
    """
    options = {name: value for name, value in locals().items() if name not in ("path", "kind")}
    source = InternalSource(path, options)
    problem = with_ends(load(source, kind)[0], source)
    for notice in notices_about(problem, source, "for another, give now"):
        warnings.warn(f"{source.name}: {notice}", stacklevel=2)
    return problem
