"""The tour engine beside fast-tsp and OR-Tools, and on other shapes and sizes."""

import numpy as np

import meanopt as mo
from benchmarks import peers
from benchmarks.harness import header, isolated, percent, row, timed_solve
from meanopt.problems import TSP, OpenPath


def _seconds_by_size(instance):
    return 5 if instance.n <= 4000 else 10


def _compare(bench, suite, seconds_label, seconds_for, repeats):
    """Print the row of one suite, in which `seconds_for(instance)` is the time limit.

    `repeats` says how often each peer runs. Neither takes a seed, and OR-Tools repeats itself exactly.
    """
    if not bench.chosen([suite]):
        return
    ours, theirs = [], {peers.fast_tsp: [], peers.or_tools: []}
    for instance in bench.suite(suite):
        problem, seconds = instance.problem(), seconds_for(instance) * bench.time
        for seed in range(bench.seeds):
            ours.append(instance.gap(mo.solve(problem, time_limit=seconds, seed=seed).order))
        for peer, count in repeats.items():
            for _ in range(count):
                order = peer(problem.objective.matrix, seconds)
                theirs[peer].append(instance.gap(order) if order else np.inf)
    row(f"`{suite}`", seconds_label, *(percent(gaps) if gaps else "" for gaps in (ours, *theirs.values())))


def run(bench):
    """Print the mean gaps of meanopt and of the peers on TSPLIB."""
    header("Suite", "Seconds", "meanopt", "fast-tsp", "OR-Tools")
    _compare(bench, "tsp-small", 2, lambda _: 2, {peers.fast_tsp: 1, peers.or_tools: 1})
    _compare(bench, "tsp-large", "5 or 10", _seconds_by_size, {peers.fast_tsp: 1})
    _compare(bench, "tsp-large", 0.2, lambda _: 0.2, {peers.fast_tsp: 3})
    _compare(bench, "atsp", 2, lambda _: 2, {peers.or_tools: 1})


def _gaps_by_shape(instance, seconds):
    """The gaps on one instance as a cycle of integers, as a cycle of floats, and as an open path.

    The path runs from city 0 to a copy of it, so all three have the same optimal tour.
    """
    matrix = instance.problem().objective.matrix
    cities = [*range(instance.n), 0]
    path = OpenPath(matrix[np.ix_(cities, cities)], start=0, end=instance.n)
    floats = matrix * (np.pi / 1000)  # An irrational factor leaves no distance a whole number.
    for problem in (TSP(matrix), TSP(floats), path):
        yield instance.gap(mo.solve(problem, time_limit=seconds).order[: instance.n])


def run_shapes(bench):
    """Print whether the shape of a tour problem matters, and then what a second worker is worth."""
    header("Integer cycle", "Float cycle", "Open path")
    small = bench.suite("tsp-small")
    instances = [instance for instance in small if instance.n >= 400] or small
    gaps = [_gaps_by_shape(instance, bench.time) for instance in instances]
    row(*map(percent, zip(*gaps, strict=True)))

    header("One worker, 1 s", "One worker, 1.7 s", "Two workers, 1 s")
    large = [(instance, instance.problem()) for instance in bench.suite("tsp-large")]
    cells = []
    for workers, seconds in ((1, 1), (1, 1.7), (2, 1)):
        gaps = [
            instance.gap(mo.solve(problem, time_limit=seconds * bench.time, workers=workers, seed=seed).order)
            for instance, problem in large
            for seed in range(bench.seeds)
        ]
        cells.append(percent(gaps))
    row(*cells)


def _solve_huge(instance, seconds):
    return timed_solve(instance.problem(), time_limit=seconds, workers=2)


def run_huge(bench):
    """Print the gap, the time and the memory of two workers on each of the largest instances."""
    header("Instance", "Gap", "Seconds", "Peak memory")
    for instance in bench.suite("tsp-huge"):
        (order, seconds), megabytes = isolated(_solve_huge, instance, 60 * bench.time)
        row(instance.name, percent([instance.gap(order)]), f"{seconds:.2f}", f"{megabytes:.0f} MB")
