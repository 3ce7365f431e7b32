"""Turns the flags that need more than parsing into arguments for the library."""

import meanopt as mo
from meanopt.problems._plan.read_back import read_back
from meanopt.problems._source.findings import Rows
from meanopt.problems._source.option_values import items_of
from meanopt.problems._source.source import InternalSource


def column_roles(flags: list[str] | None) -> dict[str, list[str]] | None:
    """The column names for each role, from every `--column ROLE=NAME`."""
    roles: dict[str, list[str]] = {}
    for flag in flags or ():
        role, sign, name = flag.partition("=")
        if not sign:
            raise mo.InputError(f"--column is {flag!r}; write ROLE=NAME, such as duration=Hours.")
        roles.setdefault(role.strip().lower(), []).append(name)
    return roles or None


def _item_named(problem: mo.Problem | mo.Lanes, text: str | None, flag: str) -> int | None:
    return None if text is None else items_of(problem.labels, problem.n, [text], flag)[0]


def with_ends(problem: mo.Problem | mo.Lanes, start: str | None, end: str | None) -> mo.Problem | mo.Lanes:
    """The problem with `--start` and `--end` fixed. Lanes get their ends from the reader, and are only checked."""
    if start is None and end is None:
        return problem
    first = _item_named(problem, start, "--start")
    last = _item_named(problem, end, "--end")
    if isinstance(problem, mo.Lanes):
        for role, item in (("start", first), ("end", last)):
            if item is not None and any(getattr(lane, role) != item for lane in problem.lanes):
                raise mo.InputError(
                    f"--{role} does not apply: this file's lanes have their own ends; drop it."
                )
        return problem
    if problem.cycle and None not in (first, last) and first != last:
        raise mo.InputError(
            f"A round trip ends at its start, {start!r}, not at {end!r}; drop --end, or use --kind path."
        )
    return problem.with_ends(first, last)


def initial_plan(
    path: str, problem: mo.Problem | mo.Lanes, user_rows: Rows | None = None
) -> list[int] | list[list[int]]:
    """The order or the plan that `--initial` names. `user_rows` is the table that the problem was read from."""
    source = InternalSource(path)
    try:
        return read_back(source, problem, user_rows)
    except mo.InputError as error:
        raise mo.InputError(f"--initial {source.name}: {error}") from None
