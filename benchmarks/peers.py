"""Other solvers, each on one thread. The time to build their models is not counted against them.

All but `pyvrp` return an order, which is None or empty if they find none. Those for scheduling take the data of
`plain.load`. Each imports its solver when it is called, so that the other sections run without it.
"""

import itertools

import numpy as np

LARGEST_UINT16 = 65535


def fast_tsp(matrix, seconds):
    """The package fast-tsp. It takes 16-bit integers only, so larger distances are scaled down."""
    import fast_tsp

    if matrix.max() > LARGEST_UINT16:
        matrix = np.rint(matrix * (LARGEST_UINT16 / matrix.max()))
    return fast_tsp.find_tour(np.ascontiguousarray(matrix, np.uint16), seconds, max_threads=1)


def or_tools(matrix, seconds):
    """The guided local search of OR-Tools' routing library, with one vehicle that starts at city 0."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    manager = pywrapcp.RoutingIndexManager(len(matrix), 1, 0)
    routing = pywrapcp.RoutingModel(manager)
    routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(matrix.tolist()))
    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    options.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    if (solution := routing.SolveWithParameters(options)) is None:
        return None
    order, index = [], routing.Start(0)
    while not routing.IsEnd(index):
        order.append(manager.IndexToNode(index))
        index = solution.Value(routing.NextVar(index))
    return order


def pyvrp(path, rounding, seconds, seed):
    """PyVRP's result for a VRPLIB file. It works in integers, which its function named `rounding` makes."""
    import pyvrp

    data = pyvrp.read(path, rounding)
    return pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, collect_stats=False)


def _integer_lists(*arrays):
    """Each array as nested lists of Python's integers, which both didppy and CP-SAT take."""
    return (np.array(array, np.int64).tolist() for array in arrays)


def _beam_search(model, seconds):
    """Solve a didppy model by complete anytime beam search. Each transition is named after its job."""
    import didppy

    solution = didppy.CABS(model, time_limit=seconds, quiet=True).search()
    return [int(step.name) for step in solution.transitions]


def didp_setups(duration, weight, due, setup, seconds):
    """Weighted tardiness with setups, in didppy. Job n stands for the idle machine before the first job.

    Time is a resource. The bound is the tardiness that the waiting jobs would have if each came next.
    """
    import didppy as dp

    duration, weight, due, setup = _integer_lists(duration, weight, due, setup)
    n, model = len(duration), dp.Model()
    jobs = model.add_object_type(n + 1)
    waiting, last = model.add_set_var(jobs, list(range(n))), model.add_element_var(jobs, n)
    time, setups = model.add_int_resource_var(0, less_is_better=True), model.add_int_table(setup)
    for job in range(n):
        end = time + setups[last, job] + duration[job]
        cost = weight[job] * dp.max(0, end - due[job]) + dp.IntExpr.state_cost()
        effects = [(waiting, waiting.remove(job)), (last, job), (time, end)]
        model.add_transition(dp.Transition(str(job), cost, [waiting.contains(job)], effects))
    model.add_base_case([waiting.is_empty()])
    late = (weight[job] * dp.max(0, time + duration[job] - due[job]) for job in range(n))
    model.add_dual_bound(sum(waiting.contains(job).if_then_else(cost, 0) for job, cost in enumerate(late)))
    return _beam_search(model, seconds)


def didp_flowshop(times, seconds):
    """The makespan of a flow shop, in didppy. A job costs what it adds to the last machine's clock.

    Each machine's clock is a resource. The bound is the work that the busiest machine has left.
    """
    import didppy as dp

    (times,) = _integer_lists(times)
    model = dp.Model()
    waiting = model.add_set_var(model.add_object_type(len(times)), list(range(len(times))))
    free = [model.add_int_resource_var(0, less_is_better=True) for _ in times[0]]
    for job, job_times in enumerate(times):
        ends = [free[0] + job_times[0]]
        for clock, time in zip(free[1:], job_times[1:], strict=True):
            ends.append(model.add_int_state_fun(dp.max(clock, ends[-1]) + time))
        effects = [(waiting, waiting.remove(job)), *zip(free, ends, strict=True)]
        cost = ends[-1] - free[-1] + dp.IntExpr.state_cost()
        model.add_transition(dp.Transition(str(job), cost, [waiting.contains(job)], effects))
    model.add_base_case([waiting.is_empty()])
    for clock, machine_times in zip(free, zip(*times, strict=True), strict=True):
        model.add_dual_bound(clock + model.add_int_table(list(machine_times))[waiting] - free[-1])
    return _beam_search(model, seconds)


def _order_by(model, keys, seconds):
    """Solve a CP-SAT model, and sort the jobs by the values of `keys`, which has a variable for each."""
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 1
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return sorted(range(len(keys)), key=lambda job: solver.value(keys[job]))


def cpsat_setups(duration, weight, due, setup, seconds):
    """Weighted tardiness with setups, in CP-SAT. Node n stands for the idle machine.

    The jobs are intervals that do not overlap, and the arcs of a circuit impose the setups.
    """
    from ortools.sat.python import cp_model

    duration, weight, due, setup = _integer_lists(duration, weight, due, setup)
    n, model = len(duration), cp_model.CpModel()
    horizon = sum(duration) + n * max(map(max, setup))
    starts, late = ([model.new_int_var(0, horizon, "") for _ in range(n)] for _ in range(2))
    model.add_no_overlap(
        model.new_fixed_size_interval_var(*pair, "") for pair in zip(starts, duration, strict=True)
    )
    arcs = [(i, j, model.new_bool_var("")) for i, j in itertools.permutations(range(n + 1), 2)]
    model.add_circuit(arcs)
    for i, j, used in arcs:
        if j < n:
            machine_free = starts[i] + duration[i] if i < n else 0
            model.add(starts[j] >= machine_free + setup[i][j]).only_enforce_if(used)
    for job in range(n):
        model.add(late[job] >= starts[job] + duration[job] - due[job])
    model.minimize(sum(weight[job] * late[job] for job in range(n)))
    return _order_by(model, starts, seconds)


def cpsat_flowshop(times, seconds):
    """The makespan of a flow shop, in CP-SAT, with a variable for the job in each slot.

    This model grows more slowly with the jobs than one with a variable for each pair of them.
    """
    from ortools.sat.python import cp_model

    (times,) = _integer_lists(times)
    n, model, horizon = len(times), cp_model.CpModel(), sum(map(sum, times))
    job_in_slot, slot_of_job = ([model.new_int_var(0, n - 1, "") for _ in range(n)] for _ in range(2))
    model.add_inverse(job_in_slot, slot_of_job)
    upstream_end = [0] * n  # When each slot's job leaves the machine before this one.
    for machine_times in zip(*times, strict=True):
        machine_free = 0
        for slot in range(n):
            time = model.new_int_var(0, max(machine_times), "")
            end = model.new_int_var(0, horizon, "")
            model.add_element(job_in_slot[slot], machine_times, time)
            model.add(end >= machine_free + time)
            model.add(end >= upstream_end[slot] + time)
            machine_free = upstream_end[slot] = end
    model.minimize(upstream_end[-1])
    return _order_by(model, slot_of_job, seconds)
