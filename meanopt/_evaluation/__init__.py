"""Compiled evaluation of costs: users' step functions, and the loops that price moves with them."""
