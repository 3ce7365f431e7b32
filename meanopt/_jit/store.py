"""The files of the cache of compiled code: a small store of bytes by key, which processes can share.

A read returns either what was written under the key or None, and never damaged bytes. That needs no index and no
lock, because an entry is one file, which is renamed into place when it is complete and begins with a checksum.
"""

import contextlib
import hashlib
import os
import tempfile
import uuid
from pathlib import Path

import numba
from numba.misc.appdirs import user_cache_dir

MAX_BYTES = 256 * 2**20  # For each folder. Beyond it, the least recently used entries are deleted.
SUFFIX = ".nbc"
UNFINISHED = ".part"  # The suffix of an entry that is still being written.
CHECKSUM_BYTES = hashlib.sha256().digest_size


def folders() -> list[Path]:
    """The folders of the cache. All are read, and new entries go to the first that can be written."""
    if numba.config.CACHE_DIR:
        return [Path(numba.config.CACHE_DIR, "meanopt")]
    return [
        Path(__file__).parents[1] / "__pycache__" / "compiled",
        Path(user_cache_dir("numba", False), "meanopt"),
    ]


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def read(key: str) -> bytes | None:
    """What was written under a key, or None if that is missing or damaged. The entry is marked as used."""
    for folder in folders():
        path = folder / (key + SUFFIX)
        with contextlib.suppress(OSError):
            entry = path.read_bytes()
            checksum, content = entry[:CHECKSUM_BYTES], entry[CHECKSUM_BYTES:]
            if checksum == _checksum(key, content):
                with contextlib.suppress(OSError):
                    os.utime(path)  # `_evict` goes by this time.
                return content
    return None


def _evict(folder: Path) -> None:
    """Delete the least recently used entries, until the rest fit into `MAX_BYTES`."""
    entries = []
    for entry in os.scandir(folder):
        with contextlib.suppress(OSError):  # Another process may be deleting them too.
            if entry.name.endswith((SUFFIX, UNFINISHED)):
                entries.append((entry.stat().st_mtime, entry.stat().st_size, entry.path))
    room = MAX_BYTES
    for _, size, path in sorted(entries, reverse=True):
        if (room := room - size) < 0:
            with contextlib.suppress(OSError):
                os.unlink(path)


def writable() -> Path | None:
    """The folder that new entries go to, or None if none can be written."""
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def write(key: str, content: bytes) -> None:
    """Store bytes under a key. If no folder takes them, they are dropped."""
    for folder in folders():
        draft = folder / (uuid.uuid4().hex + UNFINISHED)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(key, content) + content)
            draft.replace(folder / (key + SUFFIX))
            _evict(folder)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
        else:
            return
