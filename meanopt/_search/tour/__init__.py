"""The tour engine: a TSP solver, for objectives that only sum the costs between consecutive items (`Adjacent`).

`engine` runs these stages, and shares the budget among them.

| Stage | Modules |
|---|---|
| Build a first order | `start` |
| Recast the problem as a symmetric TSP with integer costs | `encoding`, with `big_m` and `costs` |
| Find lower bounds, and a few candidate edges at each node | `assignment`, and `candidates` with `one_trees` |
| Improve one tour by iterated Lin-Kernighan | `iterated_search`, with `greedy`, `lin_kernighan`, `two_level_list` |
| Evolve a population by edge assembly crossover (EAX) | `evolution`, with `population` and `eax` |
| Repair the precedences, and search on within them | `precedences`, with `precedence_moves` |

After the encoding, a *tour* is an array of the symmetric TSP's *nodes*, and its *length* is in that TSP's integer
costs. An *order* is of the user's items. `precompile` lets the command compile the largest kernel early.
"""

from meanopt._search.tour.engine import search

__all__ = ["search"]
