"""The terms that an objective is made of, one to a file: each has its cost, its mean and its move evaluation.

Other packages ask a term for these through `Part` in `part.py`, and read an `Adjacent`'s costs through `Arcs`.
"""
