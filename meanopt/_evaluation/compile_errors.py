"""Turns the compiler's refusal into the line to change, and what to do about it."""

import linecache
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np

from meanopt._jit.named_state import Advice

PLAIN = "Use numbers, arrays, loops, math and simple NumPy functions"

# What Numba says, and what we say instead. The first that matches is taken.
CAUSES = {
    f"{Advice.MARK}(.*?){Advice.MARK}": "{0}",
    r"Untyped global name '(\w+)'.*?<class '(?:[\w.<>]+\.)?(\w+)'>": (
        "it reads {0}, which is a {1}. Pass what it needs through data, as arrays or lists indexed by item"
    ),
    r"Untyped global name '(\w+)'": "compiled code has no {0}. " + PLAIN,
    r"NameError: name '(\w+)' is not defined": "{0} is not defined. Define it, or pass it through data",
    r"The use of a reflected (\w+).*? assigned to variable '([^']*)'": (
        "it reads a {0} from outside the function. Pass it through data"
    ),
    r"Can't unify return type": (
        "a helper returns a number in one branch and something else in another. Return the same kind from "
        "each, such as (cost, 0.0)"
    ),
    r"Cannot unify .*? for '([A-Za-z_]\w*)": (
        "{0} holds different kinds of value in different branches. Give it one kind, such as (cost, 0.0) "
        "beside (cost, violation)"
    ),
    r"Cannot unify": "two branches give different kinds of value. Give both one kind, such as (cost, 0.0)",
    r"(?:too many|not enough) (?:positional )?arguments|missing \d+ required|missing a required": (
        "a function is called with the wrong number of arguments. A step takes (state, prev, item, *data), "
        "and finish takes (state, *data)"
    ),
    r">>> \w*(?:get|set)item\(state\(": "the state's entries have names. Write state.name",
    r">>> \w*setitem\((?:readonly|list of)": "data is read-only. Keep what changes in the state",
    r">>> \w*getitem\(Tuple": "a tuple of mixed types is indexed by a variable. Unpack it, or give it as a list",
    r">>> \w*(?:get|set)item\([^\n]*?, (?:float|Tuple\([^)]*float|UniTuple\(float)": (
        "an index is a float. Wrap it in int(), or keep it as an int in named state"
    ),
    r">>> [\w<>]+\([^\n]*list of": (
        "a ragged list can only be indexed by a number, searched with `in`, measured and looped over. Write a loop"
    ),
    r"Unknown attribute '(\w+)' of type (?:readonly )?(\w+)": "compiled code has no .{0} for this {1}. "
    + PLAIN,
    r"Use of unsupported NumPy function 'numpy\.([\w.]+)'": "compiled code has no np.{0}. Write it as a loop",
    r"yield in a closure": "generator expressions do not compile. Write a loop",
    r">>> (\w+)\(": "{0} does not compile for these values. " + PLAIN,
}


def _is_users(file: str) -> bool:
    packages = (
        Path(numba.__file__).parent,
        Path(np.__file__).parent,
        Path(__file__).parent,
        Path(__file__).parents[1] / "_jit",
    )
    return not any(map(Path(file).is_relative_to, packages))


def _place(text: str, functions: Sequence[Callable[..., Any]]) -> str:
    """The innermost line of the user's own that the message mentions, or else the step's first."""
    mentioned = re.findall(r'File "([^"\n]+)", line (\d+)|at (\S[^\n]*?) \((\d+)\)', text)
    places = [(a or c, int(b or d)) for a, b, c, d in mentioned]
    places += [
        (f.__code__.co_filename, f.__code__.co_firstlineno) for f in functions if hasattr(f, "__code__")
    ]
    for file, line in places:
        if _is_users(str(Path(file).resolve())):
            source = linecache.getline(file, line).strip()
            return f"in line {line} of {Path(file).name}{f' (`{source}`)' if source else ''}, "
    return ""


def reason_for(error: Exception, functions: Sequence[Callable[..., Any]]) -> str:
    """A sentence that says why these functions did not compile."""
    if odd := [f for f in functions if not hasattr(f, "__code__") or hasattr(f, "__self__")]:
        return f"it is a {type(odd[0]).__name__}. Give a plain function, and pass what it needs through data."
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    for pattern, cause in CAUSES.items():
        if found := re.search(pattern, text, re.DOTALL):
            return f"{_place(text, functions)}{cause.format(*found.groups())}."
    lines = (line.strip() for line in text.splitlines())
    said = next((line for line in lines if line and not line.startswith("Failed in")), type(error).__name__)
    return f"{_place(text, functions)}something does not compile. {PLAIN}. (Numba says: {said[:200]})"
