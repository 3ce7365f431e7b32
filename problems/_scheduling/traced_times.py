"""Turns the ends of jobs, as `trace` gives them, into the starts and ends of a timetable.

The rules that time a schedule are written once, in the steps. Their states hold only when things end, because more
state would slow the search. A start is therefore worked out backwards from its end.

A *step* is the function that a `Stepwise` term calls for each job in turn, and `Problem.trace` lists its state after
each call.
"""

from meanopt.problems._inputs import Array


def are_whole(*times: Array) -> bool:
    """Whether all these arrays hold integers. A timetable made from them then has integers too."""
    return all(array.dtype.kind == "i" for array in times)


def start_and_end(end: float, duration: float, not_before: float, whole: bool) -> tuple[float, float]:
    """The times of a piece of work that the trace ends at `end`, as integers if `whole`.

    `not_before` is the latest time that the work is known to have waited for, such as the end of the job before
    it. It only undoes rounding: in floats `0.1 + 0.2 - 0.2` is not 0.1, so subtraction alone would leave tiny gaps
    and overlaps.
    """
    duration, not_before = float(duration), float(not_before)
    start = min(not_before, end) if not_before + duration >= end else end - duration
    return (int(start), int(end)) if whole else (start, end)
