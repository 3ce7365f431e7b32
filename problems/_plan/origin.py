"""What a problem remembers of the file that it was read from, so that its plans are written in that file's terms."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from meanopt import InputError, Result
from meanopt.problems._inputs import Array
from meanopt.problems._source.findings import Rows
from meanopt.problems._source.source import InternalSource

_ATTRIBUTE = "_meanopt_origin"


class Origin(NamedTuple):
    """The defaults are those of a problem that was built in Python."""

    name: str | None = None
    rows: Rows | None = None  # The user's table, where it has a row for each item.
    places: Array | None = None  # Each item's latitude and longitude.
    unit: str | None = None  # The unit of the cost.
    unused_columns: Sequence[str] = ()
    delimiter: str = ","
    decimal: str = "."  # The decimal mark.
    is_utf8: bool = True


def _is_utf8(source: InternalSource) -> bool:
    try:
        return source.input.decoded.encoding == "utf-8"
    except InputError:  # A plug-in's reader may not have needed the text.
        return True


def remember_origin(problem: Any, source: InternalSource) -> None:
    """Let a problem, and the copies that `plus` and `with_ends` make of it, carry the origin of this source."""
    findings = source.findings
    vars(problem)[_ATTRIBUTE] = Origin(
        name=source.name,
        rows=findings.rows,
        places=findings.places,
        unit=findings.unit,
        unused_columns=list(dict.fromkeys(findings.unused_columns)),  # Two tables may share a name.
        delimiter=";" if findings.rows and source.input.grid.delimiter == ";" else ",",
        decimal=findings.decimal,
        is_utf8=_is_utf8(source),
    )


def origin_of(problem: Any) -> Origin:
    return getattr(problem, _ATTRIBUTE, Origin())


def proof_caveat(result: Result, origin: Origin) -> str | None:
    """The sentence that qualifies a proof, if some column was not used."""
    if not (result.optimal and origin.unused_columns):
        return None
    from meanopt.problems._tables.columns.headers import listed_names

    return f"That is optimal for the problem as read, without {listed_names(list(origin.unused_columns))}."
