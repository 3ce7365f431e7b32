"""The interface between the annealing driver and an engine. A *solution* is an order, or for lanes a plan."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.annealing.chain import Chain, Rank
from meanopt._search.annealing.tuning import Tuning

Crossover = Callable[[Array, Array, np.random.Generator], Array]


class Effort(NamedTuple):
    """The sizes of an engine's work on one problem, in periods."""

    sweep: float  # The work of trying every move about once.
    iteration: float  # One of the user's `iterations`.
    default: float  # A search without limits.
    slice: float  # The work between two reports, where the result must not depend on the clock.


class Samples(NamedTuple):
    """What random moves would change at one solution."""

    costs: Array
    violations: Array
    rank: Rank  # Of that solution.


class Engine(Protocol):
    """Moves on the solutions of one run.

    Attributes:
        chains: One for each thread, once `prepare` was called.
        in_python: Whether the chains call back into Python, and so should stay on the solving thread.
        crossovers: Ways to make one solution of two.
    """

    tuning: Tuning
    effort: Effort
    in_python: bool

    @property
    def chains(self) -> Sequence[Chain]: ...

    @property
    def crossovers(self) -> Sequence[Crossover]: ...

    @property
    def version(self) -> int:
        """Changes whenever solutions come to rank differently."""

    def prepare(self) -> None:
        """Set up the chains unless that is done, and learn what the run's best solution can teach about moves."""

    def has_smooth_form(self, flat_share: float) -> bool:
        """Whether a smoothed cost is worth a trial, given that `flat_share` of the moves change nothing."""

    def restart(self, solutions: Sequence[Array], smooth: bool, until_feasible: bool) -> None:
        """Give each chain a solution. With `until_feasible`, a chain may stop at its first feasible one."""

    def sample_moves(self, count: int) -> Samples:
        """Price about `count` simple random moves at the first chain's solution, and make none."""

    def offer(self, index: int) -> bool:
        """Hand the run the best solution of one chain. Returns True if the chains then had to forget their best."""

    def rank(self, solution: Array) -> Rank:
        """A solution's violation and cost as the chains measure them, but without smoothing."""

    def random_solution(self) -> Array:
        """A solution that owes nothing to the search so far. It may lack what a restart fills in."""

    def traits(self, solution: Array) -> Array:
        """A solution in the form that `distances` takes."""

    def distances(self, traits: Array, others: Array) -> Array:
        """How far one solution is from each of several others."""
