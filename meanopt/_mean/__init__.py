"""The mean rule, and the ways to build and improve orders with it.

The rule, from Minina and Perekrest's paper, fills the slots one by one, each with the item whose completions cost
least on average. Ψ is that mean, less what all the candidates share. docs/method.md derives it.

- `arc_rule` is the rule for plain arc costs, compiled.
- `completions` is the rule for any objective, with `sampling` for the terms that have no exact mean.
- `routes` builds one order with either, and then rebuilds the segments that `passes` lists.
- `plans` has the mean for several lanes.
- `beam` follows the rule along many partial orders at once.
"""
