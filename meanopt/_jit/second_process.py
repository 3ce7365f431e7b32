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
    """Within the block, another process runs `task`, and this one waits for it instead of compiling `kernel`.

    `task` is a function at the top of a module, which calls `kernel` and so puts it into the cache. If that fails,
    the kernel is compiled here as usual.
    """
    process = None
    with contextlib.suppress(OSError):
        if store.writable():
            process = subprocess.Popen(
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
            kernel._cache.wait = process.wait
    try:
        yield
    finally:
        if process:
            kernel._cache.wait = None
            process.kill()
            process.wait()
