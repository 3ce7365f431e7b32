"""TSPLIB's tour files."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from meanopt import InputError
from meanopt.problems._formats.numbers import MOST_ROWS
from meanopt.problems._formats.tsplib import Tsplib
from meanopt.problems._source.source import InternalSource


def write_atomically(path: str | os.PathLike[str], data: bytes) -> None:
    """The file is either as it was or whole, whatever happens."""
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


def tour_in(source: InternalSource) -> list[int]:
    return Tsplib(source, needs_dimension=False).nodes("TOUR_SECTION", MOST_ROWS).tolist()


def read_tour(path: str | os.PathLike[str]) -> list[int]:
    """Read a TSPLIB tour file. Its nodes count from 1, and the indices returned from 0."""
    source = InternalSource(path)
    try:
        return tour_in(source)
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def write_tour(path: str | os.PathLike[str], order: Iterable[int]) -> None:
    """Write an order of indices as a TSPLIB tour file, atomically."""
    nodes = [str(int(item) + 1) for item in order]
    name = " ".join(Path(path).name.split())
    lines = [
        f"NAME : {name}",
        "TYPE : TOUR",
        f"DIMENSION : {len(nodes)}",
        "TOUR_SECTION",
        *nodes,
        "-1",
        "EOF",
        "",
    ]
    write_atomically(path, "\n".join(lines).encode("utf-8", "replace"))
