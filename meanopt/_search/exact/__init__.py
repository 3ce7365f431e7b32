"""Proved optima of small problems with one order."""
