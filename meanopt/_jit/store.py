"""Bytes on disk under a key. Whatever happens to the disk, a read gives what was written under that key, or nothing.

An entry is one file, which is renamed into place and begins with a checksum. There is no index and no lock.
"""

import contextlib
import hashlib
import os
import tempfile
import uuid
from pathlib import Path

import numba
from numba.misc.appdirs import user_cache_dir

MOST_BYTES = 256 * 2**20  # In one folder. Beyond it, the entries that were used longest ago go.
SUFFIX, UNFINISHED = ".nbc", ".part"


def folders() -> list[Path]:
    """All are read, and the first that allows it is written."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "meanopt")]
    return [
        Path(__file__).parents[1] / "__pycache__" / "compiled",
        Path(user_cache_dir("numba", False), "meanopt"),
    ]


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def read(key: str) -> bytes | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            whole = (path := folder / (key + SUFFIX)).read_bytes()
            if whole[:32] == _checksum(key, whole[32:]):
                with contextlib.suppress(OSError):
                    os.utime(path)
                return whole[32:]
    return None


def _trim(folder: Path) -> None:
    entries = []
    for entry in os.scandir(folder):
        with contextlib.suppress(OSError):  # Another process may be trimming too.
            if entry.name.endswith((SUFFIX, UNFINISHED)):
                entries.append((entry.stat().st_mtime, entry.stat().st_size, entry.path))
    room = MOST_BYTES
    for _, size, path in sorted(entries, reverse=True):
        if (room := room - size) < 0:
            with contextlib.suppress(OSError):
                os.unlink(path)


def writable() -> Path | None:
    """The folder that new entries go to."""
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def write(key: str, content: bytes) -> None:
    for folder in folders():
        draft = folder / (uuid.uuid4().hex + UNFINISHED)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(key, content) + content)
            draft.replace(folder / (key + SUFFIX))
            _trim(folder)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            return
