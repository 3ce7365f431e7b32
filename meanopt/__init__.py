"""Find a good order for things: stops on a route, jobs on a machine, items in a ranking."""

from meanopt._check import check
from meanopt._errors import InputError
from meanopt._jit import kernel
from meanopt._problem import Problem
from meanopt._result import Result
from meanopt._solve import solve
from meanopt.mean._passes import Windows
from meanopt.terms._adjacent import Adjacent
from meanopt.terms._before import Before
from meanopt.terms._function import Function
from meanopt.terms._moves import Moves
from meanopt.terms._pairwise import Pairwise
from meanopt.terms._position import Position
from meanopt.terms._stepwise import Stepwise
from meanopt.terms._term import Term

__version__ = "0.1.0"
__all__ = [
    "Adjacent",
    "Before",
    "Function",
    "InputError",
    "Moves",
    "Pairwise",
    "Position",
    "Problem",
    "Result",
    "Stepwise",
    "Term",
    "Windows",
    "check",
    "kernel",
    "solve",
]
