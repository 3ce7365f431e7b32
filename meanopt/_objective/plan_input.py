"""Checks a *plan* as a user writes it: a list with one order for each *lane* (machine or vehicle).

Items are given by index or by label. Each order includes the lane's *ends*, its fixed first and last item, and an
unused lane is `[]`.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from meanopt._errors import InputError
from meanopt._model.names import Names, listed
from meanopt._objective.lane import Lane


def _items_between_ends(order: list[int], lane: Lane, names: Names, subject: str) -> list[int]:
    """Check one lane's order, and strip its ends. `subject` begins an error message, and names the lane."""
    head, tail = lane.model.layout.head, lane.model.layout.tail
    for verb, fixed, actual in (("begin", head, order[:1]), ("end", tail, order[-1:])):
        if fixed and actual and list(fixed) != actual:
            raise InputError(
                f"{subject} {verb}s with {names.show(actual[0])}; it must {verb} with {names.show(fixed[0])}."
            )
    items = order[len(head) : len(order) - len(tail)]
    for item in items:
        if not lane.allowed[item]:
            raise InputError(f"{subject} has item {names.show(item)}, which it may not take.")
    return items


def read_lanes(
    orders: Any, role: str, names: Names, lanes: Sequence[Lane], lane_titles: Sequence[str]
) -> list[list[int]]:
    """Each lane's items as indices, without its ends. Items may be missing, but none may repeat.

    Error messages call the plan `role`, such as "The plan", and each lane by its entry in `lane_titles`.
    """
    role_in_sentence = role[0].lower() + role[1:]
    rows = [listed(row, f"An entry of {role_in_sentence}") for row in listed(orders, role)]
    if len(rows) != len(lanes):
        raise InputError(
            f"{role} has {len(rows)} lanes, and the problem has {len(lanes)}; "
            "give a list for each, and [] for an unused one."
        )
    # All lanes are read at once, so that a number means an index in all of them, or a label in all.
    indices = iter(names.read([item for row in rows for item in row], role))
    shares = [
        _items_between_ends([next(indices) for _ in row], lane, names, f"In {role_in_sentence}, {title}")
        for row, lane, title in zip(rows, lanes, lane_titles, strict=True)
    ]
    counts = Counter(item for share in shares for item in share)
    if max(counts.values(), default=0) > 1:
        most_repeated = max(sorted(counts), key=counts.__getitem__)
        raise InputError(f"{role} repeats item {names.show(most_repeated)}; list it once.")
    return shares
