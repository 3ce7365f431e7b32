"""Compiled evaluation of costs: it compiles users' step functions, and prices moves for the search engines.

A *step function* returns the cost of appending an item to an order, and a *move* is a small change to an order.
"""
