"""Spreads a solve over a `concurrent.futures` executor: threads, processes or a cluster."""
