"""The general search, for any objective."""

from meanopt.search._general._strategy import search

__all__ = ["search"]
