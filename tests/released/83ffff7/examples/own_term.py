# %% term
import numpy as np

import meanopt as mo


class Reach(mo.Term):
    """Books on a shelf: each costs how often it is wanted, times its slot."""

    def __init__(self, uses):
        self.uses = np.asarray(uses)
        self.n = len(uses)

    def cost(self, order, cycle):
        return self.uses[order] @ np.arange(len(order))


uses = [3, 9, 1, 7, 4, 12, 2, 8, 6, 5]
print(mo.solve(mo.Problem(Reach(uses))).order)


# %% wrong
class Hasty(Reach):
    def mean(self, prefix, free, suffix, cycle):
        return self.cost(np.concatenate([prefix, free, suffix]), cycle)


try:
    mo.check(mo.Problem(Hasty(uses)))
except mo.InputError as error:
    print(error)


# %% mean
class ExactReach(Reach):
    def mean(self, prefix, free, suffix, cycle):
        shared = np.full(len(free), self.uses[free].sum() / max(len(free), 1))
        expected = np.concatenate([self.uses[prefix], shared, self.uses[suffix]])
        return expected @ np.arange(len(expected))


problem = mo.Problem(ExactReach(uses))
mo.check(problem)
rule = mo.solve(problem, method="mean")
print(rule.order, rule.cost, rule.mean)


# %% moves
@mo.kernel
def total(table, memory, order):
    cost = 0.0
    for slot, book in enumerate(order):
        cost += table[0, book] * slot
    return cost, 0.0


@mo.kernel
def delta(table, memory, order, lo, hi, runs, limit, penalty):
    change, slot = 0.0, lo
    for first, count, step in runs:
        for k in range(count):
            old = first + k * step
            change += table[0, order[old]] * (slot - old)
            slot += 1
    return change, 0.0


class FastReach(ExactReach):
    def moves(self, size, cycle):
        return mo.Moves(table=[self.uses], total=total, delta=delta)


problem = mo.Problem(FastReach(np.random.default_rng(0).integers(1, 99, 200)))
mo.check(problem)
result = mo.solve(problem)
print(result.cost)

# %% picture
from matplotlib.figure import Figure

figure = Figure(figsize=(7, 2.6), layout="constrained")
ax = figure.add_subplot(xlabel="slot", ylabel="uses")
ax.bar(range(200), problem.objective.uses[result.order], width=1)
figure.savefig("own_term.png")

# %% reader
from meanopt.problems import Source


def read_shelf(source: Source) -> mo.Problem:
    """Books on a shelf: their number, then how often each is wanted."""
    numbers = source.numbers()
    uses = numbers.take((numbers.count("the number of books"),), "the uses")
    numbers.finish()
    return mo.Problem(FastReach(uses))
