"""Beam search as a whole solver, built from the single passes (*sweeps*) of `meanopt._mean.beam`.

A sweep ranks prefixes of orders by a heuristic whose coefficients are called *prices*. `iterated_beam` repeats
sweeps and fits the prices to their orders, with parameters that `tuning` chooses. `method` runs that alone, for
`method="beam"`. `race` shares a budget between it and the general local search, for `method="auto"`.
"""
