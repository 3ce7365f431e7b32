"""Beam search as a method of its own, and in a race with the general search."""
