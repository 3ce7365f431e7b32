"""Writes a file so that a crash or a full disk never leaves half of it."""

import os
import secrets
import shutil
from pathlib import Path

from meanopt import InputError


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """Write a draft beside the file, then rename it. An existing file keeps its permissions."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{os.fspath(path)} cannot be written ({error.strerror}); choose another place."
        ) from None
