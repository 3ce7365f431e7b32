"""One sweep (a single pass) of beam search, guided by an estimate of the mean cost of completing each prefix.

The objective is evaluated by its *step*, a function that appends one item to a prefix of an order. The step updates
the prefix's *state*, such as the clocks of machines, and returns a cost and a *violation*, the amount by which
constraints are broken. The items that a prefix has yet to place are *free*.

**The sweep** (`sweep`) is dynamic programming over prefixes, cut down to a given width. A *node* is a prefix, and a
*layer* (`layers`) holds the nodes of one depth, which is the number of items that the sweep has placed in them.
To make the next layer, the sweep

1. appends each free item to each node, which gives the *candidates*;
2. gives each candidate its *guide* (`guide`), an estimate of what the whole order will cost;
3. keeps the `width` candidates with the least guide (`top_k`). Among candidates with the same items and the same
   last item, which a hash identifies, the one with the least guide dominates: the others stay only if there is room.

Back pointers (`workspace`) then spell out the best order of the last layer. Nodes are stored in batches, one to a
column, so that one call of the objective's step (`beam_model`) appends an item to a whole batch.

**The guide** has a cost to go that is linear in the step's state and in the set of free items:

    guide = cost + violation price · violation + state prices · state + Σ prices of the free items + deviation penalty

So it takes one step to judge a candidate, where a sampled mean would take whole completions.

**The prices** (`pricing`) are fitted to known orders: random ones at first, and then those that sweeps have found.
They vary with the depth, and neighbouring depths share them in a *band*.

- The shadow price of a state variable (`state_prices`) is the slope of the cost to go in that variable. It is
  measured by finite differences: perturb the state, and roll out the rest of a known order (`rollouts`).
- The price of an item (`item_prices`) is the mean, over the depths to come, of its *reduced cost*: the cost of its
  step plus the change of state at the shadow prices. That is measured from *reference states*, which known orders
  pass through. With only arc costs, the price is the mean cost of the arcs into the item, as in the mean rule.
- Linear prices hold only near the states where they were measured. So a quadratic *deviation penalty* charges a
  node whose state variables drift apart from those of the known orders.

An objective that does not compile into steps has no prices, and takes `unpriced_beam`. `meanopt._search.beam`
repeats sweeps and feeds their orders back into the prices. The mathematics is in docs/method.md.
"""
