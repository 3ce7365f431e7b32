"""Spreads a solve over a `concurrent.futures` executor: threads, processes or a cluster.

`distribute.spread` cuts the solve into tasks and merges their outcomes. `task` performs one, `submission` talks to
the executor, and `shared_model` brings the model to its workers.
"""
