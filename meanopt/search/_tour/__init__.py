"""The tour engine, for every objective that is a plain `Adjacent`."""

from meanopt.search._tour._engine import search

__all__ = ["search"]
