"""Compiles a kernel (a cached, jitted function) in a second process, while this process compiles others.

Threads would not help, because Numba compiles under one global lock. The code comes back through the disk cache.
"""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from typing import Any

from meanopt._jit import store


@contextlib.contextmanager
def compiling_elsewhere(kernel: Any, task: Callable[[], None]) -> Iterator[None]:
    """Run `task` in another process. If the block needs `kernel`, it waits for that process instead of compiling.

    `task` must be a module-level function that calls `kernel`, and so puts it into the cache. If the process fails or
    no cache can be written, the kernel is compiled here as usual. The process is killed when the block ends.
    """
    process = None
    with contextlib.suppress(OSError):
        if store.writable():
            process = subprocess.Popen(
                [
                    sys.executable,
                    "-P",  # Keeps the working directory off the import path.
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
