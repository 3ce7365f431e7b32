"""Shorthands for the tests of how tables are read."""

from tests.helpers.tables import table

NOW = "2027-03-04T00:00"


def cost_as_listed(text, kind=None, **options):
    """The cost of the rows in their own order."""
    problem = table(text, kind, **options)
    return problem.cost(range(problem.n))


def depot_and_stop(header, depot, stop):
    """The stop is 60 km from the depot."""
    return f"name,x (km),y (km),{header}|D,0,0,{depot}|A,0,60,{stop}"
