"""Compiled evaluation of costs: it compiles users' step functions, and prices moves for the search engines.

A *step function* prices one more item of an order, and a *move* is a small change to an order.
"""
