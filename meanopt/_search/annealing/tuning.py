"""The driver's constants, each with what it trades off. An engine changes those that depend on its moves."""

import attrs


@attrs.frozen(kw_only=True)
class Tuning:
    """The settings of strategy.py, cooling.py and pool.py, which explain the terms used here.

    A *sweep* is the work in which an engine tries every move about once.
    """

    # Calibration.
    samples: int = 2048  # Moves sampled. More are more reliable, and delay the search.
    # The share of the sampled uphill moves that the base temperature accepts.
    uphill_share: float = 0.02

    # One cooling.
    # The first ramp's share of a cooling. More gets further from the starting solution.
    escape_share: float = 0.15
    # The quench's share of a cooling. More settles finer details, and leaves less time for coarse ones.
    quench_share: float = 0.25
    quench_ratio: float = 30  # How many times colder the quench ends than it begins.
    # A long cooling is frozen after this share of its slow ramp without an improvement. Less restarts sooner.
    patience: float = 0.3
    # In one ramp, the penalty may change by a factor of e to this power. More is less steady.
    penalty_swing: float = 300

    # The choice of a temperature.
    descent_share: float = 0.05  # The largest share of the budget for the first descent.
    descent_sweeps: float = 3  # Its most sweeps. More calibrates at a better solution, and later.
    rung: float = 2.5  # The ratio of neighbouring temperatures on the ladder. Less takes more trials.
    rungs: int = 4  # The ladder's rungs on either side of the base temperature.
    trial_share: float = 0.03  # The largest share of the budget for one trial.
    trial_sweeps: float = 40  # Its most sweeps. More judges better, and leaves less for the search.
    # A trial's cost is credited with this many times its temperature, up to rung 1: too cold is worse than too hot.
    allowance: float = 3
    # Where single moves are so slow that trials would be noise, a pilot run replaces them. At its temperature a chain
    # accepts at most this many uphill moves for each that it refuses. More is hotter. With None, there are trials.
    most_activity: float | None = None
    pilot_share: float = 0.04  # The pilot's largest share of the budget. More leaves less for the search.
    # The share of the budget for a cooling at a coarse scale of costs, if a trial there improves the solution.
    coarse_share: float = 0.4

    # One long cooling.
    long_heat: float = 1.6  # How much hotter it starts than the best trial, as it has more time to recover.
    long_cold: float = 4  # How much colder its slow part ends than the base temperature or that trial.
    # The share of the budget for a last, cool cooling, in case the long one has not beaten its starting solution.
    polish_share: float = 0.07

    # The pool.
    # The least budget for a pool, in sweeps. With less, its coolings would be too short to settle.
    pool_sweeps: float = 900
    # A child gets this times the square root of the budget, both in sweeps. More gives fewer, better children.
    cooling_length: float = 0.3
    shortest_cooling: float = 1500  # In periods. In shorter coolings, Python's overhead grows.
    # The number of members is this times the square root of the number of coolings. More converge more slowly.
    pool_size: float = 0.38
    # New members are made in turn by melting the best solution with this much extra heat, or for 0 by a cool start
    # from a random solution. Melting keeps what is known, but leads into the same few valleys.
    fill_heats: tuple[float, ...] = (0, 2.5, 0, 6)
    cold_child_share: float = 0.3  # The share of a cooling's length for a child that gets only a descent.
    # The initial least distance between members, as a share of the mean. More explores more, and refines less.
    least_distance: float = 0.6
    merged_at: float = 0.8  # The share of the pool's budget by which that distance has fallen to 0.
    # The pool is refilled after this many coolings per member in which no child was admitted.
    stall: float = 8
