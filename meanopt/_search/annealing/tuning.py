"""The driver's constants, each with what it trades off. An engine changes those that depend on its moves."""

import attrs


@attrs.frozen(kw_only=True)
class Tuning:
    """A *sweep* is the work in which an engine tries about every move once."""

    # Calibration.
    samples: int = 2048  # Moves that are priced for it. More are surer, and delay the search.
    uphill_share: float = (
        0.02  # Of those, what the base temperature lets through. The trials start from there.
    )

    # One cooling.
    escape_share: float = 0.15  # Before its best solution counts. More gets further from its start.
    quench_share: float = (
        0.25  # For its end. More settles finer details, and leaves less time for coarse ones.
    )
    quench_ratio: float = 30  # How many times colder the quench ends than it begins.
    patience: float = (
        0.3  # Of a long cooling. After so much without a gain it is frozen. Less restarts sooner.
    )
    penalty_swing: float = 300  # The penalty may change by e to this power in a ramp. More is jumpier.

    # The choice of a temperature.
    descent_share: float = 0.05  # Of the budget, at most, for the first descent,
    descent_sweeps: float = 3  # and its most sweeps. More calibrates at a better solution, and later.
    rung: float = 2.5  # From one temperature that is tried to the next. Less is finer, and takes more trials.
    rungs: int = 4  # The most above or below the base temperature.
    trial_share: float = 0.03  # Of the budget, for one trial,
    trial_sweeps: float = 40  # and its most sweeps. More judges better, and leaves less for the search.
    allowance: float = (
        3  # Temperatures by which a hotter trial may lose and still win: too cold is the worse fault.
    )
    # Where single moves are so slow that trials would be noise, a pilot replaces them. It lowers the temperature until
    # a chain makes no more uphill moves than this in a period. More melts more. With None, there are trials.
    most_activity: float | None = None
    pilot_share: float = 0.04  # Of the budget. More measures better, and leaves less for the search.
    coarse_share: float = 0.4  # Of the budget, for a cooling at a larger scale of costs whose trial gains.

    # One long cooling.
    long_heat: float = 1.6  # How much hotter it starts than the best trial, as it has more time to recover.
    long_cold: float = 4  # How much colder its slow part ends than the base temperature or that trial.
    polish_share: float = (
        0.07  # Kept back for a cool one, in case the long one has melted the best for nothing.
    )

    # The pool.
    pool_sweeps: float = (
        900  # The least budget for one. With less, its coolings would be too short to settle.
    )
    cooling_length: float = (
        0.3  # Sweeps for a child, over the root of all sweeps. More gives fewer, better children.
    )
    shortest_cooling: float = 1500  # Periods. Below this, Python's share of the time grows.
    pool_size: float = 0.38  # Members, over the root of all coolings. More are surer, and slower to agree.
    cold_child_share: float = 0.3  # Of a cooling's length, for a child that is only descended.
    least_distance: float = (
        0.4  # Between members at first, against the mean. More explores, and refines less.
    )
    merged_at: float = 0.8  # The share of the pool's life by which that distance has fallen to 0.
    stall: float = 8  # Coolings for each member without a new one, after which the pool is filled anew.
