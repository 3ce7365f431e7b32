"""`method="beam"`."""

import contextlib
import functools
import warnings

import attrs
import numpy as np

from meanopt._evaluation.program import Uncompilable
from meanopt._evaluation.random import new_rng_state
from meanopt._jit.simd import BATCH_SIZE
from meanopt._mean.beam.course import has_course
from meanopt._mean.beam.plain_beam import most_orders, plain_sweep
from meanopt._mean.completions import Completions
from meanopt._model.arrays import count
from meanopt._search.beam.rounds import MEMORY, Rounds, every_order, openers_of
from meanopt._search.paper import Starts, build_routes
from meanopt._search.run.run import Run

NARROW_ROUNDS = 24  # Before a beam of a given width widens, they settle its prices.
SECONDS, SECONDS_PER_PAIR = 2.0, 1e-4  # Without any limit it works for the less of these two.
FEW = 7  # The default beam holds every order of so many items.
PLAIN_WIDTH = 4  # The plain beam widens by this factor, and without any limit only once.


@attrs.frozen
class Beam:
    """A beam search that the mean guides. Pass it as `method`.

    It builds orders slot by slot and keeps the most promising beginnings. Each order that it finishes
    improves its prices for the next, so it runs several times, from narrow to wide.

    Attributes:
        width: How many beginnings it keeps at last. By default it widens until the time limit, or without
            one for an amount of work that depends on the size. It keeps to 256 MB, and warns if that is
            too little for this width.
    """

    width: int | None = None

    def __attrs_post_init__(self) -> None:
        if self.width is not None:
            count(self.width, "The width of Beam", 1)


def _widths(wanted: int | None, first: int, factor: int, fitting: int, m: int) -> list[int]:
    """A ladder up to the wanted width, or to the widest that is of any use."""
    last = min(int(wanted or fitting), every_order(m))
    if last > fitting:
        warnings.warn(
            f"A beam of width {wanted:,} needs too much memory here; it is {fitting:,}.", stacklevel=2
        )
    widths = [min(last, fitting)]
    while widths[0] > first:
        widths.insert(0, max(first, widths[0] // factor))
    return widths


def _rounds(run: Run, starts: Starts | None, budget: float, by_clock: bool) -> Rounds:
    rounds = Rounds(run, starts, budget, by_clock)
    if run.best and not run.model.layout.broken_precedences(run.best.order):
        rounds.learn(run.best.order)
    return rounds


def _up_to(run: Run, width: int, starts: Starts | None) -> None:
    rounds, m = _rounds(run, starts, run.time_limit, by_clock=False), len(run.model.layout.free)
    widths = _widths(width, BATCH_SIZE, 2, rounds.widest, m)
    for step in widths[-1:] if widths[-1] == every_order(m) else widths[:1] * NARROW_ROUNDS + widths[1:]:
        if not run.over():
            rounds.play(step)


def _ever_wider(run: Run, starts: Starts | None) -> None:
    m, width = len(run.model.layout.free), 0
    budget = run.remaining if run.timed else min(SECONDS, SECONDS_PER_PAIR * m * m)
    rounds = _rounds(run, starts, budget, by_clock=run.timed)
    while not run.over() and (run.timed or rounds.spent < budget) and width < every_order(m):
        rounds.play(width := rounds.next_width(budget - rounds.spent))


def _plain(run: Run, width: int | None, starts: Starts | None) -> None:
    """Each worker takes one width of the ladder."""
    model, layout = run.model, run.model.layout
    fitting = most_orders(layout.size, MEMORY // run.workers)
    widths = _widths(width or (None if run.timed else PLAIN_WIDTH), 1, PLAIN_WIDTH, fitting, len(layout.free))
    whole, openers = model.partial(np.empty(0, np.int64)), openers_of(run, starts)
    workers = [Completions(model, run.over, run.halt) for _ in widths[: run.workers]]
    for first in range(0, len(widths), len(workers)):
        tasks = [
            functools.partial(plain_sweep, completions, whole, step, openers, new_rng_state(run.rng))
            for completions, step in zip(workers, widths[first:], strict=False)
        ]
        for order in run.gather(tasks, here=True):
            run.offer(order)
        if run.over():
            return


def search(run: Run, beam: Beam, starts: Starts | None) -> None:
    """The priced beam where all terms compile into it, and else the plain one."""
    m = len(run.model.layout.free)
    if m < 2 or run.over():
        run.offer(run.model.fallback())
        return
    if has_course(run.model):
        if run.model.closed_form:  # The rule's exact means guarantee what prices cannot.
            with run.phase(0.5):
                anchor = run.model.anchored().head if run.model.free_cycle else ()
                build_routes(run, "mean", starts or anchor or [None])
        with contextlib.suppress(Uncompilable):
            if beam.width or m <= FEW:
                _up_to(run, beam.width or every_order(m), starts)
            else:
                _ever_wider(run, starts)
            return
    _plain(run, beam.width, starts)
