"""Models as a user would write them, without speed hooks, beside didppy and CP-SAT."""

import numpy as np

import meanopt as mo
from benchmarks import peers
from benchmarks.harness import header, isolated, isolated_by_suite, percent, row, summary


def setups(duration, weight, due, setup):
    """Weighted tardiness on one machine. The state is the clock. The last row of `setup` is for the first job."""

    def step(state, prev, job, duration, weight, due, setup):
        state[0] += setup[prev, job] + duration[job]
        return weight[job] * max(0.0, state[0] - due[job])

    return mo.Problem(mo.Stepwise(step, len(duration), [0.0], (duration, weight, due, setup)))


def flowshop(times):
    """The makespan of a permutation flow shop. The state is when each machine is free."""

    def step(state, prev, job, times):
        state[0] += times[job, 0]
        for machine in range(1, len(state)):
            state[machine] = max(state[machine], state[machine - 1]) + times[job, machine]
        return 0.0

    return mo.Problem(
        mo.Stepwise(step, len(times), np.zeros(len(times[0])), (times,), lambda state, _: state[-1])
    )


def flowtime(times):
    """The sum of the jobs' completion times in a permutation flow shop. The state is when each machine is free."""

    def step(state, prev, job, times):
        state[0] += times[job, 0]
        for machine in range(1, len(state)):
            state[machine] = max(state[machine], state[machine - 1]) + times[job, machine]
        return state[-1]

    return mo.Problem(mo.Stepwise(step, len(times), np.zeros(len(times[0])), (times,)))


def jobshop(job, machine, duration):
    """The makespan of a job shop, as one order of operations. The state is when each job and machine is free."""

    def step(state, prev, item, job, machine, duration):
        state[job[item]] = state[machine[item]] = max(state[job[item]], state[machine[item]]) + duration[item]
        return 0.0

    n, clocks = len(job), np.add(machine, max(job) + 1)  # The machines' clocks come after the jobs'.
    free = np.zeros(clocks.max() + 1)
    term = mo.Stepwise(step, n, free, (job, clocks, duration), lambda state, *_: state.max())
    return mo.Problem(term, precedences=[(k, k + 1) for k in range(n - 1) if job[k] == job[k + 1]])


def tsptw(travel, windows):
    """The length of a tour with time windows. The state is the clock, and the violation is the lateness."""

    def step(state, prev, stop, travel, windows):
        leg = travel[prev, stop] if prev >= 0 else 0.0
        state[0] = max(state[0] + leg, windows[stop, 0])
        return leg, max(0.0, state[0] - windows[stop, 1])

    return mo.Problem(mo.Stepwise(step, len(travel), [0.0], (travel, windows)), cycle=True, start=0)


def ranking(preferences):
    """Linear ordering: putting i before j loses `preferences[j][i]`."""
    return mo.Problem(mo.Before(np.transpose(preferences)))


def qap(distance, flow):
    """Quadratic assignment: the order says which facility takes each location."""
    return mo.Problem(mo.Pairwise(flow, distance))


SECONDS = 5
MODELS = {  # For each suite, what builds a `Problem` from `Instance.data()`.
    "setups": setups,
    "setups-loose": setups,
    "flowshop": flowshop,
    "flowtime": flowtime,
    "jobshop": jobshop,
    "tsptw": tsptw,
    "ranking-large": ranking,
    "qap": qap,
}
PEERS = {  # For each suite, the same problem in didppy and in CP-SAT.
    "setups": (peers.didp_setups, peers.cpsat_setups),
    "flowshop": (peers.didp_flowshop, peers.cpsat_flowshop),
}


def _peer_gaps(peer, instances, seconds):
    """A peer's gap on each instance, and inf where it finds no order."""
    gaps = []
    for instance in instances:
        order = peer(*instance.data(), seconds)
        gaps.append(instance.gap(order) if order else np.inf)
    return gaps


def by_model(suite, instance, seconds, seed):
    """The instance and the order found for it, as `summary` takes them."""
    return instance, mo.solve(MODELS[suite](*instance.data()), time_limit=seconds, seed=seed).order


def run(bench):
    """Print a row of gaps for each suite."""
    calls = bench.calls(by_model, MODELS, SECONDS * bench.time)
    header("Suite", "Mean gap", "Worst", "At the best value")
    for suite, results in isolated_by_suite(calls, bench.jobs):
        row(f"`{suite}`", *summary(suite, [solved for solved, _ in results]))


def run_peers(bench):
    """Print the mean gaps of meanopt and of the peers, on the suites that the peers have models for."""
    seconds = SECONDS * bench.time
    header("Every second instance of", "meanopt", "didppy", "CP-SAT")
    for suite in bench.chosen(PEERS):
        instances = bench.suite(suite)[::2]
        runs = [by_model(suite, instance, seconds, seed=0) for instance in instances]
        cells = [percent(instance.gap(order) for instance, order in runs)]
        for peer in PEERS[suite]:
            gaps, _ = isolated(_peer_gaps, peer, instances, seconds)
            cells.append(percent(gaps))
        row(f"`{suite}`", *cells)
