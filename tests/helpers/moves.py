"""A hook for `Moves` that is wrong on purpose."""

import meanopt as mo


@mo.kernel
def no_change(table, memory, order, lo, hi, runs, limit, penalty):
    """A `delta` which claims that no move changes the cost or the violation."""
    return 0.0, 0.0
