"""The paper's Table 1 and Figure 1, the rule against nearest neighbour, and the choice of starts."""

import numpy as np

import meanopt as mo
from benchmarks.harness import header, percent, row
from meanopt.problems import TSP

METHODS = ("mean", "split", "window", mo.Windows(passes=2))
PUBLISHED = {
    "dantzig42": (2.15, 1.43, 1.86, 1.86),
    "hk48": (5.00, 4.02, 3.21, 0.62),
    "kn57": (4.38, 2.24, 0.57, 0.57),
}


def table_one(bench):
    header("Instance", "Optimum", "C", "Ĉ", "C¹", "C²")
    for name, published in PUBLISHED.items():
        one = bench.tsp(name)
        orders = (mo.solve(one.problem(), method=method).order for method in METHODS)
        cells = (
            f"{one.value(o):.0f}, {one.gap(o):.2f}% ({p:.2f}%)"
            for o, p in zip(orders, published, strict=True)
        )
        row(name, f"{one.best:.0f}", *cells)


def figure_one(bench):
    rng, sizes, gains = np.random.default_rng(1974), range(20, 61, 5), []
    for n in sizes:
        problems = (TSP.from_points(rng.random((n, 2))) for _ in range(80 // bench.every))
        costs = np.array(
            [[mo.solve(problem, method=method).cost for method in METHODS[:3]] for problem in problems]
        )
        gains.append(100 * (1 - costs[:, 1:] / costs[:, :1]))
    means, errors = np.mean(gains, axis=1).T, np.std(gains, axis=1).T / np.sqrt(len(gains[0]))
    header("n", *sizes)
    for name, values in zip(("Ĉ", "C¹"), means, strict=True):
        row(f"Gain of {name} over C", *(f"{value:.2f}%" for value in values))
    if bench.figures:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7, 3.6), layout="constrained")
        ax = figure.add_subplot(
            xlabel="cities", ylabel="mean gain over C, %", title="Bars are one standard error"
        )
        for name, values, error in zip(("Ĉ (split)", "C¹ (window)"), means, errors, strict=True):
            ax.errorbar(sizes, values, error, marker="o", capsize=3, label=name)
        ax.set_ylim(bottom=0)
        ax.legend()
        figure.savefig(bench.figures / "figure1.png", dpi=110)


def _nearest_neighbour(matrix, start):
    order, blocked = [start], np.zeros(len(matrix))
    for _ in range(len(matrix) - 1):
        blocked[order[-1]] = np.inf
        order.append(int((matrix[order[-1]] + blocked).argmin()))
    return order


def against_nearest_neighbour(bench):
    header("Instance", "Mean rule", "Nearest neighbour")
    for one in map(bench.tsp, ("berlin52", "kroA100", "pcb442", "pr1002", "pr2392")):
        problem, starts = one.problem(), range(0, one.n, max(1, one.n // 50))
        rule = percent(one.gap(mo.solve(problem, method="mean", starts=[start]).order) for start in starts)
        row(
            one.name,
            rule,
            percent(one.gap(_nearest_neighbour(problem.objective.matrix, start)) for start in starts),
        )


def choice_of_starts(bench):
    rng, counts, rows = np.random.default_rng(0), (1, 3, 10), []
    for one in (one for one in bench.suite("tsp-small") + bench.suite("atsp") if one.n > 40):
        problem = one.problem()
        gaps = np.array(
            [one.gap(mo.solve(problem, method="mean", starts=[start]).order) for start in range(one.n)]
        )
        ranked = [one.gap(mo.solve(problem, method="mean", starts=count).order) for count in counts]
        random = [
            np.mean([rng.choice(gaps, count, replace=False).min() for _ in range(300)]) for count in counts
        ]
        rows.append([*ranked, *random, gaps.min()])
    means = [f"{mean:.1f}%" for mean in np.mean(rows, axis=0)]
    header("Starts", *counts, "all")
    row("Ranked, `starts=k`", *means[:3], means[6])
    row("Random", *means[3:])


def run(bench):
    for part in (table_one, figure_one, against_nearest_neighbour, choice_of_starts):
        part(bench)
