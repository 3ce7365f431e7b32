"""One cooling on all threads.

A cooling has three *ramps*. The first, the *escape*, lets the chains get away from their start. The second cools
slowly, and does most of the work. The third, the *quench*, settles the best solution that the second met.
"""

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.annealing.annealer import Annealer

# A long cooling's escape has this many stages. More adjust its temperature more often, each time by a noisier measure.
STAGES = 6
# After a stage, the temperature's logarithm changes by this times the error of the mobility. More settles sooner, and
# overshoots.
STEERING = 5


class Schedule(NamedTuple):
    """The temperatures of one cooling."""

    hot: float  # Where it starts.
    cold: float  # Where its slow ramp ends.
    smooth: bool = False  # Whether the ramps before the quench use the engine's smooth form of the cost.


def _ramp(annealer: Annealer, length: float, share: float, start: float, end: float) -> None:
    """Cool geometrically from `start` to `end`, for `length` periods, or `share` of the budget if that is less."""
    run, budget = annealer.run, annealer.budget
    length = min(length, share * budget.counted)
    seconds_kept = (1 - share) * run.remaining if run.timed else 0
    done = progress = 0.0
    while progress < 1 and budget.counted > 0 and not run.over() and not annealer.repaired:
        periods_left = max(1.0, min(length - done, budget.affordable(run.remaining - seconds_kept)))
        stride = (1 - progress) / periods_left  # The progress in one period.
        annealer.set_schedule(start * (end / start) ** progress, (end / start) ** stride, done + periods_left)
        taken = annealer.advance(math.ceil(min(periods_left, budget.slice)))
        done += taken
        progress = 1 if taken >= periods_left else progress + stride * taken


def quench(annealer: Annealer, solutions: Sequence[Array], length: float, start: float) -> list[Array]:
    """Settle each solution by the true cost: from the temperature `start`, and then again at each finer scale."""
    chains, ratio = annealer.engine.chains, annealer.engine.tuning.quench_ratio
    annealer.restart(solutions, smooth=False)
    starts = [
        start,
        *(scale.temperature for scale in annealer.calibration.scales if scale.temperature * ratio < start),
    ]
    with contextlib.ExitStack() as stack:
        for chain in chains:
            stack.enter_context(chain.not_learning())
        for k, hot in enumerate(starts):
            _ramp(annealer, length / len(starts), 1 / (len(starts) - k), hot, hot / ratio)
    return [chain.best for chain in chains]


def _cool_slowly(annealer: Annealer, length: float, start: float, end: float) -> None:
    """The second ramp of a cooling of this `length`. Each chain's best is then its best in this ramp alone."""
    tuning = annealer.engine.tuning
    share = 1 - tuning.escape_share - tuning.quench_share
    annealer.forget_best()
    _ramp(annealer, length * share, share / (1 - tuning.escape_share), start, end)


def cool(annealer: Annealer, solutions: Sequence[Array], length: float, schedule: Schedule) -> list[Array]:
    """Cool each solution on a thread of its own for `length` periods, and return what each became."""
    tuning, (hot, cold, smooth) = annealer.engine.tuning, schedule
    escaped = hot * (cold / hot) ** tuning.escape_share
    annealer.restart(solutions, smooth)
    _ramp(annealer, length * tuning.escape_share, tuning.escape_share, hot, escaped)
    _cool_slowly(annealer, length, escaped, cold)
    ends = [chain.best for chain in annealer.engine.chains]
    return quench(annealer, ends, length * tuning.quench_share, cold)


def steered_escape(annealer: Annealer, working: float) -> float:
    """The escape of a long cooling, which seeks the temperature for the slow ramp to start from, and returns it.

    A stage's *mobility* is how far it moves the first chain's solution, as a share of the way to a random one. Where
    that is high the solution is molten, and time would be lost. Where it is low, the solution has not escaped.
    """
    engine, tuning = annealer.engine, annealer.engine.tuning
    share, temperature = tuning.escape_share / STAGES, working * tuning.long_heat
    # In less than a sweep, a solution moves little at any temperature.
    may_heat = share * annealer.budget.left >= engine.effort.sweep
    hottest = temperature * (tuning.most_reheating if may_heat else 1)
    fall = (working / tuning.long_cold / hottest) ** share  # A stage's part of a steady cooling from there.
    at_random, before = engine.traits(engine.random_solution()), engine.traits(engine.chains[0].best)
    for stage in range(STAGES):
        _ramp(annealer, math.inf, share / (1 - stage * share), temperature, temperature)
        annealer.forget_best()
        now = engine.traits(engine.chains[0].best)
        moved, far = engine.distances(now, np.array([before, at_random]))
        temperature *= math.exp(STEERING * (tuning.mobility - min(1.0, moved / (far or 1))))
        hottest *= fall
        temperature, before = min(max(temperature, working), hottest), now
    return temperature


def cool_best(annealer: Annealer, working: float, smooth: bool) -> None:
    """The *long cooling*: cool the run's best solution for all the budget, around the working temperature.

    The quench takes the run's best, so a start that the cooling has not beaten is at least polished.
    """
    threads, cold = annealer.run.workers, working / annealer.engine.tuning.long_cold
    annealer.restart([annealer.best] * threads, smooth)
    _cool_slowly(annealer, math.inf, steered_escape(annealer, working), cold)
    quench(annealer, [annealer.best] * threads, math.inf, cold)
