"""The driver's settings, each with what it trades off. The engine for lanes changes a few of them."""

import attrs


@attrs.frozen(kw_only=True)
class Tuning:
    """The settings of strategy.py, cooling.py, pilot.py and pool.py, which explain the terms used here.

    A *sweep* is the work in which an engine tries every move about once. A *heat* is a multiple of the working
    temperature.
    """

    # The choice of a temperature.
    # The largest share of the budget for each step that prepares the search, such as the descent and the pilot.
    # More starts it better, and later.
    setup_share: float = 0.04
    descent_sweeps: float = 3  # The first descent's most sweeps. More calibrates at a better solution.
    samples: int = 1024  # Moves sampled. More are more reliable, and delay the search.
    # Melting lowers the temperature to no less than this share of the guess. More escapes a poor start more surely,
    # and destroys more of a good one.
    least_melted: float = 0
    # At the working temperature, a chain accepts at most this many uphill moves for each that it refuses.
    most_activity: float = 0.06
    pilot_sweeps: float = 40  # The pilot's most sweeps. More judges better, and leaves less for the search.
    # The shares of the budget for the coolings at a coarse scale. The first is lost where nothing is to be gained.
    coarse_shares: tuple[float, ...] = (0.03, 0.1, 0.3)

    # One cooling.
    escape_share: float = 0.15  # The first ramp's share of it. More gets further from the starting solution.
    quench_share: float = 0.1  # More settles finer details, and leaves less time for coarse ones.
    quench_ratio: float = 30  # How many times colder the quench ends than it begins.
    # The penalty may change by up to e to this power in one ramp. More follows the chain sooner, and is less steady.
    penalty_swing: float = 600

    # One long cooling.
    # Where it starts. Hotter mends coarser faults, and leaves less time for the fine ones.
    long_heat: float = 2
    long_cold: float = 8  # How many times colder than the working temperature its slow ramp ends.
    # The mobility that its escape seeks. More leaves a poor start more surely, and less time for the fine faults.
    mobility: float = 0.33
    most_reheating: float = 1  # How many times hotter than its start the escape may get, to reach that.

    # The pool.
    pool_sweeps: float = 400  # The least budget for it. With less, its coolings would be too short to settle.
    # A child's least and most sweeps, as multiples of the square root of the budget's. More gives fewer, better ones.
    child_lengths: tuple[float, float] = (0.03, 0.3)
    # Between those, coolings grow while children have less than this success, and shrink while they have more.
    wanted_success: float = 0.2
    # A child's cooling starts at one of this many heats, each this factor from the next, of which the second highest is
    # 1. More of them suit more problems, and take longer to learn.
    child_heats: int = 5
    heat_step: float = 2.5
    # The number of members is this times the square root of the number of coolings. More converge more slowly.
    pool_size: float = 0.38
    # The initial least distance between members, as a share of the mean. More explores more, and refines less.
    least_distance: float = 0.6
    merged_at: float = 0.8  # The share of the pool's budget by which that distance has fallen to 0.
    stall: float = 8  # The pool is refilled after this many coolings per member in which no child got in.
