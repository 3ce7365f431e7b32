"""Beam search as a whole search, built from the single sweeps of `meanopt._mean.beam`.

`iterated_beam` repeats sweeps and learns their prices, with parameters that `tuning` chooses. `method` runs it alone,
for `method="beam"`, and `race` shares a budget between it and the general search, for `"auto"`.
"""
