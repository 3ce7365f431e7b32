"""The models in `synthetic_models.py`, against a plain annealer whose temperatures are tuned for each.

The plain annealer compiles the same step function, walks the whole order for every move, and moves or swaps two
random items. Its first and last temperature are the best of a grid, on another instance at a fifth of the time.
Each of `--seeds` makes one random instance of every kind, which both solvers solve once.
"""

import math
import time

import numba
import numpy as np

import meanopt as mo
from benchmarks.harness import header, isolated_by_suite, row
from benchmarks.synthetic_models import GENERATORS

SECONDS = 5
FIRST_TEMPERATURES = {  # Those that the tuning tries for each kind.
    "open-stacks": (0.1, 0.3, 1),
    "late-jobs": (0.1, 0.3, 1),
    "closed-roads": (1e3, 1e4, 1e5, 1e9),
    "project": (1, 3, 10),
}
COOLING_RATIOS = (5, 50)  # The ratios of the first temperature to the last that the tuning tries.
TUNING_SEED = 0  # Makes the instance for the tuning. The measured instances take the seeds after it.
MOVES_PER_CALL = 200  # Moves between two looks at the clock.


def _compile_annealer(model):
    """The plain annealer's inner loop, around the step and the finish of a model."""
    step, finish = numba.njit(model.step), numba.njit(model.finish or (lambda state, *data: 0.0))

    @numba.njit
    def cost(order, first_state, data):
        state, total, prev = first_state.copy(), 0.0, -1
        for item in order:
            total += step(state, prev, item, *data)
            prev = item
        return total + finish(state, *data)

    @numba.njit
    def anneal(order, best, first_state, data, cannot_pass, temperature, rng):
        """Try some moves at one temperature. Updates `order` and `best` in place, and returns the cost of `best`."""
        current_cost, best_cost = cost(order, first_state, data), cost(best, first_state, data)
        has_precedences = len(cannot_pass) > 0
        for _ in range(MOVES_PER_CALL):
            trial = order.copy()
            source, target = int(rng.random() * len(order)), int(rng.random() * len(order))
            if rng.random() < 0.5 and not has_precedences:
                trial[source], trial[target] = order[target], order[source]
            else:  # Shift the item towards the target, as far as its precedences allow.
                direction = 1 if target > source else -1
                for slot in range(source, target, direction):
                    if has_precedences and cannot_pass[order[source], order[slot + direction]]:
                        break
                    trial[slot], trial[slot + direction] = trial[slot + direction], trial[slot]
            trial_cost = cost(trial, first_state, data)
            if trial_cost <= current_cost - temperature * math.log(1 - rng.random()):  # Metropolis's rule.
                order[:], current_cost = trial, trial_cost
                if current_cost < best_cost:
                    best[:], best_cost = order, current_cost
        return best_cost

    return anneal


def _cool(anneal, model, seconds, hot, cold):
    """The least cost in one geometric cooling. It starts from the order 0, 1, 2..., which must keep the precedences."""
    order, best, rng = np.arange(model.n), np.arange(model.n), np.random.default_rng(0)
    cannot_pass = np.zeros((model.n, model.n) if model.precedences else (0, 0), bool)
    for a, b in model.precedences:
        cannot_pass[a, b] = cannot_pass[b, a] = True
    # The first call may compile, so the clock starts after it.
    best_cost = anneal(order, best, model.state, model.data, cannot_pass, float(hot), rng)
    began = time.process_time()
    while (progress := (time.process_time() - began) / seconds) < 1:
        temperature = hot * (cold / hot) ** progress
        best_cost = anneal(order, best, model.state, model.data, cannot_pass, temperature, rng)
    return best_cost


def _instance(kind, seed):
    return GENERATORS[kind](np.random.default_rng(seed))


def _tuned_temperatures(kind, seconds):
    """The first and the last temperature with which the plain annealer does best on the instance for tuning."""
    model = _instance(kind, TUNING_SEED)
    anneal = _compile_annealer(model)
    grid = [(hot, hot / ratio) for hot in FIRST_TEMPERATURES[kind] for ratio in COOLING_RATIOS]
    return min(grid, key=lambda temperatures: _cool(anneal, model, seconds, *temperatures))


def _both_costs(kind, seed, seconds, hot, cold):
    """The costs that meanopt and the plain annealer reach on one instance, one after the other."""
    model = _instance(kind, seed)
    ours = mo.solve(model.problem(), time_limit=seconds).cost
    return ours, _cool(_compile_annealer(model), model, seconds, hot, cold)


def run(bench):
    """Tune the plain annealer for every kind, and then print a row of mean costs for each."""
    seconds = SECONDS * bench.time
    tunings = {kind: [(_tuned_temperatures, kind, seconds / 5)] for kind in bench.chosen(GENERATORS)}
    temperatures = {kind: tuned for kind, [(tuned, _)] in isolated_by_suite(tunings, bench.jobs)}
    seeds = range(TUNING_SEED + 1, TUNING_SEED + 1 + bench.seeds)
    calls = {
        kind: [(_both_costs, kind, seed, seconds, hot, cold) for seed in seeds]
        for kind, (hot, cold) in temperatures.items()
    }
    header("Kind", "meanopt, mean cost", "Plain annealer", "Its temperatures")
    for kind, results in isolated_by_suite(calls, bench.jobs):
        ours, theirs = np.mean([costs for costs, _ in results], axis=0)
        hot, cold = temperatures[kind]
        row(f"`{kind}`", f"{ours:,.1f}", f"{theirs:,.1f}", f"{hot:g} to {cold:g}")
