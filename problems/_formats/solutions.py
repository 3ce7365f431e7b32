"""VRPLIB's solution files: a line of indices for each route, without its depot."""

import os
import re
from collections.abc import Sequence

from meanopt import InputError, Lanes
from meanopt.problems._formats.tours import write_atomically
from meanopt.problems._inputs import Plan
from meanopt.problems._source.source import InternalSource

_ROUTE = re.compile(r"(?im)^[ \t]*Route[ \t]*#?[ \t]*(\d{1,9})[ \t]*:(.*)")


def is_solution(source: InternalSource) -> bool:
    return bool(_ROUTE.search(source.text) or re.fullmatch(r"\s*Cost:? \S+\s*", source.text))


def plan_of(problem: Lanes, shares: Sequence[Sequence[int]]) -> list[list[int]]:
    """The plan that gives each lane these items."""
    plan = []
    for lane, items in zip(problem.lanes, shares, strict=True):
        head, tail = ([] if end is None else [end] for end in (lane.start, None if lane.cycle else lane.end))
        plan.append([*head, *items, *tail] if items else [])
    return plan


def solution_in(source: InternalSource, problem: Lanes) -> list[list[int]]:
    if not is_solution(source):
        raise InputError("It has no line such as `Route #1: 3 1 2`; give a VRPLIB solution.")
    routes = [(int(number), stops.split()) for number, stops in _ROUTE.findall(source.text)]
    first = 0 if any(number == 0 for number, _ in routes) else 1
    shares: list[list[int]] = [[] for _ in problem.lanes]
    for number, words in routes:
        if words and (number - first >= len(shares) or shares[number - first]):
            raise InputError(
                f"It repeats route {number}, or has more routes than the {len(shares)} that may go."
            )
        for word in words:
            if not (word.isdecimal() and len(word) < 12 and int(word) < problem.n):
                raise InputError(f"Route {number} has {word[:40]!r}; give indices from 0 to {problem.n - 1}.")
            shares[number - first].append(int(word))
    return plan_of(problem, shares)


def read_sol(path: str | os.PathLike[str], problem: Lanes) -> list[list[int]]:
    """Read a VRPLIB solution as a plan for a problem, such as a `Fleet`. Route k goes to its k-th lane."""
    source = InternalSource(path)
    try:
        return solution_in(source, problem)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def write_sol(path: str | os.PathLike[str], problem: Lanes, plan: Plan) -> None:
    """Write a plan such as `result.lanes` as a VRPLIB solution with its cost, atomically."""
    orders = problem.indices(plan)
    used = max((k + 1 for k, order in enumerate(orders) if order), default=0)
    lines = []
    for number, (lane, order) in enumerate(zip(problem.lanes, orders[:used], strict=False), 1):
        stops = (stop for stop in order if stop not in (lane.start, lane.end))
        lines.append(" ".join([f"Route #{number}:", *map(str, stops)]))
    write_atomically(path, "\n".join([*lines, f"Cost {problem.cost(orders):.15g}", ""]).encode())
