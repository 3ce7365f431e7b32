"""Models as a user would write them, without speed hooks, beside didppy and CP-SAT."""

import numpy as np

import meanopt as mo
from benchmarks import peers
from benchmarks.harness import header, isolated, percent, row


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


MODELS = {"setups": setups, "flowshop": flowshop, "tsptw": tsptw, "ranking-large": ranking, "qap": qap}
PEERS = {
    "setups": (peers.didp_setups, peers.cpsat_setups),
    "flowshop": (peers.didp_flowshop, peers.cpsat_flowshop),
}


def _peer_gaps(peer, instances, seconds):
    orders = (peer(*one.data(), seconds) for one in instances)
    return [one.gap(order) if order else np.inf for one, order in zip(instances, orders, strict=True)]


def run(bench):
    seconds, gaps = 5 * bench.time, {}
    header("Suite", "Mean gap", "Worst")
    for name, model in MODELS.items():
        orders = ((one, mo.solve(model(*one.data()), time_limit=seconds).order) for one in bench.suite(name))
        gaps[name] = [one.gap(order) for one, order in orders]
        row(f"`{name}`", percent(gaps[name]), f"{max(gaps[name]):.2f}%")
    header("Every second instance of", "meanopt", "didppy", "CP-SAT")
    for name, others in PEERS.items():
        theirs = (isolated(_peer_gaps, peer, bench.suite(name)[::2], seconds)[0] for peer in others)
        row(f"`{name}`", percent(gaps[name][::2]), *map(percent, theirs))
