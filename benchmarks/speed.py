"""The speed of the rule, and how well limits and Ctrl-C are kept."""

import functools
import os
import signal
import threading
import time
import timeit

import numpy as np

import meanopt as mo
from benchmarks.harness import allocated_megabytes, header, row, timed_solve
from meanopt.problems import TSP, FlowShop


def _least_seconds(function, repeat):
    return min(timeit.repeat(function, number=1, repeat=repeat))


def rule():
    """Print the time of the mean rule, whose tour the paper calls C, against T, the time of one pass over the matrix.

    One start should take a few T, and all n starts a few nT.
    """
    header("Task", "Time", "T, `matrix.sum()`", "Ratio", "Memory beyond the matrix")
    for name, n, starts, unit in (("One C route", 5000, [0], "T"), ("C from all starts", 1000, "all", "nT")):
        matrix = np.random.default_rng(0).integers(1, 10_000, (n, n))
        task = functools.partial(mo.solve, TSP(matrix), method="mean", starts=starts)
        seconds, one_pass = _least_seconds(task, 5), _least_seconds(matrix.sum, 20)
        ratio = seconds / (n * one_pass if unit == "nT" else one_pass)
        row(
            f"{name}, n = {n}",
            f"{1e3 * seconds:.1f} ms",
            f"{1e3 * one_pass:.2f} ms",
            f"{ratio:.2f} {unit}",
            f"{allocated_megabytes(task):.1f} MB",
        )


def _overrun(problem, limit):
    """The seconds by which a solve passes its time limit."""
    _, seconds = timed_solve(problem, time_limit=limit)
    return seconds - limit


def _ctrl_c_delay(problem, after):
    """The seconds from Ctrl-C, which comes `after` seconds into a solve, until the solve returns."""
    sent = time.perf_counter() + after
    threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
    if mo.solve(problem, time_limit=30).stopped != "interrupted":
        raise RuntimeError("the solve ended before Ctrl-C")
    return time.perf_counter() - sent


def limits():
    """Print how late a solve returns after its time limit and after Ctrl-C, on problems of several sizes."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
    rng = np.random.default_rng(0)
    problems = {f"{n:,} points": TSP.from_points(rng.random((n, 2))) for n in (500, 20_000, 100_000)}
    problems["5,000 x 5,000 matrix"] = TSP(rng.integers(1, 10_000, (5000, 5000)))
    problems["2,000 x 20 flow shop"] = FlowShop(rng.integers(1, 100, (2000, 20)), objective="flowtime")
    header("Problem", "Worst overrun of 0, 0.1, 0.5 and 2 s", "Slowest answer to Ctrl-C")
    for name, problem in problems.items():
        mo.solve(problem, time_limit=2)  # Compiles, or loads the cache.
        overrun = max(_overrun(problem, limit) for limit in (0, 0.1, 0.5, 2))
        delay = max(_ctrl_c_delay(problem, after) for after in (0.1, 0.5, 1, 2))
        row(name, f"{overrun:.3f} s", f"{delay:.3f} s")


def run(bench):
    """Print both tables. Their sizes and times are fixed, whatever the settings."""
    rule()
    limits()
