# %% data
import numpy as np

import meanopt as mo

costs = np.random.default_rng(0).integers(1, 100, (10, 10))

# %% pin
pins = np.zeros((10, 10))
pins[7] = np.inf  # Item 7 may be nowhere ...
pins[7, 2] = 0  # ... but in slot 2.
print(mo.solve(mo.Problem(mo.Adjacent(costs) + mo.Position(pins))).order)

# %% together
print(mo.solve(mo.Problem(mo.Adjacent(costs, together=[(0, 9)]))).order)

# %% maximise
print(-mo.solve(mo.Problem(-mo.Adjacent(costs))).cost)

# %% replan
earlier = mo.solve(mo.Problem(mo.Adjacent(costs))).order
done, waiting = earlier[:3], earlier[3:]
costs[waiting[0], waiting[1]] += 80  # A road has become slow.
rest = mo.Problem(mo.Adjacent(costs), start=done[-1], items=waiting)
print(earlier)
print(done[:-1] + mo.solve(rest, initial=[done[-1], *waiting]).order)

# %% stop
problem = mo.Problem(mo.Before(np.random.default_rng(0).integers(0, 9, (40, 40))))
result = mo.solve(problem, time_limit=60, callback=lambda best: best.cost < 0.9 * best.mean)
print(result.stopped)
