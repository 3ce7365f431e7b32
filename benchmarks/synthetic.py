"""The models in `synthetic_models.py`, against a plain annealer whose temperatures are tuned for each.

The plain annealer compiles the same step function, walks the whole order for every move, and moves or swaps two
random items. Its first and last temperature are the best of a grid, on another instance at a fifth of the time.
"""

import math
import time

import numba
import numpy as np

import meanopt as mo
from benchmarks.harness import header, row
from benchmarks.synthetic_models import GENERATORS

HOTTEST = {  # The first temperatures to try. The last is a fifth or a fiftieth of it.
    "open-stacks": (0.1, 0.3, 1),
    "late-jobs": (0.1, 0.3, 1),
    "closed-roads": (1e3, 1e4, 1e5, 1e9),
    "project": (1, 3, 10),
}
SLICE = 200  # Moves between two looks at the clock.


def _compiled(model):
    step, finish = numba.njit(model.step), numba.njit(model.finish or (lambda state, *data: 0.0))

    @numba.njit
    def cost(order, first, data):
        state, total, prev = first.copy(), 0.0, -1
        for item in order:
            total, prev = total + step(state, prev, item, *data), item
        return total + finish(state, *data)

    @numba.njit
    def anneal(order, best, first, data, barred, temperature, rng):
        now, least = cost(order, first, data), cost(best, first, data)
        for _ in range(SLICE):
            trial, p, q = order.copy(), int(rng.random() * len(order)), int(rng.random() * len(order))
            swap, way, slot = rng.random() < 0.5 and not len(barred), 1 if q > p else -1, p
            if swap:
                trial[p], trial[q] = order[q], order[p]
            while not swap and slot != q and not (len(barred) and barred[order[p], order[slot + way]]):
                trial[slot], trial[slot + way], slot = trial[slot + way], trial[slot], slot + way
            value = cost(trial, first, data)
            if value <= now - temperature * math.log(1 - rng.random()):
                order[:], now = trial, value
                if now < least:
                    best[:], least = order, now
        return least

    return anneal


def plain(anneal, model, seconds, hot, cold, seed):
    """An item stops at the first one that it shares a precedence with. The items' own order must keep them all."""
    order, best, rng = np.arange(model.n), np.arange(model.n), np.random.default_rng(seed)
    barred = np.zeros((model.n if model.precedences else 0,) * 2, bool)
    for a, b in model.precedences:
        barred[a, b] = barred[b, a] = True
    least = anneal(order, best, model.state, model.data, barred, float(hot), rng)
    began = time.process_time()
    while (progress := (time.process_time() - began) / seconds) < 1:
        least = anneal(order, best, model.state, model.data, barred, hot * (cold / hot) ** progress, rng)
    return least


def run(bench):
    seconds = 5 * bench.time
    header("Kind", "meanopt, mean cost", "Plain annealer", "Its temperatures")
    for name, make in GENERATORS.items():
        sample, *models = (make(np.random.default_rng(seed)) for seed in range(bench.seeds + 1))
        anneal, grid = _compiled(sample), [(hot, hot / fall) for hot in HOTTEST[name] for fall in (5, 50)]
        hot, cold = min(grid, key=lambda pair: plain(anneal, sample, seconds / 5, *pair, 0))
        ours = [mo.solve(model.problem(), time_limit=seconds).cost for model in models]
        theirs = [plain(anneal, model, seconds, hot, cold, 0) for model in models]
        row(f"`{name}`", f"{np.mean(ours):,.1f}", f"{np.mean(theirs):,.1f}", f"{hot:g} to {cold:g}")
