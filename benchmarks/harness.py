"""What all sections share: the instances, the gaps, the tables and the processes that solve."""

import csv
import math
import multiprocessing
import os
import queue
import resource
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from benchmarks import plain
from meanopt.problems import read

TABLES = ("best.csv", "best-fleets-shops.csv", "best-kinds.csv")


class Instance(NamedTuple):
    name: str
    kind: str
    path: Path
    number: int | None
    n: int
    best: float

    def problem(self):
        return read(self.path, self.kind, self.number)

    def data(self):
        return plain.load(self.kind, self.path, self.number, self.n)

    def value(self, order):
        """The published objective of an order, by the benchmark's own code. Infeasible is inf."""
        if sorted(order) != list(range(self.n)):
            raise ValueError(f"{self.name}: the order is no permutation")
        return plain.VALUES[self.kind](list(order), *self.data())

    def gap(self, order):
        """Percent from the best value."""
        excess = self.value(order) - self.best
        return 100 * (-excess if self.kind == "ranking" else excess) / self.best if excess else 0.0


class Bench(NamedTuple):
    folder: Path
    time: float
    every: int
    figures: Path | None
    seeds: int = 3
    suites: tuple[str, ...] = ()  # None named stands for all.
    peers: bool = True  # Whether the sections `lanes` and `variants` run other solvers too.
    jobs: int = 1  # How many solves the sections `models`, `lanes` and `variants` run at a time.

    def instances(self, tables=TABLES[:1]):
        for table in (self.folder / name for name in tables):
            for row in csv.DictReader(table.read_text().splitlines() if table.exists() else ()):
                number = int(row["instance"]) if row["instance"] else None
                path = self.folder / row["file"]
                yield (
                    row["suite"],
                    Instance(row["name"], row["kind"], path, number, int(row["n"]), float(row["best"])),
                )

    def chosen(self, names):
        """Those of a section's suites that were asked for."""
        return [name for name in names if name in (self.suites or names)]

    def suite(self, name):
        return [instance for suite, instance in self.instances(TABLES) if suite == name][:: self.every]

    def runs(self, name):
        """The pairs of an instance and a seed to solve for a suite."""
        return [(instance, seed) for instance in self.suite(name) for seed in range(self.seeds)]

    def tsp(self, name):
        return next(found for _, found in self.instances() if found.name == name and found.kind == "tsp")


def percent(values):
    values = list(values)
    feasible = [value for value in values if value < math.inf]
    text = f"{sum(feasible) / len(feasible):.3f}%" if feasible else "none"
    return (
        text if len(feasible) == len(values) else f"{text} ({len(values) - len(feasible)} without an order)"
    )


def summary(suite, runs):
    """The mean gap, the worst, and how often the best value was met, for pairs of an instance and an order."""
    if suite == "setups-loose":  # Some of its optima are 0.
        errors = [one.value(order) - one.best for one, order in runs]
        mean, worst = f"{sum(errors) / len(errors):.1f} (absolute)", f"{max(errors):.0f}"
    else:
        errors = [one.gap(order) if one.best else math.inf if one.value(order) else 0 for one, order in runs]
        mean, worst = percent(errors), f"{max(errors):.2f}%"
    return mean, worst, f"{sum(error <= 0 for error in errors)} of {len(errors)}"


def header(*names):
    print()
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def usable_cores():
    """The numbers of the cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def _with_peak(function, args, core):
    if core is not None and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {core})
    found = function(*args)
    status = Path("/proc/self/status")
    if status.exists():  # On Linux, ru_maxrss would include the parent's peak.
        return found, int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return found, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 1024
    )


def isolated(function, *args, core=None):
    """Call a function in a fresh process. Returns its result and the process's peak megabytes.

    The process is pinned to `core`, if one is given and the system can do that.
    """
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, args, core).result()


def isolated_by_suite(calls, jobs):
    """Make every call in a fresh process, `jobs` at a time, and yield each suite as soon as it is done.

    `calls` maps a suite's name to a list of calls, each a tuple of a function and its arguments. With the name comes
    a list of what `isolated` returns for each call. The next suite's calls start as soon as a core is free.
    """
    free_cores = queue.SimpleQueue()
    # A single job is not pinned, so that two benchmarks side by side do not both take the first core.
    for core in usable_cores()[:jobs] if jobs > 1 else [None]:
        free_cores.put(core)

    def on_free_core(call):
        core = free_cores.get()
        try:
            return isolated(*call, core=core)
        finally:
            free_cores.put(core)

    threads = ThreadPoolExecutor(jobs)
    try:
        futures = {suite: [threads.submit(on_free_core, call) for call in calls[suite]] for suite in calls}
        for suite in calls:
            yield suite, [future.result() for future in futures[suite]]
    finally:
        threads.shutdown(cancel_futures=True)
