"""The compiled loop of the lanes' search: simulated annealing over *rounds* of ruin and recreate."""

import math
from typing import NamedTuple

from meanopt._evaluation.random import random_below
from meanopt._jit.decorators import cached_kernel, inline, subroutine
from meanopt._jit.intrinsics import is_set
from meanopt._search.lanes.edits import (
    begin_round,
    close_gaps,
    load_plan,
    recount_lost_prizes,
    remove,
    store_plan,
    undo_round,
)
from meanopt._search.lanes.insertion import energy_of, lane_value
from meanopt._search.lanes.proximity import ensure_neighbours
from meanopt._search.lanes.recreate import reinsert
from meanopt._search.lanes.ruin import insert_at_random, remove_strings, uniform
from meanopt._search.lanes.segment_exchange import exchanges_pay, improve_changed_lanes
from meanopt._search.lanes.two_opt import random_two_opt
from meanopt._search.lanes.workspace import REMOVED, Workspace

TIE = 1e-11  # Energies that differ by this share are equal but for rounding.
MEAN_REMOVED = 10.0  # Items that a round removes. More reach further, and take longer.
MEAN_REMOVED_WITH_EXCHANGES = 4.0
TWO_OPT_SHARE = 0.3  # Of the rounds, which begin with a move of two_opt.py.
RANDOM_INSERTION_SHARE = 0.05  # Of the rounds, which place one item at random.
# In this share of the rounds, all prizes look larger or smaller by a power of this factor, as some optional items only
# pay together, or only go together.
PRIZE_NOISE_SHARE, PRIZE_NOISE = 0.1, 5.0
FEASIBLE_SHARE = 0.15  # The penalty adapts so that this share of the rounds end feasible.

# Under "max", lanes pay a surcharge above a target.
TARGET_MARGIN = 0.005  # It lies this share below the best plan.
TARGET_RANGE = 0.3  # It may stray by this share: always with optional items, and else
DEEP_TARGET_SHARE = 0.05  # in this share of the rounds, so that a large gain can pay for a new lane.
# The surcharge grows at this rate while the energy misleads for over this share of the rounds, up to a limit.
SURCHARGE_GAIN, MISLED_SHARE, MOST_SURCHARGE = 0.002, 0.9, 1000.0

# The search for a temperature takes steps of the first over the count of worse plans, plus the second.
FIRST_STEPS, LAST_STEPS = 10.0, 0.005


class Totals(NamedTuple):
    """The figures of a whole plan."""

    energy: float  # What annealing lowers.
    cost: float  # As the user counts it.
    violation: float
    largest: float  # Of the lanes' costs.
    total: float  # Their sum.


@subroutine
def _totals(ws: Workspace) -> Totals:
    search = ws.search[0]
    energy = total = violation = 0.0
    largest = largest_value = -math.inf
    for lane_type in ws.types:
        first_unused = lane_type.first_lane + lane_type.used
        for index in ws.lanes_by_type[lane_type.first_lane : first_unused]:
            lane = ws.lanes[index]
            value = lane_value(search, lane)
            energy += energy_of(search, value) - energy_of(search, 0.0)
            total, violation = total + lane.cost, violation + lane.violation
            largest, largest_value = max(largest, lane.cost), max(largest_value, value)
        if first_unused < lane_type.stop_lane:
            largest, largest_value = max(largest, 0.0), max(largest_value, 0.0)
    if search.minimises_max and search.has_optional:  # Prizes must be weighed against the true cost.
        energy = largest_value + search.slope * (total + search.penalty * violation)
    cost = largest if search.minimises_max else total
    return Totals(energy + search.lost_prizes, cost + search.lost_prizes, violation, largest, total)


@subroutine
def _keep_if_best(ws: Workspace, now: Totals) -> None:
    search = ws.search[0]
    if (now.violation, now.cost + TIE * abs(now.cost)) < (search.best_violation, search.best_cost):
        search.best_violation, search.best_cost, search.best_total = now.violation, now.cost, now.total
        store_plan(ws, ws.best_plan)
        recount_lost_prizes(ws)  # This clears rounding errors.


@inline
def _restart(ws: Workspace) -> None:
    """Load `best_plan`, insert all that it lacks and reunite mates. Even if cut short, that becomes the best."""
    load_plan(ws, ws.best_plan)
    begin_round(ws)
    for item in ws.assignable:
        lane = ws.items[item].lane
        if lane == REMOVED:
            continue
        with_mates = (
            lane >= 0 and lane == ws.items[ws.items[item].mate].lane and ws.allowed[ws.lanes[lane].type, item]
        )
        if not with_mates:
            remove(ws, item)
    close_gaps(ws)
    reinsert(ws, math.inf, 1.0)
    ws.search[0].best_violation = math.inf
    _keep_if_best(ws, _totals(ws))


@inline
def _set_target(ws: Workspace, now: Totals) -> None:
    """Under "max", draw the target above which a lane pays the surcharge, and adapt that surcharge."""
    search = ws.search[0]
    if search.has_optional:
        search.target = now.largest + abs(now.largest) * TARGET_RANGE * (2 * uniform(ws) - 1) ** 3
        return
    to_beat = search.best_cost if search.best_violation <= now.violation else now.largest
    least_step = 1.0 if to_beat % 1 == 0 and abs(to_beat) > 10 else 0.0  # Costs seem to be whole numbers.
    search.target = to_beat - max(TARGET_MARGIN * abs(to_beat), least_step)
    if uniform(ws) < DEEP_TARGET_SHARE:
        search.target -= TARGET_RANGE * abs(to_beat) * uniform(ws)
    # The energy misleads if it prefers the current plan to the best, for its smaller sum.
    behind = search.surcharge * (now.largest - to_beat)
    misled = behind > 0 and behind + search.slope * (now.total - search.best_total) < 0
    surcharge = search.surcharge * (1 + SURCHARGE_GAIN * (misled - MISLED_SHARE))
    search.surcharge = min(max(surcharge, 1.0), MOST_SURCHARGE)


@inline
def _ruin_and_recreate(ws: Workspace, seed: int, threshold: float) -> bool:
    """Rebuild the plan around an item. Returns False once the energy is sure to end above the threshold."""
    search, exchanging = ws.search[0], exchanges_pay(ws)
    remove_strings(ws, seed, MEAN_REMOVED_WITH_EXCHANGES if exchanging else MEAN_REMOVED)
    if exchanging:
        improve_changed_lanes(ws)
    if search.removed_count and uniform(ws) < RANDOM_INSERTION_SHARE:
        insert_at_random(ws)
    prize_factor = 1.0
    if search.has_optional and uniform(ws) < PRIZE_NOISE_SHARE:
        prize_factor = PRIZE_NOISE ** (3 * uniform(ws) - 1)
    unforeseeable = exchanging or (search.minimises_max and search.has_optional) or prize_factor > 1
    complete = reinsert(ws, math.inf if unforeseeable else threshold - _totals(ws).energy, prize_factor)
    if exchanging and complete:
        improve_changed_lanes(ws)
    return complete


@inline
def _propose(ws: Workspace, now: Totals, threshold: float, two_opt: bool) -> bool:
    """Change the plan, and return whether the change is complete.

    A 2-opt move stands alone, unless only its violation is too much. Ruin and recreate may then mend that.
    """
    seed = ws.assignable[random_below(ws.rng, len(ws.assignable))]
    ensure_neighbours(ws, seed)
    if two_opt:
        if not random_two_opt(ws, seed):
            return False
        after = _totals(ws)
        if after.energy <= threshold:
            return True
        if after.violation <= now.violation or after.cost - now.cost > threshold - now.energy:
            return False
    return _ruin_and_recreate(ws, seed, threshold)


@inline
def _round(ws: Workspace, now: Totals) -> Totals:
    """Propose a change, and keep or undo it. The threshold is drawn first, so that a proposal can give up early."""
    search = ws.search[0]
    begin_round(ws)
    lost_prizes, tie = search.lost_prizes, TIE * abs(now.energy)
    two_opt = uniform(ws) < TWO_OPT_SHARE
    threshold = now.energy + tie - search.temperature * math.log(uniform(ws))
    after, accepted = now, _propose(ws, now, threshold, two_opt)
    if accepted:
        after = _totals(ws)
        accepted = after.energy <= threshold
        _keep_if_best(ws, after)
    if search.wanted_acceptance and not two_opt and (not accepted or after.energy > now.energy + tie):
        search.worse_plans += 1
        step = min(1.0, FIRST_STEPS / search.worse_plans + LAST_STEPS) * (search.wanted_acceptance - accepted)
        search.temperature = min(max(search.temperature * math.exp(step), search.floor), search.ceiling)
    if accepted:
        return after
    undo_round(ws)
    search.lost_prizes = lost_prizes
    return now


@cached_kernel
def anneal(ws: Workspace, rounds: int) -> None:
    """Run some rounds. With none, restart from `best_plan` instead: one kernel compiles sooner than two."""
    search = ws.search[0]
    if not rounds:
        _restart(ws)
    for _ in range(rounds):
        if is_set(ws.halt):
            return
        if search.minimises_max:
            _set_target(ws, _totals(ws))
        now = _round(ws, _totals(ws))
        search.penalty *= 1.0 + search.penalty_gain * ((now.violation > 0) - 1 + FEASIBLE_SHARE)
        search.penalty = min(max(search.penalty, search.floor), search.ceiling)
