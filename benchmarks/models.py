"""Models as a user would write them, without speed hooks, beside didppy and CP-SAT."""

import numpy as np

import meanopt as mo
from benchmarks import peers
from benchmarks.harness import header, isolated, isolated_by_suite, percent, row, summary


def setups(duration, weight, due, setup):
    def step(state, prev, job, duration, weight, due, setup):
        state[0] += setup[prev, job] + duration[job]
        return weight[job] * max(0.0, state[0] - due[job])

    return mo.Problem(mo.Stepwise(step, len(duration), [0.0], (duration, weight, due, setup)))


def flowshop(times):
    def step(state, prev, job, times):
        state[0] += times[job, 0]
        for machine in range(1, len(state)):
            state[machine] = max(state[machine], state[machine - 1]) + times[job, machine]
        return 0.0

    return mo.Problem(
        mo.Stepwise(step, len(times), np.zeros(len(times[0])), (times,), lambda state, _: state[-1])
    )


def flowtime(times):
    def step(state, prev, job, times):
        state[0] += times[job, 0]
        for machine in range(1, len(state)):
            state[machine] = max(state[machine], state[machine - 1]) + times[job, machine]
        return state[-1]

    return mo.Problem(mo.Stepwise(step, len(times), np.zeros(len(times[0])), (times,)))


def jobshop(job, machine, duration):
    def step(state, prev, item, job, machine, duration):
        state[job[item]] = state[machine[item]] = max(state[job[item]], state[machine[item]]) + duration[item]
        return 0.0

    n, clocks = len(job), np.add(machine, max(job) + 1)  # The machines' clocks come after the jobs'.
    free = np.zeros(clocks.max() + 1)
    term = mo.Stepwise(step, n, free, (job, clocks, duration), lambda state, *_: state.max())
    return mo.Problem(term, precedences=[(k, k + 1) for k in range(n - 1) if job[k] == job[k + 1]])


def tsptw(travel, windows):
    def step(state, prev, stop, travel, windows):
        leg = travel[prev, stop] if prev >= 0 else 0.0
        state[0] = max(state[0] + leg, windows[stop, 0])
        return leg, max(0.0, state[0] - windows[stop, 1])

    return mo.Problem(mo.Stepwise(step, len(travel), [0.0], (travel, windows)), cycle=True, start=0)


def ranking(preferences):
    return mo.Problem(mo.Before(np.transpose(preferences)))


def qap(distance, flow):
    return mo.Problem(mo.Pairwise(flow, distance))


MODELS = {
    "setups": setups,
    "setups-loose": setups,
    "flowshop": flowshop,
    "flowtime": flowtime,
    "jobshop": jobshop,
    "tsptw": tsptw,
    "ranking-large": ranking,
    "qap": qap,
}
PEERS = {
    "setups": (peers.didp_setups, peers.cpsat_setups),
    "flowshop": (peers.didp_flowshop, peers.cpsat_flowshop),
}


def _peer_gaps(peer, instances, seconds):
    orders = (peer(*one.data(), seconds) for one in instances)
    return [one.gap(order) if order else np.inf for one, order in zip(instances, orders, strict=True)]


def _solved(suite, instance, seconds, seed):
    """The instance and the order found for it, as `summary` takes them."""
    return instance, mo.solve(MODELS[suite](*instance.data()), time_limit=seconds, seed=seed).order


def run(bench):
    seconds = 5 * bench.time
    calls = {
        suite: [(_solved, suite, instance, seconds, seed) for instance, seed in bench.runs(suite)]
        for suite in bench.chosen(MODELS)
    }
    header("Suite", "Mean gap", "Worst", "At the best value")
    for suite, results in isolated_by_suite(calls, bench.jobs):
        row(f"`{suite}`", *summary(suite, [solved for solved, _ in results]))


def run_peers(bench):
    seconds = 5 * bench.time
    header("Every second instance of", "meanopt", "didppy", "CP-SAT")
    for name in bench.chosen(PEERS):
        some = bench.suite(name)[::2]
        ours = [one.gap(mo.solve(MODELS[name](*one.data()), time_limit=seconds).order) for one in some]
        theirs = (isolated(_peer_gaps, peer, some, seconds)[0] for peer in PEERS[name])
        row(f"`{name}`", percent(ours), *map(percent, theirs))
