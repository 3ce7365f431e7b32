"""What `"auto"` does with an objective that is neither small nor a tour: the beam races the general search.

The search has a short trial. The beam then runs for as long as it could plausibly take the lead or extend it,
and a fresh search takes the best order with the rest of the budget. Where that search has ample moves, short
turns would say nothing about it, and a beam's order could hold it in a poor valley. So there it goes first.
"""

import contextlib

from meanopt._evaluation.program import Uncompilable
from meanopt._mean.beam.course import has_course
from meanopt._model.score import Score
from meanopt._search import general
from meanopt._search.beam.rounds import Rounds, shortest_round
from meanopt._search.general.budget import MOVES_PER_ITEM
from meanopt._search.paper import Starts
from meanopt._search.run.run import Run

FEWEST_ITEMS, SHORTEST = 30, 0.3  # With fewer items or seconds, the beam is not worth its compiling.
TRIAL = 0.03  # The share of the budget that the search has first.
MOST, LEAST = 0.65, 0.04  # The beam's share at most, where the search has few moves and where it has many.
LATE = 0.15  # With less than this, it comes after the search.
AMPLE = 2500  # Moves for each pair of items, beyond which that share begins to fall.
GRACE = 4  # After so many rounds, the beam is out as soon as it is hopeless:
HOPELESS = 0.3  # this far on the way from the best order to a random one.
FEWEST_ROUNDS = 12  # Otherwise it is first judged after so many,
PATIENCE = 0.05  # once it has tried all styles or had this share.
LOOKBACK = 4  # It is judged by what it gained while its time grew by this factor.
CREDIT = 0.05  # Or by this share of its lead on what the search found alone.
LAST_LOOK = 0.7  # Past this share of the most that it may have, it just runs on.
LONGEST_TURN = 0.05  # Each time that its time doubles, the search has as much again, up to this share.

# Where the result must not depend on the clock, the budget is what the search's moves should take.
MOVE, MOVE_PER_WORD = 5e-8, 4e-10  # Seconds, the second for each item.
MOVES_PER_PAIR, DEFAULT_SECONDS = 3000, 2.0


def _move(run: Run) -> float:
    """The seconds that a move of the search should take."""
    words = sum(2 + len(step.state) for part in run.model.parts if (step := part.step))
    return MOVE + MOVE_PER_WORD * words * len(run.model.layout.free)


def _budget(run: Run) -> float:
    """In seconds."""
    m = len(run.model.layout.free)
    if run.iterations is not None:
        return min(run.time_limit, run.iterations * MOVES_PER_ITEM * m * _move(run) / run.workers)
    return run.remaining if run.timed else min(DEFAULT_SECONDS, MOVES_PER_PAIR * m * m * _move(run))


def _most(run: Run, budget: float) -> float:
    """The beam's seconds at most. A search with many moves ends far better than its short turns suggest."""
    moves_per_pair = budget / _move(run) / len(run.model.layout.free) ** 2
    return budget * min(MOST, max(LEAST, (AMPLE / moves_per_pair) ** 2))


def beam_enters(run: Run) -> bool:
    """Closed forms have such quick moves that only a step function leaves the beam anything to gain.

    Prices do not see precedences, so they mislead where most items have one.
    """
    model, m = run.model, len(run.model.layout.free)
    large = m >= FEWEST_ITEMS and _budget(run) >= max(SHORTEST, 2 * FEWEST_ROUNDS * shortest_round(m))
    loose = 2 * len(model.layout.precedences) < m
    return large and loose and not model.closed_form and has_course(model) and model.compiled


def _hopeless(records: list[tuple[float, Score]], leader: Score, random: Score) -> bool:
    now = records[-1][1]
    comparable = len(records) >= GRACE and now.violation == leader.violation == random.violation
    return comparable and now.cost - leader.cost > HOPELESS * (random.cost - leader.cost)


def _promising(records: list[tuple[float, Score]], leader: Score, rival: Score) -> bool:
    """Whether the beam lies behind by less than it has lately gained, or than a little of its lead on the rival."""
    spent, now = records[-1]
    if now.violation > leader.violation:
        return False
    before = next((score for then, score in reversed(records) if then <= spent / LOOKBACK), records[0][1])
    if leader.violation:
        return now < before
    first_feasible = next(score for _, score in records if not score.violation)
    gain, lead = min(before, first_feasible).cost - now.cost, rival.cost - now.cost
    return max(gain, CREDIT * lead) > now.cost - leader.cost


class _Race:
    def __init__(self, run: Run) -> None:
        self.run, self.search = run, general.Search(run)
        self.budget = self.left = _budget(run)  # What is left does not count the beam's seconds.
        self.by_clock, self.most = run.timed and run.iterations is None, _most(run, self.budget)
        self.late = self.most < LATE * self.budget

    @property
    def leader(self) -> Score:
        assert self.run.best is not None
        return self.run.best.score

    def _turn(self, seconds: float) -> None:
        left = self.run.remaining if self.by_clock else self.left
        if seconds < left:
            self.search.advance(seconds / left)
            self.left -= seconds

    def _beam(self, rounds: Rounds) -> None:
        run, layout = self.run, self.run.model.layout
        random = rounds.score(layout.closest_allowed(run.rng.permutation(layout.free)))
        rival, look, most = self.leader, 0.0, self.most
        while not run.over() and rounds.spent < most:
            rounds.play(rounds.next_width(most - rounds.spent))
            if _hopeless(rounds.records, self.leader, random):
                return
            settled = rounds.styles.explored or rounds.spent >= PATIENCE * self.budget
            if settled and len(rounds.records) >= FEWEST_ROUNDS and look <= rounds.spent < LAST_LOOK * most:
                if not self.late and _promising(rounds.records, self.leader, rival):
                    self._turn(min(rounds.spent / 2, LONGEST_TURN * self.budget))
                if not _promising(rounds.records, self.leader, rival):
                    return
                look = 2 * rounds.spent

    def hold(self, starts: Starts | None) -> None:
        self.search.start(starts, by_rule=self.late or bool(starts))
        left = self.run.remaining if self.by_clock else self.left
        self._turn(max(left - self.most, left / 2) if self.late else TRIAL * self.budget)
        if self.run.over():
            return
        with contextlib.suppress(Uncompilable):  # A term may have compiled moves, but a Python step.
            rounds = Rounds(self.run, starts, self.budget, self.by_clock)
            self._beam(rounds)
            self.left -= rounds.spent
        # The first search has fitted its temperatures to short turns, and to worse orders.
        if not self.run.over() and (self.by_clock or self.left > 0):
            general.Search(self.run).advance(1.0 if self.by_clock else self.left / self.budget)


def search(run: Run, starts: Starts | None) -> None:
    if beam_enters(run):
        _Race(run).hold(starts)
    else:
        general.search(run, starts)
