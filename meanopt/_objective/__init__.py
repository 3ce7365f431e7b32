"""A problem as the engines see it: indices only, with the shape of its objective worked out.

A `Model` stands for one order and a `LanesModel` for a plan. Both have `names`, `score`, `fallback`, `canonical`
and `listing`, so a run can hold either.
"""
