# %% solve
import numpy as np

import meanopt as mo
from meanopt.problems import TSP

points = np.random.default_rng(1).uniform(0, 100, (200, 2))
problem = TSP.from_points(points)
result = mo.solve(problem)
print(result)

# %% plot
from meanopt import plot

plot.route(problem, result).savefig("first_tour.png")

# %% methods
for method in ["mean", "split", "window", "auto"]:
    print(f"{method:<7}{mo.solve(problem, method=method).cost:.1f}")

# %% matrix
minutes = [
    [0, 12, 25, 9],
    [14, 0, 10, 30],
    [28, 11, 0, 8],
    [7, np.inf, 15, 0],
]
places = ["depot", "school", "mill", "harbour"]
result = mo.solve(TSP(minutes, labels=places, start="depot"))
print(result.labels, result.cost, result.optimal)
