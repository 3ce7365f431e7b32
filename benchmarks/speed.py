"""The speed of the rule, start-up times, and how well limits and Ctrl-C are kept."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import timeit
import tracemalloc

import numpy as np

import meanopt as mo
from benchmarks.harness import header, row
from meanopt.problems import TSP, FlowShop

NEW_MODEL = """
import time
began = time.perf_counter()
import numpy as np, meanopt as mo
def step(state, prev, job, duration, due):
    state[0] += duration[job]
    return max(0.0, state[0] - due[job])
data = np.random.default_rng(0).random((2, 60))
mo.solve(mo.Problem(mo.Stepwise(step, 60, [0.0], tuple(data))), iterations=1)
print(time.perf_counter() - began)
"""


def _best(function, repeat):
    return min(timeit.repeat(function, number=1, repeat=repeat))


def rule():
    header("Task", "Time", "T, `matrix.sum()`", "Ratio", "Memory beyond the matrix")
    for name, n, starts, unit in (("One C route", 5000, [0], "T"), ("C from all starts", 1000, "all", "nT")):
        matrix = np.random.default_rng(0).integers(1, 10_000, (n, n))
        problem = TSP(matrix)

        def task(problem=problem, starts=starts):
            mo.solve(problem, method="mean", starts=starts)

        seconds, baseline = _best(task, 5), _best(matrix.sum, 20)
        tracemalloc.start()
        task()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        ratio = seconds / baseline / (n if unit == "nT" else 1)
        row(
            f"{name}, n = {n}",
            f"{1e3 * seconds:.1f} ms",
            f"{1e3 * baseline:.2f} ms",
            f"{ratio:.2f} {unit}",
            f"{peak / 1e6:.1f} MB",
        )


def start_up(bench):
    header("Start-up", "Seconds")
    with tempfile.TemporaryDirectory() as cache:

        def python(*args):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            return subprocess.run(
                [sys.executable, *args], env=environment, check=True, capture_output=True
            ).stdout

        def command():
            python("-m", "meanopt", "solve", bench.tsp("berlin52").path)

        row("`meanopt solve berlin52.tsp`, first run", f"{_best(command, 1):.1f}")
        row("The same, warm cache", f"{np.median([_best(command, 1) for _ in range(5)]):.2f}")
        first, *later = (float(python("-c", NEW_MODEL)) for _ in range(4))
        row("A new `Stepwise` model until it searches, first run", f"{first:.1f}")
        row("The same, warm cache", f"{np.median(later):.2f}")


def _overrun(problem, limit):
    began = time.perf_counter()
    result = mo.solve(problem, time_limit=limit)
    return time.perf_counter() - began - result.compile_time - limit


def _answer(problem, after):
    sent = time.perf_counter() + after
    threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
    if mo.solve(problem, time_limit=30).stopped != "interrupted":
        raise RuntimeError("the solve ended before Ctrl-C")
    return time.perf_counter() - sent


def limits():
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts with it ignored.
    rng = np.random.default_rng(0)
    problems = {f"{n:,} points": TSP.from_points(rng.random((n, 2))) for n in (500, 20_000, 100_000)}
    problems["5,000 x 5,000 matrix"] = TSP(rng.integers(1, 10_000, (5000, 5000)))
    problems["2,000 x 20 flow shop"] = FlowShop(rng.integers(1, 100, (2000, 20)), objective="flowtime")
    header("Problem", "Worst overrun of 0, 0.1, 0.5 and 2 s", "Slowest answer to Ctrl-C")
    for name, problem in problems.items():
        mo.solve(problem, time_limit=2)
        overrun = max(_overrun(problem, limit) for limit in (0, 0.1, 0.5, 2))
        row(name, f"{overrun:.3f} s", f"{max(_answer(problem, after) for after in (0.1, 0.5, 1, 2)):.3f} s")


def run(bench):
    rule()
    start_up(bench)
    limits()
