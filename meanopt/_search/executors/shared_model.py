"""How a model (the problem to solve) reaches an executor's tasks, and how the tasks learn that the solve is over.

Each task holds a *handle* to the model. Threads share the model itself. For other processes the model is serialised
once, into a private temporary folder, and the removal of that folder is their signal to stop. A worker on another
machine cannot see the folder, so it is sent the serialised bytes.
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

MODEL_FILE = "model"
# An empty file that exists while the solve runs. Tasks watch it rather than the model's file, because Windows cannot
# remove a file that is being read.
LEASE_FILE = "lease"


class ModelHandle(Protocol):
    """A task's link to the solve that it is working for."""

    def load(self) -> Model | LanesModel | None:
        """The model, or `None` if this process cannot get it, as when its file is on another machine."""

    def is_wanted(self) -> bool:
        """Whether the solve may still be going on."""


class SerialisedModel(NamedTuple):
    """A handle that carries the model with it. It works on any machine, but never learns that the solve is over."""

    payload: bytes  # The model, pickled by cloudpickle, which unlike pickle can serialise a user's closures.

    def load(self) -> Model | LanesModel:
        return cloudpickle.loads(self.payload)

    def is_wanted(self) -> bool:
        return True


class _ModelInFile(NamedTuple):
    """The handle of another process on the same machine."""

    folder: str
    digest: bytes  # SHA-256 of the model's bytes. On another machine, an unrelated file could have that path.

    def load(self) -> Model | LanesModel | None:
        try:
            payload = Path(self.folder, MODEL_FILE).read_bytes()
        except OSError:
            return None
        return SerialisedModel(payload).load() if hashlib.sha256(payload).digest() == self.digest else None

    def is_wanted(self) -> bool:
        return Path(self.folder, LEASE_FILE).exists()


class LocalModel:
    """The handle in the solving process. If an executor pickles it, it arrives as a handle to the model's file."""

    def __init__(self, model: Model | LanesModel) -> None:
        self._model = model
        self._closed = False
        self._lock = threading.RLock()
        self._serialised: SerialisedModel | None = None
        self._in_file: _ModelInFile | None = None

    def load(self) -> Model | LanesModel:
        return self._model

    def is_wanted(self) -> bool:
        return not self._closed

    def serialised(self) -> SerialisedModel:
        """The model as bytes. It is serialised only once."""
        with self._lock:
            if self._serialised is None:
                self._serialised = SerialisedModel(cloudpickle.dumps(self._model))
            return self._serialised

    def _write_file(self) -> _ModelInFile:
        payload = self.serialised().payload
        folder = Path(tempfile.mkdtemp(prefix="meanopt-"))
        try:
            (folder / MODEL_FILE).write_bytes(payload)
            (folder / LEASE_FILE).touch()
        except OSError:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return _ModelInFile(str(folder), hashlib.sha256(payload).digest())

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle this handle as a `_ModelInFile`, writing the file the first time, or failing that with the bytes."""
        with self._lock:
            try:
                if self._in_file is None:
                    self._in_file = self._write_file()
            except OSError:  # The file cannot be written, as on a full disk.
                return SerialisedModel, tuple(self.serialised())
        if self._closed:  # The solve ended while the file was being written.
            self.close()
        return _ModelInFile, tuple(self._in_file)

    def close(self) -> None:
        """Tell the tasks that the solve is over, by removing the folder.

        If another thread is still writing the folder, `__reduce__` removes it on that thread afterwards.
        """
        self._closed = True
        if self._in_file:
            shutil.rmtree(self._in_file.folder, ignore_errors=True)
