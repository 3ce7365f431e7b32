"""The page of a plan, in a real browser."""

import re
import shutil

import numpy as np
import pytest

import meanopt as mo
from meanopt.problems import TSP, Fleet, FlowShop, JobShop, Ranking, read, write

HOSTILE = [
    "</script><script>window.hit=1</script>",
    '"><img src=x onerror="window.hit=1">',
    "&lt; $x$ {{7*7}}",
]
POINTS = np.random.default_rng(0).integers(0, 100, (10, 2))
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if (program := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        pytest.skip("Chromium is not installed")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens the page of a problem's plan, offline. It must load nothing else and report no error."""
    faults, contexts, path = [], [], tmp_path / "plan.html"

    def open_page(problem, plan=None, **device):
        write(path, problem, mo.solve(problem, initial=plan, time_limit=0) if plan else mo.solve(problem))
        contexts.append(browser.new_context(offline=True, **device))
        page = contexts[-1].new_page()
        page.on("pageerror", faults.append)
        page.on("console", faults.append)
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request.url))
        page.goto(path.as_uri())
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []


def fleet(**arguments):
    loads = {"demand": [0] + [1] * 9, "capacity": 3, "latest": [999] * 10, "service": [0] + [20] * 9}
    return Fleet(mo.Adjacent.from_points(POINTS), **{"vehicles": 3} | loads | arguments)


ROUTES = [[0, 1, 2, 3], [0, 4, 5, 6], [0, 7, 8, 9]]


def column(page, sheet, number):
    return page.locator(f"#sheet-{sheet} td:nth-child({number})").all_text_contents()


def test_each_vehicle_has_a_route_a_table_and_a_printed_sheet(opened):
    page = opened(fleet(), ROUTES)
    assert page.locator("polyline").count() == page.locator(".track").count() == 3
    assert [column(page, sheet, 2) for sheet in range(3)] == [[*map(str, route), "0"] for route in ROUTES]
    assert len(re.findall(rb"/Type /Page\b", page.pdf())) == 1 + 3


def test_users_text_stays_text(opened):
    page = opened(fleet(labels=[*HOSTILE, *"abcdefg"], vehicles=HOSTILE), ROUTES)
    assert page.locator(".sheet h2").all_text_contents() == HOSTILE
    assert column(page, 0, 2)[:3] == HOSTILE
    page.locator('.map [data-row="row-1"]').hover()
    assert HOSTILE[1] in page.locator(".tooltip dd").all_text_contents()
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    assert page.evaluate("window.hit") is None


@pytest.mark.parametrize("chart", [".map", ".gantt"])
def test_a_chart_zooms_and_has_details(opened, chart):
    page = opened(fleet(), ROUTES)

    def width():
        return page.locator(f"{chart} .canvas").bounding_box()["width"]

    whole = width()
    page.locator(f"{chart} [data-zoom=in]").click()
    assert width() == pytest.approx(2 * whole, rel=0.03)
    page.locator(f"{chart} [data-zoom=reset]").click()
    assert width() == whole
    page.locator(f'{chart} [data-row="row-7"]').hover()
    details = dict(
        zip(*(page.locator(f".tooltip {tag}").all_text_contents() for tag in ("dt", "dd")), strict=True)
    )
    assert (details["Stop"], details["On board"]) == ("5", "1")


def test_it_fits_a_phone_and_answers_a_tap_and_a_pinch(opened):
    page = opened(fleet(), ROUTES, viewport={"width": 360, "height": 700}, has_touch=True, is_mobile=True)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.locator('.map [data-row="row-2"]').tap()
    assert page.locator(".tooltip").is_visible()
    box, session = page.locator(".map .canvas").bounding_box(), page.context.new_cdp_session(page)
    for kind, spread in (("touchStart", 30), ("touchMove", 60), ("touchMove", 90)):
        fingers = [{"x": 180 + side * spread, "y": box["y"] + 100} for side in (-1, 1)]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    page.wait_for_selector('.map[style*="--zoom: 3"]')


def test_it_is_whole_without_scripts(opened):
    page = opened(fleet(), ROUTES, java_script_enabled=False)
    assert page.locator(".ticks:not([hidden])").count() == 1 and page.locator("button:visible").count() == 0
    assert page.locator(".stop:visible").count() == 10


def test_it_says_what_is_broken_and_left_out(opened):
    problem, plan = fleet(optional={9: 500}), [[0, 1, 2, 3, 4, 5], [0, 6, 7, 8], []]
    page, explanation = opened(problem, plan), mo.explain(problem, plan)
    assert explanation.broken and explanation.left_out
    assert page.locator(".reasons li").all_text_contents() == list(
        map(str, explanation.broken + explanation.left_out)
    )
    assert page.locator(".stop.left-out").count() == 1


def test_a_shop_has_its_bars_where_the_timetable_says(opened):
    rows = [("a", "saw", 2), ("a", "drill", 6), ("b", "saw", 3)]
    shop = JobShop(rows, setups=[[0, 1], [1, 0]], now="2027-03-05", hours="Mon-Fri 08:00-12:00", unit="hours")
    page = opened(shop, [0, 1, 2])
    spans = {bar.get_attribute("style") for bar in page.locator(".bar").all()}
    eighths = {(0, 2), (2, 1), (3, 3), (2, 6)}
    assert spans == {f"left:{12.5 * left:.4f}%;width:{12.5 * width:.4f}%" for left, width in eighths}
    assert "08:00\nMon 8 Mar" in page.locator(".ticks:not([hidden]) span").all_text_contents()


def test_the_users_own_columns_come_along(opened, file):
    page = opened(read(file("name,x,y,phone\nA,0,0,0171 1\nB,0,3,0171 2\nC,4,0,0171 3\n", "stops.csv")))
    assert page.title() == "Plan for stops.csv"
    assert page.locator("#row-0 td").last.text_content() == "0171 1"


@pytest.mark.parametrize(
    "problem, charts, sheets",
    [
        (TSP.from_points(POINTS[:1]), 1, 1),
        (Ranking(POINTS[:2]), 0, 1),
        (FlowShop(POINTS[:4]), 1, 2),
        (mo.Lanes([mo.Problem(mo.Position(POINTS[:2]))] * 2, optional={0: 0, 1: 0}), 0, 0),
    ],
)
def test_any_problem_has_a_page(opened, problem, charts, sheets):
    page = opened(problem)
    assert (page.locator(".chart").count(), page.locator(".sheet").count()) == (charts, sheets)


def test_the_last_return_to_the_depot_is_not_cut_off(opened):
    page = opened(fleet(), ROUTES)
    page.locator(".gantt").scroll_into_view_if_needed()
    last = max((bar.bounding_box() for bar in page.locator(".bar.work").all()), key=lambda box: box["x"])
    middle = [last["x"] + last["width"] / 2, last["y"] + last["height"] / 2]
    assert page.evaluate("([x, y]) => document.elementFromPoint(x, y).matches('.work')", middle)
    assert page.locator(".gantt .viewport").evaluate("view => view.scrollWidth === view.clientWidth")


def test_no_two_columns_have_one_title(opened, file):
    text = "Job,Step,Machine,Minutes,Operator\nA,1,Saw,5,Ana\nA,2,Welder,5,Ana;Ben\nB,1,Welder,5,Ana;Ben\n"
    titles = opened(read(file(text, "steps.csv"))).locator("#sheet-1 th").all_text_contents()
    assert [title for title in titles if "Operator" in title] == ["Operator", "Operator (as given)"]


def test_a_tick_has_its_whole_label_or_none(opened):
    page = opened(JobShop([("a", "saw", 1001)]), [0])
    axis = page.locator(".axis").bounding_box()
    *whole, last = (label.bounding_box() for label in page.locator(".ticks:not([hidden]) bdi").all())
    assert {box["y"] for box in whole} == {axis["y"]}
    assert last["y"] >= axis["y"] + axis["height"]


def test_an_arrow_shows_which_way_a_route_goes(opened):
    van = Fleet(mo.Adjacent.from_points([(0, 0), (9, 0), (4, 3)]), 1)
    for route, angle in ([0, 1, 2], "rotate:0.000rad"), ([0, 2, 1], "rotate:3.142rad"):
        assert opened(van, [route]).locator(".arrow").get_attribute("style").endswith(angle)
