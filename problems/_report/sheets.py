"""The page's *sheets*: one table for each vehicle or machine, which the charts refer to for their details."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

from meanopt.problems._plan.description import LaneDescription, PlanDescription
from meanopt.problems._plan.details import Shop
from meanopt.problems._plan.origin import Origin
from meanopt.problems._report.figures import short_figure
from meanopt.problems._report.html import TextColumn
from meanopt.problems._report.summary import lane_figures
from meanopt.problems._report.timetable import fleet_columns, is_figures, timetable_columns, timetable_rows
from meanopt.problems._timetable import Visit


class Sheet(NamedTuple):
    """What one vehicle or machine does. A plan of one order has a single sheet without a name."""

    name: Hashable | None
    figures: list[str]  # Such as its length and its largest load.
    columns: list[TextColumn]
    items: list[int]  # Each row's.
    visits: list[Visit]  # Each row's, or none if the plan has no times.
    first_row: int  # The number of its first row on the whole page.

    def row_id(self, row: int) -> str:
        return f"row-{self.first_row + row}"


def _leg_columns(plan: PlanDescription, lane: LaneDescription, origin: Origin) -> list[TextColumn]:
    unit = plan.distance_unit or plan.cost_unit or origin.unit
    title = f"Leg to next ({unit})" if unit else "Leg to next"
    return [TextColumn(title, [*map(short_figure, lane.legs), ""], True)] if lane.legs else []


def _own_columns(
    origin: Origin, items: Sequence[int], shown: list[TextColumn], name: Hashable
) -> list[TextColumn]:
    """The columns of the user's table, without those that are blank or say what the sheet does already.

    One whose title the sheet has too, such as the operators to choose from, is marked as the user's.
    """
    if origin.rows is None:
        return []
    known = [list(column.cells) for column in shown] + [[""] * len(items), [str(name)] * len(items)]
    columns = (
        TextColumn(str(title), [str(origin.rows.rows[item][index]) for item in items])
        for index, title in enumerate(origin.rows.header)
    )
    taken = {column.title.casefold() for column in shown}
    return [
        column._replace(title=f"{column.title} (as given)") if column.title.casefold() in taken else column
        for column in columns
        if column.cells not in known
    ]


def _rows_by_lane(
    plan: PlanDescription,
) -> tuple[dict[str, list[str]], list[Visit], dict[Hashable, list[int]]]:
    """The columns of all sheets together, the visit in each row, and the rows of each machine or vehicle."""
    visits = plan.visits if plan.shop is Shop.FLOW else timetable_rows(plan)
    rows: dict[Hashable, list[int]] = defaultdict(list)
    if visits:
        for row, visit in enumerate(visits):
            rows[visit.machine].append(row)
        columns = timetable_columns(plan, visits)
        columns.pop(plan.legend.lane.title(), None)
        return columns, visits, rows
    stops = [(lane.name, stop) for lane in plan.used_lanes for stop in lane.stops]
    for row, (name, _) in enumerate(stops):
        rows[name].append(row)
    names = {plan.legend.item.title(): [str(plan.labels[stop]) for _, stop in stops]}
    return names | fleet_columns(plan, len(stops)), [], rows


def sheets_of(plan: PlanDescription, origin: Origin) -> list[Sheet]:
    all_columns, all_visits, rows_by_lane = _rows_by_lane(plan)
    lanes, sheets, first_row = {lane.name: lane for lane in plan.used_lanes}, [], 0
    for name, rows in rows_by_lane.items():
        lane, visits = lanes.get(name), [all_visits[row] for row in rows if all_visits]
        items = [visit.item for visit in visits] or lanes[name].stops
        columns = [TextColumn("#", [str(number + 1) for number in range(len(rows))], True)]
        for title, cells in all_columns.items():
            if any(own := [cells[row] for row in rows]):
                columns.append(TextColumn(title, own, is_figures(plan, title)))
        if lane and items == lane.stops:
            columns += _leg_columns(plan, lane, origin)
        columns += _own_columns(origin, items, columns, name)
        figures = lane_figures(plan, lane, origin.unit) if lane and plan.has_lanes else []
        sheets.append(Sheet(name, figures, columns, items, visits, first_row))
        first_row += len(rows)
    return sheets
