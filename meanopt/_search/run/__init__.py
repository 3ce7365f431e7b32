"""A solve in progress: its limits, its threads, its best solution and what is proved of it."""
