"""Turns the flags that need more than parsing into arguments for the library."""

import meanopt as mo
from meanopt.problems._plan.read_back import read_back
from meanopt.problems._source.findings import Rows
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


def initial_plan(
    path: str, problem: mo.Problem | mo.Lanes, user_rows: Rows | None = None
) -> list[int] | list[list[int]]:
    """The order or the plan that `--initial` names. `user_rows` is the table that the problem was read from."""
    source = InternalSource(path)
    try:
        return read_back(source, problem, user_rows)
    except mo.InputError as error:
        raise mo.InputError(f"--initial {source.name}: {error}") from None
