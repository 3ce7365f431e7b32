"""The scheduling criteria in plain code, as an oracle."""

CRITERIA = ["tardiness", "completion", "makespan", "lateness", "late-jobs"]


def schedule_cost(criterion, ends, weights, due):
    """The cost of a schedule, from a dict with the end of each job that it does."""
    lateness = {job: end - due[job] for job, end in ends.items()}
    return {
        "tardiness": sum(weights[job] * max(late, 0) for job, late in lateness.items()),
        "completion": sum(weights[job] * end for job, end in ends.items()),
        "makespan": max(ends.values()),
        "lateness": max(lateness.values()),
        "late-jobs": sum(weights[job] for job, late in lateness.items() if late > 0),
    }[criterion]
