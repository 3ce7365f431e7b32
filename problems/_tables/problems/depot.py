"""Chooses the stop at which routes start, and tells the user which it is."""

from meanopt.problems._source.option_values import end_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import DEPOT_NAME


def choose_depot(source: InternalSource, labels: list[str] | None, n: int, table: Table | None = None) -> int:
    """The one of the n stops that --start names, or else the first. `table` has a row for each, if there is one.

    The note says which it is, and whether that was assumed. A table may lack a row for its depot, and the plan then
    starts at a customer, whose window bounds every route.
    """
    depot = end_of(source, "start", labels, n) or 0
    name = repr(labels[depot]) if labels else f"stop {depot}"
    if table is not None:
        name = f"{name} ({table.line_of(depot)})" if labels else table.line_of(depot)
    called_depot = [label for label in labels or () if DEPOT_NAME.fullmatch(str(label))]
    if "start" in source.options.given or (labels and labels[depot] in called_depot):
        source.note(f"the depot is {name}")
        return depot
    source.note(f"the depot is assumed to be the first row, {name}, as no --start names another")
    if labels and called_depot:
        source.findings.notice(
            f"The first row, {labels[0]!r}, is the depot; for another, give --start {called_depot[0]!r}."
        )
    return depot
