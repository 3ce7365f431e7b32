"""The pictures of `meanopt.plot`."""

from datetime import datetime

import attrs
import pytest
from matplotlib import dates

import meanopt as mo
from meanopt import plot
from meanopt.problems import TSP, FlowShop, ParallelMachines, Visit, read
from tests.helpers.command import HOURS, JOBS, NOW, STOPS
from tests.helpers.oracle import line
from tests.helpers.published import VRPTW
from tests.helpers.tables import TABLES


def drawn(draw, problem):
    figure = draw(problem, mo.solve(problem, time_limit=0))
    figure.draw_without_rendering()
    return figure.axes[0]


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_charts_have_the_inputs_kind_of_time(file):
    ax = drawn(plot.gantt, read(file(JOBS), now=NOW[1]))
    assert ax.get_xlim()[0] < dates.date2num(datetime(2027, 3, 4)) < ax.get_xlim()[1]
    assert "Fri\n05 Mar" in texts(ax.get_xticklabels())
    ax = drawn(plot.gantt, read(file(JOBS), now=NOW[1], hours=HOURS[1], machines=2))
    assert texts(ax.get_xticklabels())[:3] == ["Thu\n4 Mar", "Fri\n5 Mar", "Mon\n8 Mar"]
    assert texts(ax.get_yticklabels()) == ["Machine 1", "Machine 2"]
    assert "09:00" in texts(drawn(plot.gantt, read(file(STOPS), capacity=10, speed=60)).get_xticklabels())


def test_each_lane_has_a_colour_or_a_row(file):
    fleet = read(file(VRPTW))
    assert len({route.get_color() for route in drawn(plot.summary, fleet).lines[:2]}) == 2
    lanes = mo.Lanes([mo.Problem(mo.Adjacent(line([0, 1, 5])))] * 2, optional={2: 0}, names=["_a", r"$\bad$"])
    assert texts(drawn(plot.summary, lanes).get_yticklabels())[:2] == ["_a", r"$\bad$"]


@pytest.mark.parametrize("table", TABLES)
def test_plots_keep_text_as_text(run, file, tmp_path, table):
    text = TABLES[table]
    for name in ("Bari", "rod", "red", "drill"):
        text = text.replace(name, r"$\bad$")
    assert run("solve", file(text), "--plot", "plan.svg").status == 0
    assert r"$\bad$" in (tmp_path / "plan.svg").read_text()


class Deliveries(mo.Problem):
    """A user's own problem with a timetable, whose points are in one term of a sum."""

    def timetable(self, order):
        return [Visit(item, item, None, None, slot, slot + 1, None) for slot, item in enumerate(order)]


def test_a_users_own_problem_gets_a_map_and_on_request_a_timetable():
    problem = Deliveries(2 * mo.Adjacent.from_points([[0, 0], [3, 4], [6, 0]]), start=0, end=2)
    assert drawn(plot.summary, problem).get_title("left").startswith("Path through 3 stops: cost 20")
    assert texts(drawn(plot.gantt, problem).get_yticklabels()) == ["0", "1", "2"]


@pytest.mark.parametrize(("draw", "message"), [(plot.route, "no points"), (plot.gantt, "no timetable")])
def test_a_picture_that_does_not_suit_the_problem_is_refused(draw, message):
    with pytest.raises(mo.InputError, match=message):
        drawn(draw, mo.Problem(mo.Adjacent(line([0, 1, 5]))))


@pytest.mark.parametrize("has_times", [True, False])
@pytest.mark.parametrize(("lane_count", "names"), [(2, ["lid", "rod"]), (59, [])])
def test_empty_lanes_at_the_end_leave_less_room_for_names(has_times, lane_count, names):
    if has_times:
        problem = ParallelMachines([3, 4], machines=lane_count, labels=["lid", "rod"])
    else:
        problem = mo.Lanes([mo.Problem(mo.Position([[1, 2], [1, 2]]), labels=["lid", "rod"])] * lane_count)
    assert sorted(texts(drawn(plot.summary, problem).texts)) == names


@pytest.mark.parametrize("last", [0.02, 0.45, 1.3, 50])
def test_the_history_has_enough_ticks_to_read_its_times(last):
    result = mo.solve(TSP.from_points([(0, 0), (0, 1), (1, 0)]))
    ax = plot.history(attrs.evolve(result, history=[(0.012, 9), (last, 5)], runtime=last)).axes[0]
    low, high = ax.get_xlim()
    assert sum(low <= tick <= high for tick in ax.get_xticks()) >= 2


def test_rows_that_are_only_numbered_say_what_they_are(file):
    assert drawn(plot.gantt, FlowShop([[1, 2], [3, 1]])).get_ylabel() == "machine"
    assert drawn(plot.gantt, read(file(JOBS), now=NOW[1], machines=2)).get_ylabel() == ""


def test_names_on_a_map_keep_clear_of_the_route():
    ax = drawn(plot.route, TSP.from_points([(0, 0), (10, 2), (4, 9)], labels=["Halifax", "Otley", "Ilkley"]))
    route = ax.lines[0].get_path().transformed(ax.transData)
    boxes = [name.get_window_extent() for name in ax.texts if name.get_text()]
    assert len(boxes) == 3 and not any(route.intersects_bbox(box, filled=False) for box in boxes)
