# %% ends
import numpy as np

import meanopt as mo
from meanopt.problems import OpenPath

points = np.random.default_rng(4).uniform(0, 100, (14, 2))
paths = {
    "both ends free": OpenPath.from_points(points),
    "from 3": OpenPath.from_points(points, start=3),
    "from 3 to 7": OpenPath.from_points(points, start=3, end=7),
}
for name, problem in paths.items():
    result = mo.solve(problem)
    print(f"{name:<15}{result.cost:.1f}  {result.order}")

# %% subset
problem = OpenPath.from_points(points, start=3, end=7, items=[0, 1, 4, 5, 9, 12])
result = mo.solve(problem, method="mean")
print(f"{result.order} costs {result.cost:.1f}; the mean is {problem.mean():.1f}")

# %% plot
from matplotlib.figure import Figure

from meanopt import plot

figure = Figure(figsize=(9, 4.5), layout="constrained")
left, right = figure.subplots(1, 2)
plot.route(paths["from 3 to 7"], mo.solve(paths["from 3 to 7"]), left)
plot.route(problem, result, right)
figure.savefig("open_paths.png")
