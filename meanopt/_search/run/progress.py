"""A live progress bar on standard error. It shows on a terminal and in a notebook, never in a pipe."""

import contextlib
from collections.abc import Iterator
from typing import Any

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from meanopt._jit.events import Compiling, watch_compiling
from meanopt._search.run.run import Run


def _line(run: Run[Any], compiling: Compiling) -> Table:
    """The bar's one line: the progress of compiling while that goes on, and else the time used and the best cost."""
    line = Table.grid(padding=(0, 1))
    if compiling.busy:
        text = f"{run.clock.compile_time:.1f} s  part {compiling.kernels}"
        line.add_row("Compiling", ProgressBar(None, width=30), text)
        return line
    elapsed, best = run.clock.elapsed, run.best
    text = f"{elapsed:.1f} s"
    if best is not None:
        text += f"  best {best.score.reported_cost:.10g}{' (infeasible)' if best.score.violation else ''}"
    line.add_row("Solving", ProgressBar(run.time_limit if run.timed else None, elapsed, width=30), text)
    return line


@contextlib.contextmanager
def progress_bar(run: Run[Any]) -> Iterator[None]:
    """Show the progress of a solve during a `with` block, and erase the bar afterwards."""
    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield
        return
    with (
        watch_compiling() as compiling,
        Live(
            console=console,
            get_renderable=lambda: _line(run, compiling),
            transient=True,
            redirect_stdout=False,
        ),
    ):
        yield
