"""Finds the style of prices that suits a model. Now and then a style with one other setting has a trial."""

import collections
import itertools

from meanopt._mean.beam.prices import Style
from meanopt._model.score import Score

OPTIONS = {
    "beta": (0.0, 1.5, 3.0, 6.0, 12.0),
    "shrink": (0.0, 0.2, 0.5, 0.9),
    "bend": (0.0, 0.15, 0.4),
    "strictness": (1.0, 1000.0),
}
SETTLING = 8  # So many first orders improve in any style, and tell nothing about it.
EVERY = 4  # One style in so many is a challenger. It must beat the favourite's orders since the last one.
WINS = 2  # In a row, to take over. Single orders are too noisy.


class Styles:
    def __init__(self, settings: list[str]) -> None:
        """Only these settings make a difference to the model."""
        self._tour = SETTLING + 2 * EVERY * len(settings)
        self._favourite = Style()
        self._changes = itertools.cycle(itertools.product((1, -1), settings))
        self._recent: collections.deque[Score] = collections.deque(maxlen=EVERY - 1)
        self._winner: Style | None = None
        self._drawn = self._wins = 0

    @property
    def explored(self) -> bool:
        """Whether every setting has had a trial up and down."""
        return self._drawn >= self._tour

    def _challenger(self) -> Style:
        while True:
            change, name = next(self._changes)
            place = OPTIONS[name].index(getattr(self._favourite, name)) + change
            if 0 <= place < len(OPTIONS[name]):
                return self._favourite._replace(**{name: OPTIONS[name][place]})

    def draw(self) -> Style:
        if winner := self._winner:
            self._winner = None
            return winner
        self._drawn += 1
        return self._challenger() if self._drawn > SETTLING and self._drawn % EVERY == 0 else self._favourite

    def note(self, style: Style, score: Score) -> bool:
        """Returns whether the order is worth learning from."""
        if style == self._favourite or not self._recent:
            self._recent.append(score)
            return True
        self._wins = self._wins + 1 if score < min(self._recent) else 0
        if self._wins == WINS:
            self._favourite, self._wins = style, 0
            self._recent.append(score)
        elif self._wins:
            self._winner = style
        return score <= max(self._recent)
