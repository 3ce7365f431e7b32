"""Proved optima of small problems with one order. `method` chooses between `held_karp` and `enumeration`."""
