"""The interface between the annealing driver and an engine. A *solution* is an order, or for lanes a plan."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

import numpy as np

from meanopt._model.arrays import Array
from meanopt._search.annealing.tuning import Tuning

Rank = tuple[float, float]  # A violation and a cost. The lower is the better.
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


class Chain(Protocol):
    """One thread's Markov chain of solutions."""

    def set_schedule(self, temperature: float, cooling: float, penalty_gain: float, progress: float) -> None:
        """Each period multiplies the temperature by `cooling`, and the penalty by up to 1 ± `penalty_gain`.

        `progress` is the share of the whole budget that is spent.
        """

    def advance(self, periods: int) -> int:
        """Anneal, and return how many periods that took. It may stop early, so that its best is reported."""

    def forget_best(self) -> None:
        """Make the current solution the best so far."""

    def not_learning(self) -> AbstractContextManager[None]:
        """A context in which the probabilities of the operators do not adapt."""

    @property
    def best(self) -> Array:
        """A copy of its best solution."""

    @property
    def best_rank(self) -> Rank: ...

    @property
    def uphill_moves(self) -> tuple[float, float]:
        """The uphill moves accepted so far, with small and repeated ones counting for less, and those refused."""

    @property
    def cost(self) -> float:
        """The cost of its current solution."""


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
        """Set up the chains, unless that is done. The run has a solution by then."""

    def has_smooth_form(self, flat_share: float) -> bool:
        """Whether a smoothed cost is worth a trial, given that `flat_share` of the moves change nothing."""

    def restart(self, solutions: Sequence[Array], smooth: bool, until_feasible: bool) -> None:
        """Give each chain a solution. With `until_feasible`, a chain may stop at its first feasible one."""

    def set_penalty(self, penalty: float) -> None:
        """Tell the chains what a unit of violation should cost at first."""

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
