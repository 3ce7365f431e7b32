"""How a time is held against a release date, a fixed start, a due date or the end of a machine's availability."""

from meanopt.problems._inputs import ROUNDING
from meanopt.problems._scheduling.shop.compiled import shared_with_kernels


@shared_with_kernels
def is_after(time: float, limit: float) -> bool:
    """Whether a time is later than a limit by more than the rounding of the sum that gave it."""
    return time - limit > ROUNDING * abs(time)


@shared_with_kernels
def overrun(time: float, limit: float) -> float:
    """By how much a time `is_after` a limit, or 0."""
    return time - limit if is_after(time, limit) else 0.0


@shared_with_kernels
def start_and_delay(ready: float, release: float, is_fixed: bool) -> tuple[float, float]:
    """When work that is `ready` may start, and by how much that misses its `release` if that is a fixed start."""
    return max(ready, release), overrun(ready, release) if is_fixed else 0.0
