"""The *terms* that an objective is the sum of, such as the length of a route, with one kind of term to a file.

A term gives the cost of an order of items. To speed up the solvers, it may also give its exact mean cost over all
ways to complete a prefix, and compiled functions that price a move (a small change to an order). Other packages ask a
term for these through `Part` in `part.py`, and read an `Adjacent`'s costs through `Arcs`.
"""
