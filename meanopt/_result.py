"""What a solve returns."""

import math
from collections.abc import Hashable

import attrs

_REASONS = {
    "optimal": "proved optimal",
    "infeasible": "proved that no order is feasible",
    "done": "the method finished",
    "time_limit": "time limit",
    "iterations": "iteration limit",
    "callback": "by the callback",
    "interrupted": "interrupted",
    "running": "not yet",
}
_SHOWN = 60


def figure_of(value: float) -> str:
    if isinstance(value, int) or not math.isfinite(value):
        return str(value)
    return f"{value:.3f}".rstrip("0").rstrip(".") if 1000 <= abs(value) < 1e15 else f"{value:.7g}"


def printable(label: Hashable) -> str:
    """Control characters in a label must not steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(label))


@attrs.frozen(kw_only=True, repr=False)
class Result:
    """The best order found. It prints as a short report.

    Attributes:
        order: The items' indices, in order.
        labels: Their labels in the same order, if the problem has labels.
        cost: The order's cost, recomputed from the problem's data. An `int` for integer data.
        feasible: Whether the order keeps every constraint.
        optimal: Whether it is proved that no feasible order costs less.
        bound: A cost that no feasible order beats, if one is known.
        mean: The mean cost of all orders. It is estimated from samples where the exact mean is unknown
            or too slow, and `None` where the time allowed no sample.
        stopped: `"optimal"`, `"infeasible"` (proved), `"done"`, `"time_limit"`, `"iterations"`,
            `"callback"` or `"interrupted"`. A callback sees `"running"`.
        runtime: Seconds spent, without `compile_time`.
        compile_time: Seconds spent compiling and loading code.
        history: `(seconds, cost)` for each new best. The cost can rise while the violation falls.
    """

    order: list[int]
    labels: list[Hashable] | None
    cost: float
    feasible: bool
    optimal: bool
    bound: float | None
    mean: float | None
    stopped: str
    runtime: float
    compile_time: float
    history: list[tuple[float, float]]

    def __str__(self) -> str:
        names = [printable(name) for name in self.labels or self.order]
        if len(names) > _SHOWN:
            names[_SHOWN - 10 : -5] = [f"({len(names) - _SHOWN + 5} more)"]
        lines = {"Order": " > ".join(names), "Cost": figure_of(self.cost)}
        if not self.feasible:
            lines["Cost"] += " (infeasible: this order breaks a constraint)"
        if self.mean is not None and math.isfinite(self.mean):
            lines["Mean"] = f"{figure_of(self.mean)} over all orders"
        if self.bound is not None:
            lines["Bound"] = figure_of(self.bound)
            if self.feasible and self.bound:
                lines["Bound"] += f" (gap {(self.cost - self.bound) / abs(self.bound):.2%})"
        lines["Stopped"] = f"{_REASONS.get(self.stopped, self.stopped)}, after {self.runtime:.2f} s"
        if self.compile_time >= 0.05:
            lines["Stopped"] += f" (and {self.compile_time:.1f} s loading or compiling code)"
        return "\n".join(f"{name:<8} {text}" for name, text in lines.items())

    __repr__ = __str__
