"""Several machines or vehicles: models as a user would write them, the bundled problems, and PyVRP."""

import numpy as np

import meanopt as mo
from benchmarks import peers, plain_lanes
from benchmarks.harness import header, isolated_by_suite, percent, row


def cvrp(distance, demand, capacity):
    """Capacitated routing, with about twice the vans that the demand needs. The state is the load."""

    def load(state, prev, stop, demand, capacity):
        state[0] += demand[stop]
        return 0, max(0.0, state[0] - capacity)

    carried = mo.Stepwise(load, len(demand), [0.0], (demand, capacity))
    van = mo.Problem(mo.Adjacent(distance) + carried, start=0, cycle=True)
    return mo.Lanes([van] * (2 * demand.sum() // capacity + 1))


def vrptw(distance, demand, capacity, windows, service, vehicles):
    """Routing with capacities and time windows. The state is the clock and the load."""

    def drive(state, prev, stop, distance, demand, capacity, windows, service):
        leg = distance[prev, stop] if prev >= 0 else 0
        begin = max(state[0] + leg, windows[stop, 0])
        state[0], state[1] = begin + service[stop], state[1] + demand[stop]
        return leg, max(0.0, begin - windows[stop, 1]) + max(0.0, state[1] - capacity)

    trip = mo.Stepwise(drive, len(demand), [0.0, 0.0], (distance, demand, capacity, windows, service))
    return mo.Lanes([mo.Problem(trip, start=0, cycle=True)] * vehicles)


def machines(time, setup):
    """The makespan of unrelated parallel machines with setups. Both arrays have the machine as their first axis."""

    def work(state, prev, job, time, setup):
        return time[job] + (setup[prev, job] if prev >= 0 else 0)

    data_by_machine = zip(time, setup, strict=True)
    lanes = [mo.Problem(mo.Stepwise(work, time.shape[1], data=data)) for data in data_by_machine]
    return mo.Lanes(lanes, combine="max")


def orienteering(distance, score, budget):
    """One tour of limited length, which pays the score of each stop that it skips. The state is its length so far."""

    def walk(state, prev, stop, distance, budget):
        state[0] += distance[prev, stop] if prev >= 0 else 0
        return 0, max(0.0, state[0] - budget)

    trip = mo.Problem(mo.Stepwise(walk, len(score), [0.0], (distance, budget)), start=0, cycle=True)
    return mo.Lanes([trip], optional={stop: score[stop] for stop in range(1, len(score))})


MODELS = {  # For each suite, what builds the `Lanes` from the data of `plain_lanes.load`.
    "cvrp": cvrp,
    "vrptw": vrptw,
    "machines": machines,
    "orienteering": orienteering,
    "cvrp-large": cvrp,
}
PYVRP_SUITES = ("cvrp", "vrptw", "cvrp-large")
LARGE = "cvrp-large"  # This suite gets more time, and its cells show the peak memory too.


def by_pyvrp(suite, instance, seconds, seed):
    """PyVRP's routes, without the depot. It numbers the customers from 0, and the files from 1."""
    result = peers.pyvrp(instance.path, "dimacs" if suite == "vrptw" else "round", seconds, seed)
    return [[visit.idx + 1 for visit in route if visit.is_client()] for route in result.best.routes()]


def _solved(suite, problem, seconds, seed):
    """The plan that meanopt finds, as `plain_lanes` takes it: a route loses its depot."""
    lanes = mo.solve(problem, time_limit=seconds, seed=seed).lanes
    return lanes if suite == "machines" else [route[1:] for route in lanes]


def by_model(suite, instance, seconds, seed):
    """The plan from a user's model."""
    return _solved(suite, MODELS[suite](*plain_lanes.load(suite, instance.path)), seconds, seed)


def by_bundled(suite, instance, seconds, seed):
    """The plan from the bundled problem."""
    return _solved(suite, instance.problem(), seconds, seed)


def _gap(solver, suite, instance, seconds, seed):
    """One run's gap, beside its solver, which says what column it belongs to."""
    return solver, plain_lanes.gap(suite, instance, solver(suite, instance, seconds, seed))


def _cell(suite, solver, results):
    """One solver's mean gap, from the results of all solvers on a suite. It is empty if the solver did not run."""
    runs = [(gap, peak) for (solved_by, gap), peak in results if solved_by is solver]
    if not runs:
        return ""
    gaps, peaks = zip(*runs, strict=True)
    mean = percent(np.round(gaps, 9))  # Without the rounding, float noise could print as -0.000%.
    return f"{mean}, {max(peaks):.0f} MB" if suite == LARGE else mean


def run(bench):
    """Print a row for each suite, with a column of mean gaps for each solver."""
    columns = {"A user's model": by_model, "Bundled": by_bundled}
    if bench.peers:
        columns["PyVRP"] = by_pyvrp
    seconds = {suite: (60 if suite == LARGE else 5) * bench.time for suite in bench.chosen(MODELS)}
    calls = {
        suite: [
            (_gap, solver, suite, instance, seconds[suite], seed)
            for solver in columns.values()
            if solver is not by_pyvrp or suite in PYVRP_SUITES
            for instance, seed in bench.runs(suite)
        ]
        for suite in seconds
    }
    header("Suite", "Seconds", *columns)
    for suite, results in isolated_by_suite(calls, bench.jobs):
        row(
            f"`{suite}`",
            f"{seconds[suite]:g}",
            *(_cell(suite, solver, results) for solver in columns.values()),
        )
