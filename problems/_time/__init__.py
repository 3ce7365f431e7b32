"""Dates, clock times and working hours, as numbers of one unit."""
