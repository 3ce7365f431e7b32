"""One contract for Lanes, against brute force: over terms, ends, combine, optional, same_lane and precedences."""

import itertools
import math

import numpy as np
import pytest

import meanopt as mo
from tests.helpers.lanes import carry
from tests.helpers.oracle import lateness, steps

N = 6
RNG = np.random.default_rng(11)
A, B = RNG.integers(1, 60, (2, N, N)) * (1 - np.eye(N, dtype=int))
SIGNED, XY = A - 20 * (A > 0), RNG.random((N, 2))
HOLES = np.where((RNG.random((N, N)) < 0.3) & (A > 0), np.inf, A)
DURATION, DUE, WEIGHT = RNG.integers(1, 12, (3, N))


def arcs(matrix, weights=(1,) * N):
    return lambda order, cycle: sum(
        w * matrix[leg] for w, leg in zip(weights, steps(order, cycle), strict=False)
    )


def visits(order, cycle):
    return [*order, *order[: int(cycle)]]


def late(order, cycle):
    jobs = visits(order, cycle)
    return sum(WEIGHT[jobs] * np.maximum(0, np.cumsum(DURATION[jobs]) - DUE[jobs]))


def loaded(order, cycle):
    return arcs(A)(order, cycle), sum(np.maximum(0, np.cumsum(DURATION[visits(order, cycle)]) - 19))


def placed(order, cycle):
    return sum(B[item, slot] for slot, item in enumerate(order))


def rough(order, cycle=None):
    return int(max(A[item, slot] * (slot + 1) for slot, item in enumerate(order)))


def paired(order, cycle):
    apart = {2, 3} & set(order) and not {(2, 3), (3, 2)} & set(steps(order, cycle))
    return arcs(A)(order, cycle), int(bool(apart))


@mo.kernel
def _total(table, memory, order):
    cost = 0.0
    for slot in range(len(order)):
        cost += table[order[slot], 0] * memory[slot, 0]
    return cost, 0.0


@mo.kernel
def _delta(table, memory, order, lo, hi, runs, limit, penalty):
    return math.inf, 0.0


class Sized(mo.Term):
    """Its compiled code is only right for the size that it was made for."""

    n = N

    def cost(self, order, cycle):
        return int(WEIGHT[order] @ np.arange(len(order), 0, -1))

    def moves(self, size, cycle):
        return mo.Moves(table=np.c_[WEIGHT], memory=np.c_[size:0:-1], total=_total, delta=_delta)


LATE = mo.Stepwise(lateness, N, [0.0], (DURATION, DUE, WEIGHT))
TERMS = {
    "adjacent": (mo.Adjacent(A), arcs(A)),
    "negative": (mo.Adjacent(SIGNED), arcs(SIGNED)),
    "points": (mo.Adjacent.from_points(XY), arcs(np.linalg.norm(XY[:, None] - XY, axis=2))),
    "weighted": (mo.Adjacent(A, WEIGHT), arcs(A, WEIGHT)),
    "forbidden": (mo.Adjacent(HOLES), arcs(HOLES)),
    "together": (mo.Adjacent(A, together=[(2, 3)]), paired),
    "stepwise": (LATE, late),
    "capacity": (mo.Adjacent(A) + mo.Stepwise(carry, N, [0.0], (DURATION, 19)), loaded),
    "position": (mo.Position(B), placed),
    "before": (mo.Before(SIGNED), lambda o, _: sum(SIGNED[pair] for pair in itertools.combinations(o, 2))),
    "pairwise": (mo.Pairwise(A, B), lambda o, _: (A[np.ix_(o, o)] * B[: len(o), : len(o)]).sum()),
    "function": (mo.Function(rough, N), rough),
    "moves": (Sized(), lambda o, _: sum(WEIGHT[item] * (len(o) - slot) for slot, item in enumerate(o))),
    "sum": (2 * LATE - mo.Function(rough, N), lambda o, cycle: 2 * late(o, cycle) - rough(o)),
}
ENDS = {
    "paths": [{"items": range(1, N)}] * 2,
    "depot": [{"start": 0, "cycle": True}] * 3,
    "loops": [{"items": range(1, N), "cycle": True}] * 2,
    "differing": [{"start": 0}, {"start": 0, "end": 1}, {"end": 1, "items": [2, 3, 4]}],
}
OPTIONS = {
    "plain": {},
    "max": {"combine": "max"},
    "optional": {"optional": {2: 9, 4: 300, 5: 25}},
    "tied": {"same_lane": [(2, 4), (3, 5)], "optional": {3: 30, 5: 8}},
    "all": {
        "combine": "max",
        "optional": {2: 7, 5: 3},
        "same_lane": [(3, 4)],
        "precedences": [(4, 3), (3, 2)],
    },
}


class Case:
    def __init__(self, term, ends, options):
        self.term, self.plain = TERMS[term]
        self.options = dict(OPTIONS[options])
        self.precedences = self.options.pop("precedences", [])
        made = {id(own): mo.Problem(self.term, precedences=self.precedences, **own) for own in ENDS[ends]}
        self.lanes = [made[id(own)] for own in ENDS[ends]]
        self.problem = mo.Lanes(self.lanes, **self.options)
        fixed = {end for lane in self.lanes for end in (lane.start, lane.end)}
        self.shared = sorted({item for lane in self.lanes for item in lane.items} - fixed)
        self._scores = {}

    def lane_score(self, order, cycle):
        if (key := (tuple(order), cycle)) not in self._scores:
            value = self.plain(order, cycle) if order else 0
            cost, violation = value if isinstance(value, tuple) else (value, 0)
            violation += sum(a in order and b in order[: order.index(a)] for a, b in self.precedences)
            self._scores[key] = violation + (cost == math.inf), cost
        return self._scores[key]

    def score(self, plan):
        violations, costs = zip(*map(self.lane_score, plan, (lane.cycle for lane in self.lanes)), strict=True)
        where = {item: k for k, order in enumerate(plan) for item in order}
        apart = sum(where.get(a) != where.get(b) for a, b in self.options.get("same_lane", ()))
        left = sum(price for item, price in self.options.get("optional", {}).items() if item not in where)
        return sum(violations) + apart, (max if "combine" in self.options else sum)(costs) + left

    def sharings(self, optional):
        """For each way to share the items out, all its plans."""
        takers = [
            [k for k, lane in enumerate(self.lanes) if item in lane.items] + [None] * (item in optional)
            for item in self.shared
        ]
        for sharing in itertools.product(*takers):
            orders = [
                self.orders(lane, [item for item, j in zip(self.shared, sharing, strict=True) if j == k])
                for k, lane in enumerate(self.lanes)
            ]
            yield list(itertools.product(*orders))

    @staticmethod
    def orders(lane, items):
        head, tail = (
            [lane.start] * (lane.start is not None),
            [lane.end] * (lane.end is not None and not lane.cycle),
        )
        return [[*head, *middle, *tail] if items else [] for middle in itertools.permutations(items)]

    def plans(self):
        return [plan for plans in self.sharings(self.options.get("optional", {})) for plan in plans]

    def mean(self):
        return np.mean([np.mean([self.score(plan)[1] for plan in plans]) for plans in self.sharings({})])

    def check(self, result):
        violation, cost = self.score(result.lanes)
        assert result.cost == pytest.approx(cost) and result.feasible == (not violation)
        assert sorted(result.order + result.skipped) == self.shared
        assert result.order == [item for lane in result.lanes for item in lane if item in self.shared]
        assert self.problem.cost(result.lanes) == result.cost


# Every term meets every choice of ends and of options, and every choice of ends meets every one of options.
CASES = [
    (term, list(ENDS)[(t + k) % len(ENDS)], options)
    for t, term in enumerate(TERMS)
    for k, options in enumerate(OPTIONS)
]


@pytest.mark.parametrize(("term", "ends", "options"), CASES)
def test_the_contract(term, ends, options, monkeypatch):
    case = Case(term, ends, options)
    problem, plans = case.problem, case.plans()
    for plan in plans[:: len(plans) // 15]:
        violation, cost = case.score(plan)
        assert problem.cost(plan) == pytest.approx(cost)
        assert problem.violation(plan) == violation or (cost == math.inf and problem.violation(plan))
        rows = problem.trace(plan)
        for k, (order, lane) in enumerate(zip(plan, case.lanes, strict=True)):
            own, (broken, price) = (
                [row for row in rows if row["lane"] == k],
                case.lane_score(order, lane.cycle),
            )
            assert [row["item"] for row in own] == visits(order, lane.cycle)
            assert sum(row["cost"] for row in own) == pytest.approx(price)
            assert price == math.inf or sum(row["violation"] for row in own) == broken
    assert problem.mean() == pytest.approx(case.mean())
    violation, cost = min(map(case.score, plans))

    proved = mo.solve(problem, method="exact")
    case.check(proved)
    assert proved.stopped == ("infeasible" if violation else "optimal") and proved.optimal == (not violation)
    assert violation or proved.cost == pytest.approx(cost)

    monkeypatch.setattr("meanopt._search.lanes.methods.exact_is_quick", lambda run: False)
    for seed in range(5):  # A random cost can hide its optimum from one short search.
        searched = mo.solve(problem, iterations=200, seed=seed)
        case.check(searched)
        assert not searched.optimal and searched.feasible == (not violation)
        if violation or searched.cost == pytest.approx(cost):
            return
    pytest.fail(f"The search ends at {searched.cost}, above {cost}.")


@pytest.mark.parametrize("ends", ENDS)
@pytest.mark.parametrize(
    ("term", "options"), [("negative", "plain"), ("stepwise", "max"), ("before", "optional")]
)
def test_the_rule_is_no_worse_than_the_mean(term, ends, options):
    case = Case(term, ends, options)
    result = mo.solve(case.problem, method="mean")
    case.check(result)
    assert result.cost <= result.mean == pytest.approx(case.mean())
