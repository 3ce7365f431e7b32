"""How a model reaches the tasks of an executor, and how they learn that the solve is over.

Threads share the model itself. For other processes it is pickled once, into a private temporary folder whose
removal is their signal to stop. A worker on another machine cannot see that folder, and is sent a copy.
"""

import hashlib
import shutil
import tempfile
import threading
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import cloudpickle

from meanopt._objective.lanes_model import LanesModel
from meanopt._objective.model import Model

MODEL, LEASE = "model", "lease"  # Two files, as Windows cannot remove one that is being read.


class Parcel(Protocol):
    def open(self) -> Model | LanesModel | None:
        """The model, or `None` if it is out of reach."""

    def wanted(self) -> bool:
        """Whether the solve may still be going on."""


class Copy(NamedTuple):
    payload: bytes

    def open(self) -> Model | LanesModel:
        return cloudpickle.loads(self.payload)

    def wanted(self) -> bool:
        return True


class _Filed(NamedTuple):
    folder: str
    digest: bytes  # On another machine, a file of that name would not be ours.

    def open(self) -> Model | LanesModel | None:
        try:
            payload = Path(self.folder, MODEL).read_bytes()
        except OSError:
            return None
        return Copy(payload).open() if hashlib.sha256(payload).digest() == self.digest else None

    def wanted(self) -> bool:
        return Path(self.folder, LEASE).exists()


class Original:
    """The parcel in the solving process. It travels by cloudpickle, which carries closures to any executor."""

    def __init__(self, model: Model | LanesModel) -> None:
        self._model = model
        self._closed = False
        self._lock = threading.RLock()
        self._copy: Copy | None = None
        self._filed: _Filed | None = None

    def open(self) -> Model | LanesModel:
        return self._model

    def wanted(self) -> bool:
        return not self._closed

    def copy(self) -> Copy:
        with self._lock:
            self._copy = self._copy or Copy(cloudpickle.dumps(self._model))
            return self._copy

    def _file(self) -> _Filed:
        payload = self.copy().payload
        folder = Path(tempfile.mkdtemp(prefix="meanopt-"))
        try:
            (folder / MODEL).write_bytes(payload)
            (folder / LEASE).touch()
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return _Filed(str(folder), hashlib.sha256(payload).digest())

    def __reduce__(self) -> tuple[Any, ...]:
        with self._lock:
            try:
                self._filed = self._filed or self._file()
            except OSError:  # There is no room for the file.
                return Copy, tuple(self.copy())
        if self._closed:
            self.close()
        return _Filed, tuple(self._filed)

    def close(self) -> None:
        """It does not wait for a file that is being written. The writer then removes it."""
        self._closed = True
        if self._filed:
            shutil.rmtree(self._filed.folder, ignore_errors=True)
