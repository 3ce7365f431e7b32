"""Compiles a kernel in a second process, which hands it over through the cache. Numba compiles on one thread."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

from meanopt._jit import store


@contextlib.contextmanager
def compiling_elsewhere(kernel: Any, task: Callable[[], None]) -> Iterator[None]:
    """Meanwhile another process runs `task`, which calls `kernel`. If that fails, it is compiled here as usual."""
    helper = None
    with contextlib.suppress(OSError):
        if store.writable():
            helper = subprocess.Popen(
                [
                    sys.executable,
                    "-P",
                    "-c",
                    f"from {task.__module__} import {task.__name__} as task; task()",
                ],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            )
            kernel._cache.wait = helper.wait
    try:
        yield
    finally:
        if helper:
            kernel._cache.wait = None
            helper.kill()
            helper.wait()
