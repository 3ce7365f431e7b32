"""The best cost over the time of a search."""

import math

from matplotlib.axes import Axes

from meanopt._result import Result
from meanopt.plot._style import BLUE, GREY

_EARLIEST = 1e-4  # Seconds. A logarithmic axis has no 0.
# The ratio of the last time to the first from which the axis is logarithmic. It then has two ticks at least.
_LOGARITHMIC_BEYOND = 100


def draw_history(ax: Axes, result: Result) -> None:
    """A step for each new best, carried on to the end of the search, and a dashed line for the bound."""
    bests = [(max(time, _EARLIEST), cost) for time, cost in result.history if math.isfinite(cost)]
    if bests:
        last_time, last_cost = bests[-1]
        times, costs = zip(*bests, (max(result.runtime, last_time), last_cost), strict=True)
        ax.step(times, costs, where="post", color=BLUE, marker="o", markersize=3, markevery=slice(len(bests)))
        if times[-1] > _LOGARITHMIC_BEYOND * times[0]:
            ax.set_xscale("log")
            ax.xaxis.set_major_formatter("{x:g}")
            ax.tick_params(axis="x", which="minor", labelbottom=False)
    if result.bound is not None:
        ax.axhline(result.bound, color=GREY, linestyle="--", label="lower bound")
        ax.legend(frameon=False)
    ax.set(xlabel="seconds", ylabel="best cost")
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.grid(alpha=0.3)
