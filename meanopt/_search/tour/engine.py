"""Spends the budget of a tour search: on populations where it allows one, and on kicks otherwise."""

import math

from meanopt._model.arrays import Array
from meanopt._objective.model import Model
from meanopt._search.paper import Starts
from meanopt._search.run.run import Run
from meanopt._search.tour.assignment import assign
from meanopt._search.tour.candidates import Planner
from meanopt._search.tour.costs import Encoding
from meanopt._search.tour.evolution import Evolution
from meanopt._search.tour.precedences import Mender, relaxed_share, suits
from meanopt._search.tour.start import first_order
from meanopt._search.tour.workshop import Workshop

FEWEST, PILOT, MOST = 8, 30, 300  # Tours in a population.
MOST_NODES = 20_000_000  # In all the tours of a population, at 16 bytes each.


def _by_default(shop: Workshop) -> None:
    if (size := min(100, 150_000 // shop.n)) >= FEWEST:
        Evolution(shop, size).live()
    shop.kick(min(max(shop.n, 500), 50_000))


def _within_limits(shop: Workshop) -> None:
    """Populations as large as the rest of the budget feeds. The first guess at their cost is a rough fit."""
    run, n = shop.run, shop.n
    seconds, generations = 7e-6 * n * (n / 3000) ** 0.3 / run.workers, 40 + n / 50  # For each tour.
    first = True
    shop.kick(min(n / 10, 200))
    while shop.busy:
        size = int(min(0.85 * run.remaining / seconds, shop.iterations / generations, MOST, MOST_NODES / n))
        if size < FEWEST:
            break
        size = PILOT if first and size > 6 * PILOT else size
        began, first = run.clock.elapsed, False
        size = Evolution(shop, size).live()
        seconds = 1.15 * (run.clock.elapsed - began) / size
        shop.kick(n / 10)
    shop.kick(math.inf)


def suits_tour_search(model: Model) -> bool:
    return model.is_tour or model.via_depot is not None or suits(model)


def _set_up(run: Run, starts: Starts | None) -> tuple[Workshop, Array]:
    """Returns a workshop, and a known tour."""
    code = run.call(Encoding, run, first_order(run, starts))
    known, bound = run.call(assign, run, code)
    if bound is not None:
        run.offer(code.decode(known))
        code.prove(bound)
    near, bound = run.call(Planner(run, code).plan, known)
    if bound is not None:
        code.prove(bound)
    return Workshop(run, code, near), known


def _improve(shop: Workshop, known: Array) -> None:
    run, code = shop.run, shop.code
    try:
        shop.keep(*run.call(shop.fresh, shop.works[0], 0))
        if code.length(known) < 1.2 * shop.length:  # A good initial order, or a patched assignment.
            shop.keep(*run.call(shop.descended, shop.works[0], known))
        (_within_limits if run.timed or run.iterations is not None else _by_default)(shop)
    finally:
        shop.report()


def _under_precedences(shop: Workshop, known: Array) -> None:
    run, share = shop.run, relaxed_share(shop.run.model)
    left = math.inf if run.timed else min(max(shop.n, 5000), 20_000)
    if run.iterations is not None:
        shop.iterations = math.ceil(share * run.iterations)
        left = run.iterations - shop.iterations
    with run.phase(share):
        _improve(shop, known)
    mender = Mender(run, shop.code, shop.near.nodes)
    if not run.over():
        mender.mend(shop.tour)
    if not run.over():
        mender.kick(left)


def search(run: Run, starts: Starts | None) -> None:
    (_under_precedences if run.model.layout.precedences else _improve)(*_set_up(run, starts))
