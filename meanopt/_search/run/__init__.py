"""A `Run` is one solve in progress: its limits, its threads, its best solution and its proved bounds."""
