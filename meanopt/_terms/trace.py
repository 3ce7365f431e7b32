"""An order's cost, step by step."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from meanopt._model.arrays import Array
from meanopt._model.layout import Layout
from meanopt._model.score import Score
from meanopt._terms.adjacent import Adjacent, Arcs
from meanopt._terms.before import Before
from meanopt._terms.closed_form import ClosedForm
from meanopt._terms.pairwise import Pairwise
from meanopt._terms.position import Position
from meanopt._terms.term import Term, added


def _closed_form_steps(term: ClosedForm, order: Array, cycle: bool) -> Iterator[Score]:
    """What each item costs, given those before it."""
    if isinstance(term, Adjacent):
        arcs, route = Arcs(term), np.append(order, order[: int(cycle)])
        lengths = arcs.between(route[:-1], route[1:])
        yield Score(0, 0)
        for k in range(len(lengths)):
            yield term._add_up(lengths[k : k + 1], None if arcs.weights is None else arcs.weights[k : k + 1])
        return
    for slot, item in enumerate(order):
        earlier = order[:slot]
        if isinstance(term, Position):
            yield term._add_up(term.matrix[item, slot : slot + 1])
        elif isinstance(term, Before):
            yield term._add_up(term.matrix[earlier, item])
        elif isinstance(term, Pairwise):
            flow, distance = term.matrix, term._distance
            yield term._add_up(
                np.append(flow[earlier, item], flow[item, order[: slot + 1]]),
                np.append(distance[:slot, slot], distance[slot, : slot + 1]),
            )
    if cycle:
        yield Score(0, 0)


def _steps(term: Term, order: Array, cycle: bool) -> list[tuple[Score, dict[str, Any]]]:
    if not isinstance(term, ClosedForm):
        return term._trace(order, cycle)
    *scores, last = _closed_form_steps(term, order, cycle)
    rest = term._score(order, cycle).violation - sum(score.violation for score in scores)  # Pairs left apart.
    return [(score, {}) for score in (*scores, last._replace(violation=rest))]


def _too_early(layout: Layout, order: Array) -> list[int]:
    """For each step, how many items that should come before its item come after it."""
    slot = np.full(layout.names.n, -1)
    slot[order] = np.arange(len(order))
    first, second = slot[layout.precedence_pairs.T]
    return np.bincount(second[(second >= 0) & (first > second)], minlength=len(order) + layout.cycle).tolist()


def trace(objective: Term, layout: Layout, order: Array, **first: Any) -> list[dict[str, Any]]:
    """The rows of `Problem.trace`, each after the entries `first`. A lane's order holds only some of the items."""
    terms = [(weight, _steps(term, order, layout.cycle)) for weight, term in objective._summands()]
    items, labels = order.tolist() + order[: int(layout.cycle)].tolist(), layout.names.labels
    rows = []
    for k, (item, early) in enumerate(zip(items, _too_early(layout, order), strict=True)):
        score = added(steps[k][0]._replace(cost=weight * steps[k][0].cost) for weight, steps in terms)
        row = first | {
            "item": item,
            "label": labels[item] if labels else item,
            "cost": score.reported_cost,
            "violation": score.violation + early,
        }
        for name, value in (entry for _, steps in terms for entry in steps[k][1].items()):
            keys = itertools.chain([name], (f"{name}_{copy}" for copy in itertools.count(2)))
            row[next(key for key in keys if key not in row)] = value
        rows.append(row)
    return rows
