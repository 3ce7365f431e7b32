"""Turns dates, clock times and working hours into the plain numbers that the search works with, and back.

A *moment* is a point in time, a *clock time* is a time of day without a date, and a *duration* is a length of
time. `clock.Clock` is the way in.
"""
