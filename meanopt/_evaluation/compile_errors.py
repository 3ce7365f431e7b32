"""Explains why Numba could not compile a user's step function: which line to change, and how.

A *step* returns the cost of appending an item to an order, and a *finish* that of the final state. Numba's own
message is long and speaks of its internals, so it is matched against known patterns and replaced by one sentence.
"""

import linecache
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numba
import numpy as np

from meanopt import _jit
from meanopt._jit.named_state import Advice

_USE_PLAIN_CODE = "Use numbers, arrays, loops, math and simple NumPy functions"

# Each key is a pattern in Numba's message, and its value is what we say instead, with the pattern's groups filled in.
# The first match is taken, so specific patterns come before general ones. The very first finds an `Advice`, an error
# whose text we wrote ourselves. Numba puts ">>>" before a call for which it has no implementation.
_CAUSES = {
    f"{Advice.MARK}(.*?){Advice.MARK}": "{0}",
    r"Untyped global name '(\w+)'.*?<class '(?:[\w.<>]+\.)?(\w+)'>": (
        "it reads {0}, which is a {1}. Pass what it needs through data, as arrays or lists indexed by item"
    ),
    r"Untyped global name '(\w+)'": "compiled code has no {0}. " + _USE_PLAIN_CODE,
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
    + _USE_PLAIN_CODE,
    r"Use of unsupported NumPy function 'numpy\.([\w.]+)'": "compiled code has no np.{0}. Write it as a loop",
    r"yield in a closure": "generator expressions do not compile. Write a loop",
    r">>> (\w+)\(": "{0} does not compile for these values. " + _USE_PLAIN_CODE,
}


def _is_users_file(file: str) -> bool:
    """Whether a file is outside Numba, NumPy and our own compiling code. A bundled problem counts as a user's."""
    path = Path(file).resolve()
    packages = (numba.__file__, np.__file__, _jit.__file__, __file__)
    return not any(path.is_relative_to(Path(package).resolve().parent) for package in packages)


def _location(text: str, functions: Sequence[Callable[..., Any]]) -> str:
    """A phrase such as "in line 7 of model.py (`x = y`), " for the start of a sentence, or "" if no line is known.

    It names the first line of a user's file that Numba's message `text` mentions, or else the line on which one of
    `functions` begins.
    """
    mentioned = re.findall(r'File "([^"\n]+)", line (\d+)|at (\S[^\n]*?) \((\d+)\)', text)
    places = [
        (file or other_file, int(line or other_line)) for file, line, other_file, other_line in mentioned
    ]
    places += [
        (f.__code__.co_filename, f.__code__.co_firstlineno) for f in functions if hasattr(f, "__code__")
    ]
    for file, line in places:
        if _is_users_file(file):
            source = linecache.getline(file, line).strip()
            quoted = f" (`{source}`)" if source else ""
            return f"in line {line} of {Path(file).name}{quoted}, "
    return ""


def reason_for(error: Exception, functions: Sequence[Callable[..., Any]]) -> str:
    """A sentence that says why `functions`, the user's steps and finishes, failed to compile with this error."""
    if not_functions := [f for f in functions if not hasattr(f, "__code__") or hasattr(f, "__self__")]:
        return f"it is a {type(not_functions[0]).__name__}. Give a plain function, and pass what it needs through data."
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))  # Without the terminal's colours.
    for pattern, cause in _CAUSES.items():
        if match := re.search(pattern, text, re.DOTALL):
            return f"{_location(text, functions)}{cause.format(*match.groups())}."
    lines = (line.strip() for line in text.splitlines())
    first_line = next(
        (line for line in lines if line and not line.startswith("Failed in")), type(error).__name__
    )
    cause = f"something does not compile. {_USE_PLAIN_CODE}. (Numba says: {first_line[:200]})"
    return _location(text, functions) + cause
