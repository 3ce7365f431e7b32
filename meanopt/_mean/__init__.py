"""The mean rule, a greedy way to build an order (a sequence of items), and the methods that are built on it.

The rule, from Minina and Perekrest's paper, fills the slots (positions) of an order one by one. The items that are
not yet placed are *free*, and a *completion* is one way to arrange all of them. Each slot gets the free item whose
completions cost least on average. An item's Ψ is that mean cost, less a constant that all the free items share.
docs/method.md derives Ψ.

- `arc_rule` is the compiled rule for an objective that only sums the costs between consecutive items.
- `completions` is the rule for any objective, with `sampling` for the terms that have no exact mean.
- `routes` builds one order with either of those, and then rebuilds the segments of it that `passes` lists.
- `plans` computes the mean cost where the items are shared among several lanes (vehicles or machines).
- `beam` is a beam search, which follows the rule along many prefixes of orders at once.
"""
