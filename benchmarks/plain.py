"""Slow, obvious readers and costs for the published formats. They share no code with meanopt.

`load` returns an instance's data as a tuple, and `VALUES[kind](order, *data)` is the published objective of an order.
An infeasible order is worth inf.
"""

import functools
import itertools
import math
import re


def _numbers(text):
    """All the numbers in a text, which has nothing else but comments after `#`."""
    return [float(word) for word in re.sub("#.*", "", text).split()]


def _rows(values, width):
    """Cut a flat list into rows."""
    return [values[k : k + width] for k in range(0, len(values), width)]


def _radians(coordinate):
    """TSPLIB writes degrees and minutes as DDD.MM, and defines its distances with this short pi."""
    degrees = int(coordinate)
    return 3.141592 * (degrees + 5 * (coordinate - degrees) / 3) / 180


def _geo(a, b):
    """The great-circle distance in whole kilometres, by TSPLIB's formula."""
    lat1, lon1, lat2, lon2 = map(_radians, (*a, *b))
    q1, q2, q3 = math.cos(lon1 - lon2), math.cos(lat1 - lat2), math.cos(lat1 + lat2)
    return int(6378.388 * math.acos(min(1, 0.5 * ((1 + q1) * q2 - (1 - q1) * q3))) + 1)


def _squared_distance(a, b):
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2


METRICS = {  # For each EDGE_WEIGHT_TYPE, the distance between two points.
    "EUC_2D": lambda a, b: int(math.sqrt(_squared_distance(a, b)) + 0.5),
    "CEIL_2D": lambda a, b: math.ceil(math.sqrt(_squared_distance(a, b))),
    "ATT": lambda a, b: math.ceil(math.sqrt(_squared_distance(a, b) / 10)),
    "GEO": _geo,
}
IS_LISTED = {  # For each EDGE_WEIGHT_FORMAT, whether the file lists the entry in row i and column j.
    "FULL_MATRIX": lambda i, j: True,
    "UPPER_ROW": lambda i, j: i < j,
    "UPPER_DIAG_ROW": lambda i, j: i <= j,
    "LOWER_DIAG_ROW": lambda i, j: i >= j,
}


def _read_distance(text, n, skip=0):
    """The function `distance(i, j)` of a TSPLIB file or a bare matrix. `skip` numbers come before TSPLIB's weights."""

    def field(name):
        return re.search(rf"{name}\s*:\s*(\w+)", text)[1]

    def section(name):
        return _numbers(re.search(rf"{name}([-+\d\s.e]*)", text)[1])

    if "DIMENSION" not in text:
        matrix = _rows(_numbers(text), n)
        return lambda i, j: matrix[i][j]
    if field("EDGE_WEIGHT_TYPE") != "EXPLICIT":
        points = [(x, y) for _, x, y in _rows(section("NODE_COORD_SECTION"), 3)]
        metric = METRICS[field("EDGE_WEIGHT_TYPE")]
        return lambda i, j: metric(points[i], points[j])
    is_listed = IS_LISTED[field("EDGE_WEIGHT_FORMAT")]
    cells = [cell for cell in itertools.product(range(n), repeat=2) if is_listed(*cell)]
    weights = dict(zip(cells, section("EDGE_WEIGHT_SECTION")[skip:], strict=True))
    return lambda i, j: weights[i, j] if (i, j) in weights else weights[j, i]


def _read_flow_shop(text, n):
    """Taillard's times, by job and machine. The file has a row for each machine."""
    by_machine = _rows(_numbers(text.split("processing times :")[1]), n)
    return list(zip(*by_machine, strict=True))


def _read_setups(text, n):
    """Cicirello's durations, weights, due dates and setups. Row -1 of the setups is for the first job."""
    # Each list of numbers runs from a colon to the capital letter that starts the next heading.
    *_, durations, weights, due, triples = (_numbers(re.split("[A-Z]", part)[0]) for part in text.split(":"))
    setups = [[0.0] * n for _ in range(n + 1)]
    for prev, job, time in _rows(triples, 3):
        setups[int(prev)][int(job)] = time
    return durations, weights, due, setups


def _read_job_shop(text, n):
    """Each operation's job, machine and duration. Every job has as many operations as there are machines."""
    _, machine_count, *pairs = _numbers(text)
    jobs = [operation // int(machine_count) for operation in range(n)]
    return jobs, [int(machine) for machine in pairs[::2]], pairs[1::2]


@functools.lru_cache(maxsize=4)
def load(kind, path, number, n):
    """The data of an instance of `n` items. `number` counts from 1, in a file that holds several."""
    text = path.read_text()
    if kind in ("tsp", "latency"):
        return (_read_distance(text, n),)
    if kind == "sop":  # Its weights begin with n once more.
        return (_read_distance(text, n, skip=1),)
    if kind in ("flowshop", "flowtime"):
        return (_read_flow_shop(text, n),)
    if kind == "setups":
        return _read_setups(text, n)
    if kind == "jobshop":
        return _read_job_shop(text, n)
    if kind == "tardiness":  # Each instance is three rows: the durations, the weights and the due dates.
        return tuple(_rows(_numbers(text), n)[3 * (number - 1) : 3 * number])
    _, *values = _numbers(text)  # The other kinds begin with n and a square matrix.
    matrix, rest = _rows(values[: n * n], n), values[n * n :]
    if kind == "ranking":
        return (matrix,)
    if kind == "tsptw":  # Each stop's window follows.
        return matrix, _rows(rest, 2)
    return matrix, _rows(rest, n)  # A QAP has a second matrix.


def _legs(order):
    """Each pair of consecutive cities on a tour, the return included."""
    return itertools.pairwise(order + order[:1])


def tour(order, distance):
    """The length of a tour."""
    return sum(distance(i, j) for i, j in _legs(order))


def latency(order, distance):
    """The sum of the arrival times of a tour from city 0, the return included."""
    if order[0] != 0:
        return math.inf
    return sum(itertools.accumulate(distance(i, j) for i, j in _legs(order)))


def sop(order, distance):
    """The length of a path. A distance of -1 from i to j means that j must come before i."""
    if any(distance(i, j) == -1 for i, j in itertools.combinations(order, 2)):
        return math.inf
    return sum(distance(i, j) for i, j in itertools.pairwise(order))


def tardiness(order, durations, weights, due, setups=None):
    """The total weighted tardiness on one machine."""
    time = cost = 0
    for prev, job in itertools.pairwise([-1, *order]):
        time += durations[job] + (setups[prev][job] if setups else 0)
        cost += weights[job] * max(0, time - due[job])
    return cost


def job_ends(order, times):
    """Yield when each job in turn leaves the last machine of a permutation flow shop."""
    free = [0] * len(times[0])
    for job in order:
        for machine, time in enumerate(times[job]):
            free[machine] = max(free[machine], free[machine - 1] if machine else 0) + time
        yield free[-1]


def job_shop(order, jobs, machines, durations):
    """The makespan if each operation in turn starts as soon as it can. A job's operations are numbered in a row."""
    ends, machine_free = {}, {}
    for operation in order:
        machine = machines[operation]
        is_first_of_job = operation == 0 or jobs[operation - 1] != jobs[operation]
        job_free = 0 if is_first_of_job else ends.get(operation - 1, math.inf)
        start = max(job_free, machine_free.get(machine, 0))
        ends[operation] = machine_free[machine] = start + durations[operation]
    return max(ends.values())


def time_windows(order, travel, windows):
    """The travel time of a tour from stop 0 that waits where it is early, to two places as it is published."""
    time = cost = 0
    for i, j in _legs(order):
        time, cost = max(time + travel[i][j], windows[j][0]), cost + travel[i][j]
        if time > windows[j][1] + 1e-6 or order[0] != 0:
            return math.inf
    return round(cost, 2)


def assignment(order, distance, flow):
    """The cost of a quadratic assignment, with `distance` between the slots and `flow` between the items."""
    return sum(distance[p][q] * flow[i][j] for p, i in enumerate(order) for q, j in enumerate(order))


VALUES = {
    "tsp": tour,
    "latency": latency,
    "sop": sop,
    "tardiness": tardiness,
    "setups": tardiness,
    "flowshop": lambda order, times: max(job_ends(order, times)),
    "flowtime": lambda order, times: sum(job_ends(order, times)),
    "jobshop": job_shop,
    "tsptw": time_windows,
    "ranking": lambda order, matrix: sum(matrix[i][j] for i, j in itertools.combinations(order, 2)),
    "qap": assignment,
}
