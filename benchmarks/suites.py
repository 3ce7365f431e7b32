"""The bundled problems against their best known values."""

import math

import meanopt as mo
from benchmarks.harness import header, percent, row

SUITES = {
    "tardiness-40": 1,
    "tardiness-100": 1,
    "setups": 5,
    "setups-loose": 5,
    "flowshop": 5,
    "flowtime": 5,
    "sop": 5,
    "tsptw": 5,
    "latency": 5,
    "ranking": 5,
    "ranking-large": 5,
    "qap": 5,
}


def run(bench):
    header("Suite", "Seconds", "Mean gap", "Worst", "At the best value")
    for name, seconds in SUITES.items():
        pairs = [
            (one, mo.solve(one.problem(), time_limit=seconds * bench.time).order) for one in bench.suite(name)
        ]
        if name == "setups-loose":  # Some of its optima are 0.
            errors = [one.value(order) - one.best for one, order in pairs]
            mean, worst = f"{sum(errors) / len(errors):.1f} (absolute)", f"{max(errors):.0f}"
        else:
            errors = [
                one.gap(order) if one.best else math.inf if one.value(order) else 0 for one, order in pairs
            ]
            mean, worst = percent(errors), f"{max(errors):.2f}%"
        row(
            f"`{name}`",
            seconds * bench.time,
            mean,
            worst,
            f"{sum(error <= 0 for error in errors)} of {len(errors)}",
        )
