"""Pictures of an order or a plan that has neither places nor times.

A *plan* has an order of items for each *lane*, which is one machine or vehicle.
"""

import numpy as np
from matplotlib.axes import Axes

from meanopt.plot._bars import draw_bars, name_bars
from meanopt.plot._style import BLUE, GREY, RED, label_rows, labels_of, lane_colour, set_title, shortened
from meanopt.problems._plan.description import PlanDescription


def draw_lanes(ax: Axes, plan: PlanDescription) -> None:
    """A row of items for each lane, and one for the items that are left out."""
    orders = [lane.order for lane in plan.lanes]
    row_names = [shortened(lane.name) for lane in plan.lanes]
    if plan.result.skipped:
        orders.append(plan.result.skipped)
        row_names.append("left out")
    label_rows(ax, row_names, "lane")
    boxes = [(row, slot, item) for row, order in enumerate(orders) for slot, item in enumerate(order)]
    if boxes:
        rows, slots, items = np.array(boxes).T
        colours = [lane_colour(row) if row < len(plan.lanes) else GREY for row in rows]
        draw_bars(ax, rows, slots - 0.5, slots + 0.5, colours)
        name_bars(ax, rows, slots - 0.5, slots + 0.5, labels_of(plan, items.tolist()), "white")
    ax.locator_params(axis="x", integer=True)
    ax.set_xlabel("place in the lane")
    set_title(ax, "Plan", plan)


def draw_order(ax: Axes, plan: PlanDescription) -> None:
    """A row for each item in turn, with the cost so far if each step has one, or else its place in the input."""
    [lane] = plan.lanes
    if lane.distance is not None and len(lane.order) > 1:
        items = lane.stops
        is_forbidden = np.isinf(lane.legs)
        totals = np.r_[0, np.cumsum(np.where(is_forbidden, 0, lane.legs))]
        ax.plot(totals, range(len(items)), "o-", color=BLUE, markersize=min(6, 300 / len(items)))
        after_forbidden = np.flatnonzero(is_forbidden) + 1
        ax.plot(totals[after_forbidden], after_forbidden, "X", color=RED, markersize=10)
        ax.set_xlabel("cost so far")
    else:
        items = lane.order
        ax.plot(items, range(len(items)), "o", color=BLUE, markersize=min(6, 600 / len(items)))
        ax.set_xlabel("place in the input")
    label_rows(ax, labels_of(plan, items))
    set_title(ax, "Order", plan)
