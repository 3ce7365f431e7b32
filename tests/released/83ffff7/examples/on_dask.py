import numpy as np
from dask.distributed import Client

import meanopt as mo
from meanopt.problems import TSP

if __name__ == "__main__":
    problem = TSP.from_points(np.random.default_rng(0).random((500, 2)))
    with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        result = mo.solve(problem, executor=client.get_executor(), workers=2)
    print(f"{result.cost:.1f}")
