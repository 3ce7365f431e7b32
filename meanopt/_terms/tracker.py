"""The interface through which the mean rule follows a term's exact mean while it builds an order."""

from typing import Protocol

from meanopt._model.arrays import Array
from meanopt._model.layout import Partial


class Tracker(Protocol):
    """Keeps a term's exact mean up to date as the open slots are filled from left to right.

    Both methods take the partial order as it is before the placement, so its first open slot is `lo`.
    """

    def psi(self, partial: Partial) -> Array:
        """For each free item, the mean with that item in slot `lo`, less a constant that all of them share."""

    def place(self, partial: Partial, item: int) -> None:
        """Note that `item` takes slot `lo`."""
