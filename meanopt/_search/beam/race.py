"""Shares the budget between beam search and the general search (annealing), by how well each is doing.

`method="auto"` does this with an objective that is neither small nor a tour.

1. The general search has a short trial.
2. The beam runs for as long as it could plausibly take the lead or extend it. It is reviewed each time that its time
   doubles, and the general search has a short turn at each review.
3. A fresh general search takes the best order, with the rest of the budget.

Budgets are in seconds. Where the result must not depend on the clock, those are estimates of the work.
"""

import contextlib

from meanopt._evaluation.program import Uncompilable
from meanopt._mean.beam.beam_model import supports_priced_beam
from meanopt._model.score import Score
from meanopt._search import general
from meanopt._search.beam.iterated_beam import IteratedBeam, Progress, min_round_seconds
from meanopt._search.general.engine import DEFAULT_MOVES_PER_PAIR, DEFAULT_SECONDS, MOVES_PER_ITEM
from meanopt._search.paper import Starts
from meanopt._search.run.run import Run

# With fewer free items, or a smaller budget, the beam is not worth compiling.
MIN_ITEMS = 30
MIN_SECONDS = 0.3

# Shares of the budget.
TRIAL_SHARE = 0.03  # The general search's first turn.
MAX_TURN_SHARE = 0.05  # The most for one of its later turns.
MAX_BEAM_SHARE = 0.65  # The limit on the beam where the general search has few moves,
MIN_BEAM_SHARE = 0.04  # and where it has very many.
AMPLE_MOVES_PER_PAIR = 2500  # The limit falls once the budget buys about this many moves per pair of items.

# When the beam leaves the race.
GRACE_ROUNDS = 4  # From this round on, the beam leaves as soon as it is hopeless.
HOPELESS_GAP = 0.3  # Hopeless is beyond this share of the way from the best cost to a random order's.
MIN_REVIEW_ROUNDS = 12  # Its first review waits for this many rounds,
TUNING_SHARE = 0.05  # and until it has tried all its parameters or had this share of the budget.
LOOKBACK_FACTOR = 4  # A review credits it with what it gained while its time grew by this factor,
LEAD_CREDIT = 0.05  # or with this share of its lead on what the general search had found alone.
LAST_REVIEW = 0.7  # Past this share of its own limit, it runs on without reviews.

# The estimated time of a move of the general search, and what each word of state adds for each free item.
MOVE_SECONDS = 5e-8
MOVE_SECONDS_PER_WORD = 4e-10


def _move_seconds(run: Run) -> float:
    """The estimated time of one move of the general search."""
    words = sum(2 + len(step.state) for part in run.model.parts if (step := part.step))
    return MOVE_SECONDS + MOVE_SECONDS_PER_WORD * words * len(run.model.layout.free)


def _budget(run: Run) -> float:
    """The seconds that the beam and the general search have between them."""
    free_count = len(run.model.layout.free)
    if run.iterations is not None:
        moves = run.iterations * MOVES_PER_ITEM * free_count
        return min(run.time_limit, moves * _move_seconds(run) / run.workers)
    if run.timed:
        return run.remaining
    return min(DEFAULT_SECONDS, DEFAULT_MOVES_PER_PAIR * free_count * free_count * _move_seconds(run))


def _beam_limit(run: Run, budget: float) -> float:
    """The most seconds for the beam. A general search with many moves ends far better than its short turns suggest."""
    moves_per_pair = budget / _move_seconds(run) / len(run.model.layout.free) ** 2
    return budget * min(MAX_BEAM_SHARE, max(MIN_BEAM_SHARE, (AMPLE_MOVES_PER_PAIR / moves_per_pair) ** 2))


def beam_enters(run: Run) -> bool:
    """Whether the beam has enough chance of helping to be compiled at all."""
    model = run.model
    free_count = len(model.layout.free)
    if free_count < MIN_ITEMS:
        return False
    if _budget(run) < max(MIN_SECONDS, 2 * MIN_REVIEW_ROUNDS * min_round_seconds(free_count)):
        return False
    # The item prices that guide the beam ignore precedences, and mislead it where there are many.
    if 2 * len(model.layout.precedences) >= free_count:
        return False
    if model.closed_form:  # The general search is then so quick that the beam has nothing to gain.
        return False
    return supports_priced_beam(model) and model.compiled


def _is_hopeless(history: list[Progress], best: Score, random_score: Score) -> bool:
    """Whether, after its first rounds, the beam still trails the run's `best` score by over `HOPELESS_GAP`."""
    beam_best = history[-1].best
    if len(history) < GRACE_ROUNDS or not beam_best.violation == best.violation == random_score.violation:
        return False
    return beam_best.cost - best.cost > HOPELESS_GAP * (random_score.cost - best.cost)


def _is_promising(history: list[Progress], best: Score, trial_best: Score) -> bool:
    """Whether the beam should stay in the race.

    It stays if it trails the run's `best` score by less than it has lately gained, or by less than a small share of
    its lead on `trial_best`, which the general search found before the beam began. While no order is feasible, it
    stays if it has the least violation and is still improving.
    """
    seconds, beam_best = history[-1]
    if beam_best.violation > best.violation:
        return False
    earlier_best = next(
        (past.best for past in reversed(history) if past.seconds <= seconds / LOOKBACK_FACTOR),
        history[0].best,
    )
    if best.violation:
        return beam_best < earlier_best
    first_feasible = next(past.best for past in history if not past.best.violation)
    gain = min(earlier_best, first_feasible).cost - beam_best.cost
    lead = trial_best.cost - beam_best.cost
    return max(gain, LEAD_CREDIT * lead) > beam_best.cost - best.cost


class _Race:
    """Shares one run's budget between the beam and the general search."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._general = general.Search(run)
        self._by_clock = run.timed and run.iterations is None
        self._budget = _budget(run)
        self._unspent = self._budget  # The beam's seconds are taken off only once it has left the race.
        self._beam_limit = _beam_limit(run, self._budget)

    @property
    def _best(self) -> Score:
        return self._run.incumbent.score

    @property
    def _seconds_left(self) -> float:
        return self._run.remaining if self._by_clock else self._unspent

    def _general_turn(self, seconds: float) -> None:
        """Run the general search for `seconds`, unless that would take all the time that is left."""
        seconds_left = self._seconds_left
        if seconds < seconds_left:
            self._general.advance(seconds / seconds_left)
            self._unspent -= seconds

    def _is_reviewable(self, beam: IteratedBeam) -> bool:
        """Whether the beam has run for long enough to be judged, and is not about to end anyway."""
        is_tuned = beam.tuner.has_tried_all or beam.seconds_spent >= TUNING_SHARE * self._budget
        ends_soon = beam.seconds_spent >= LAST_REVIEW * self._beam_limit
        return is_tuned and len(beam.history) >= MIN_REVIEW_ROUNDS and not ends_soon

    def _run_beam(self, beam: IteratedBeam) -> None:
        """Run rounds until the beam reaches its limit or drops out."""
        run, layout = self._run, self._run.model.layout
        random_score = beam.score(layout.random_order(run.rng))
        trial_best = self._best
        next_review = 0.0
        while not run.over() and beam.seconds_spent < self._beam_limit:
            beam.run_round(beam.next_width(self._beam_limit - beam.seconds_spent))
            if _is_hopeless(beam.history, self._best, random_score):
                return
            if beam.seconds_spent < next_review or not self._is_reviewable(beam):
                continue
            if _is_promising(beam.history, self._best, trial_best):
                # The beam's time has doubled since the last review, so this matches its latest stretch.
                self._general_turn(min(beam.seconds_spent / 2, MAX_TURN_SHARE * self._budget))
            if not _is_promising(beam.history, self._best, trial_best):
                return
            next_review = 2 * beam.seconds_spent

    def search(self, starts: Starts | None) -> None:
        """Run the three stages in the module's docstring."""
        run = self._run
        self._general.start(starts, by_rule=bool(starts))
        self._general_turn(TRIAL_SHARE * self._budget)
        if run.over():
            return

        with contextlib.suppress(Uncompilable):  # A term may have compiled moves, but a Python step.
            beam = IteratedBeam(run, starts, self._budget, self._by_clock)
            self._run_beam(beam)
            self._unspent -= beam.seconds_spent

        # The last search is a fresh one, as the first has fitted its temperatures to short turns and worse orders.
        if not run.over() and (self._by_clock or self._unspent > 0):
            general.Search(run).advance(1.0 if self._by_clock else self._unspent / self._budget)


def search(run: Run, starts: Starts | None) -> None:
    """Run the race, or the general search alone where the beam does not enter."""
    if beam_enters(run):
        _Race(run).search(starts)
    else:
        general.search(run, starts)
