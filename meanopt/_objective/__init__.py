"""A problem as the solvers see it: items are indices, and the structure of the objective is worked out.

A `Model` is the problem of finding one order. A `LanesModel` is that of finding a *plan*: an order for each of
several *lanes*, such as machines or vehicles. Both have `names`, `score`, `fallback`, `canonical` and `listing`, so
the code that runs a solve can hold either.
"""
