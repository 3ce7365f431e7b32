"""The paper's Table 1 and Figure 1, the rule against nearest neighbour, and the choice of starts.

The paper is the one on the mean rule, which `docs/method.md` describes. It calls the rule's tour C, the tour after
splitting Ĉ, and the tours after one and two passes of windows C¹ and C².
"""

import numpy as np

import meanopt as mo
from benchmarks.harness import header, percent, row
from meanopt.problems import TSP

METHODS = {"C": "mean", "Ĉ": "split", "C¹": "window", "C²": mo.Windows(passes=2)}
PUBLISHED_GAPS = {  # The paper's percent above the optimum, for each of the `METHODS`.
    "dantzig42": (2.15, 1.43, 1.86, 1.86),
    "hk48": (5.00, 4.02, 3.21, 0.62),
    "kn57": (4.38, 2.24, 0.57, 0.57),
}


def table_one(bench):
    """Print each method's length and gap on the paper's instances, with the paper's gap in brackets."""
    header("Instance", "Optimum", *METHODS)
    for name, published_gaps in PUBLISHED_GAPS.items():
        instance = bench.tsp(name)
        cells = []
        for method, published in zip(METHODS.values(), published_gaps, strict=True):
            order = mo.solve(instance.problem(), method=method).order
            cells.append(f"{instance.value(order):.0f}, {instance.gap(order):.2f}% ({published:.2f}%)")
        row(name, f"{instance.best:.0f}", *cells)


def _gains_over_rule(problem, names):
    """By how many percent each of these `METHODS` shortens the tour C."""
    by_rule = mo.solve(problem, method=METHODS["C"]).cost
    return [100 * (1 - mo.solve(problem, method=METHODS[name]).cost / by_rule) for name in names]


def figure_one(bench):
    """Print, and draw if asked, what Ĉ and C¹ gain over C on random points."""
    rng = np.random.default_rng(1974)
    names, sizes, samples = ("Ĉ", "C¹"), range(20, 61, 5), 80 // bench.every
    gains = [  # By size, sample and method.
        [_gains_over_rule(TSP.from_points(rng.random((n, 2))), names) for _ in range(samples)] for n in sizes
    ]
    means, standard_errors = np.mean(gains, axis=1).T, np.std(gains, axis=1).T / np.sqrt(samples)
    header("n", *sizes)
    for name, values in zip(names, means, strict=True):
        row(f"Gain of {name} over C", *(f"{value:.2f}%" for value in values))
    if bench.figures:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7, 3.6), layout="constrained")
        ax = figure.add_subplot(
            xlabel="cities", ylabel="mean gain over C, %", title="Bars are one standard error"
        )
        for name, values, errors in zip(names, means, standard_errors, strict=True):
            ax.errorbar(sizes, values, errors, marker="o", capsize=3, label=f"{name} ({METHODS[name]})")
        ax.set_ylim(bottom=0)
        ax.legend()
        figure.savefig(bench.figures / "figure1.png", dpi=110)


def _nearest_neighbour(matrix, start):
    """The tour that always goes to the nearest city that it has not visited."""
    order, inf_if_visited = [start], np.zeros(len(matrix))
    for _ in range(len(matrix) - 1):
        inf_if_visited[order[-1]] = np.inf
        order.append(int((matrix[order[-1]] + inf_if_visited).argmin()))
    return order


def _rule_gap(instance, problem, starts):
    """The gap of the rule's best tour from these starts, or from this many that `solve` chooses."""
    return instance.gap(mo.solve(problem, method="mean", starts=starts).order)


def against_nearest_neighbour(bench):
    """Print the mean gap of a single tour by each of the two rules, over about 50 starts."""
    header("Instance", "Mean rule", "Nearest neighbour")
    for instance in map(bench.tsp, ("berlin52", "kroA100", "pcb442", "pr1002", "pr2392")):
        problem, starts = instance.problem(), range(0, instance.n, max(1, instance.n // 50))
        rule = [_rule_gap(instance, problem, [start]) for start in starts]
        nearest = [instance.gap(_nearest_neighbour(problem.objective.matrix, start)) for start in starts]
        row(instance.name, percent(rule), percent(nearest))


def choice_of_starts(bench):
    """Print the gap of the rule's best tour from a few starts, which `solve` ranks or which are drawn at random."""
    rng, counts, draws = np.random.default_rng(0), (1, 3, 10), 300
    ranked, random = [], []  # A list of gaps for each instance: one for each count, and one for all starts.
    for instance in bench.suite("tsp-small") + bench.suite("atsp"):
        if instance.n <= 40:
            continue
        problem = instance.problem()
        gaps = np.array([_rule_gap(instance, problem, [start]) for start in range(instance.n)])
        ranked.append([*(_rule_gap(instance, problem, count) for count in counts), gaps.min()])
        best_of_draws = [
            np.mean([rng.choice(gaps, count, replace=False).min() for _ in range(draws)]) for count in counts
        ]
        random.append([*best_of_draws, gaps.min()])
    header("Starts", *counts, "all")
    for name, gaps in (("Ranked, `starts=k`", ranked), ("Random", random)):
        row(name, *(f"{mean:.1f}%" for mean in np.mean(gaps, axis=0)))


def run(bench):
    """Print all four tables."""
    for part in (table_one, figure_one, against_nearest_neighbour, choice_of_starts):
        part(bench)
