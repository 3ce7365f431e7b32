"""What the command says on standard error."""

import contextlib
import os
import sys
import time
from collections.abc import Iterator

import meanopt as mo
from meanopt._jit.events import Compiling, watch_compiling
from meanopt._jit.second_process import compiling_elsewhere
from meanopt._result import printable
from meanopt._search.tour import precompile
from meanopt._search.tour.engine import suits_tour_search

QUIET = 3.0  # Seconds between two lines of progress in a log.


def say(text: str) -> None:
    """Control characters from a user's file are shown, not obeyed."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def compile_notice(problem: mo.Problem | mo.Lanes | None = None) -> Iterator[None]:
    """Meanwhile, say so if code has to be compiled. For a tour, a second core takes a share of it."""
    began = said = time.monotonic()

    def notice(compiling: Compiling) -> None:
        nonlocal said
        if compiling.kernels == 1:
            say("Compiling the code for this kind of problem. It is cached, so later runs start at once.")
            if isinstance(problem, mo.Problem) and suits_tour_search(problem._model) and cores() > 1:
                helpers.enter_context(compiling_elsewhere(precompile.KERNEL, precompile.compile_kernel))
        elif time.monotonic() - said > QUIET and not sys.stderr.isatty():  # A terminal has the live bar.
            said = time.monotonic()
            say(f"Compiling part {compiling.kernels}, after {said - began:.0f} s.")

    with contextlib.ExitStack() as helpers, watch_compiling(notice):
        yield
