"""Chooses the stop at which routes start, and tells the user which it is."""

from meanopt.problems._source.option_values import end_of
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import DEPOT_NAME


def choose_depot(source: InternalSource, labels: list[str] | None, n: int, table: Table | None = None) -> int:
    """Return the index of the depot among the n stops, and tell the user which stop that is.

    It is the stop that --start names, or else the first. The user is told because, if the file omits its depot, a
    customer is taken for it, and that customer's time window then limits every route. `table`, if given, supplies the
    line number for the message.
    """
    depot = end_of(source, "start", labels, n) or 0
    name = repr(labels[depot]) if labels else f"stop {depot}"
    if table is not None:
        name = f"{name} ({table.describe_line(depot)})" if labels else table.describe_line(depot)
    depot_like_labels = [label for label in labels or () if DEPOT_NAME.fullmatch(str(label))]
    if "start" in source.options.given or (labels and labels[depot] in depot_like_labels):
        source.note(f"the depot is {name}")
        return depot
    source.note(f"the depot is assumed to be the first row, {name}, as no --start names another")
    if labels and depot_like_labels:
        source.findings.notice(
            f"The first row, {labels[0]!r}, is the depot, though {depot_like_labels[0]!r} is named like one; for "
            f"that stop, give --start {depot_like_labels[0]!r}."
        )
    return depot
