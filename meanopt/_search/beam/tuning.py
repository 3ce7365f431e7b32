"""Tunes the parameters of the beam search's heuristic while the search runs, by coordinate search on a grid.

Each *sweep*, or pass of the beam, gives one order, and the heuristic's coefficients (its *prices*) learn from the
good orders. Most sweeps use the *incumbent* parameters. Now and then a sweep uses a *challenger*, which has one
parameter a notch higher or lower. The challenger becomes the incumbent if its orders are better.
"""

import collections
import itertools

from meanopt._mean.beam.pricing import PricingParameters
from meanopt._model.score import Score

# The values to try for each field of `PricingParameters`, which says what the fields mean.
GRID = {
    "beta": (0.0, 1.5, 3.0, 6.0, 12.0),
    "shrinkage": (0.0, 0.2, 0.5, 0.9),
    "deviation_weight": (0.0, 0.15, 0.4),
    "violation_factor": (1.0, 1000.0),
}
WARM_UP_SWEEPS = 8  # The first orders improve under any parameters, and so tell nothing about them.
CHALLENGE_PERIOD = 4  # One sweep in this many tries a new challenger.
WINS_NEEDED = 2  # A challenger must win this many sweeps in a row, because one order is too noisy.


class ParameterTuner:
    """Proposes the parameters of each sweep, and is told the score of its order."""

    def __init__(self, names: list[str]) -> None:
        """It varies only the fields of `PricingParameters` that have these names."""
        self._incumbent = PricingParameters()
        self._incumbent_scores: collections.deque[Score] = collections.deque(maxlen=CHALLENGE_PERIOD - 1)
        # An endless stream of (direction, parameter's name).
        self._grid_moves = itertools.cycle(itertools.product((1, -1), names))
        self._proposals = 0  # The sweeps proposed so far, not counting rematches.
        self._proposals_to_try_all = WARM_UP_SWEEPS + 2 * CHALLENGE_PERIOD * len(names)
        self._rematch: PricingParameters | None = None  # A challenger that has won, and has the next sweep.
        self._wins = 0

    @property
    def has_tried_all(self) -> bool:
        """Whether there have been enough sweeps to try every parameter both higher and lower."""
        return self._proposals >= self._proposals_to_try_all

    def _next_challenger(self) -> PricingParameters:
        """The incumbent with the next grid move that stays within the grid."""
        while True:
            direction, name = next(self._grid_moves)
            index = GRID[name].index(getattr(self._incumbent, name)) + direction
            if 0 <= index < len(GRID[name]):
                return self._incumbent._replace(**{name: GRID[name][index]})

    def propose(self) -> PricingParameters:
        """The parameters for the next sweep."""
        if challenger := self._rematch:
            self._rematch = None
            return challenger
        self._proposals += 1
        if self._proposals > WARM_UP_SWEEPS and self._proposals % CHALLENGE_PERIOD == 0:
            return self._next_challenger()
        return self._incumbent

    def record(self, parameters: PricingParameters, score: Score) -> bool:
        """Note the score of a sweep, and return whether its order is good enough for the prices to learn from.

        A challenger wins if it beats all the incumbent's recent scores. Its order is good enough if it is no worse
        than the worst of them.
        """
        recent = self._incumbent_scores
        if parameters == self._incumbent or not recent:
            recent.append(score)
            return True
        self._wins = self._wins + 1 if score < min(recent) else 0
        if self._wins == WINS_NEEDED:
            self._incumbent = parameters
            self._wins = 0
            recent.append(score)
        elif self._wins:
            self._rematch = parameters
        return score <= max(recent)
