"""From a file to clean text: size limits, gzip, encodings and line ends."""

import codecs
import contextlib
import gzip
import io
import os
import re
import sys
import unicodedata
import zlib
from typing import IO, Any, NamedTuple

from meanopt import InputError
from meanopt.problems._formats.foreign import refuse_binary

MOST_BYTES = 512 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(r"""<\?xml[^>]{0,40}encoding=["']([\w-]{1,30})""", re.A)
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
# Three accents in a row, a control code, or a symbol inside a word: that is not Western text.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|\ufffd|[a-zA-Z][¡-´¶-¿×÷†‡ˆ‰‹›„‚ƒ˜™][a-zA-Z]|[a-z][À-ÞŠŒŽŸ]")
_NOT_CYRILLIC = re.compile(
    r"[^\x00-\x7fА-яЁёІіЇїЄєҐґ№«»–—\xa0]|[а-яё][А-ЯЁ]|[А-Я]{2}[а-я]|[a-zA-Z][А-я]|[А-я][a-zA-Z]"
)


class Text(NamedTuple):
    text: str
    encoding: str
    guessed: bool = False
    doubt: str | None = None  # Why the letters cannot be trusted. The numbers still can.


def too_large() -> InputError:
    return InputError(
        f"It holds more than {MOST_BYTES >> 20} MiB, which is the limit; split it, or pass arrays."
    )


def _drain(stream: IO[Any]) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(2**22):
        chunks.append(chunk.encode("utf-8", "surrogatepass") if isinstance(chunk, str) else chunk)
        if (size := size + len(chunk)) > MOST_BYTES:
            raise too_large()
    return b"".join(chunks)


def read_bytes(path: Any) -> bytes:
    try:
        if hasattr(path, "read") or path == "-":
            data = _drain(path if path != "-" else sys.stdin.buffer)
        elif os.path.getsize(path) > MOST_BYTES:
            raise too_large()
        else:
            with open(path, "rb") as file:
                data = _drain(file)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"It cannot be read ({getattr(error, 'strerror', None) or error}); check the path."
        ) from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        return _drain(gzip.GzipFile(fileobj=io.BytesIO(data)))  # type: ignore[arg-type]
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"The gzip data is damaged or cut off ({error}); fetch the file again.") from None


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    return (
        "utf-16-le" if 2 * odd.count(0) > len(odd) else "utf-16-be" if 2 * even.count(0) > len(even) else None
    )


def _guess(data: bytes) -> Text:
    text = data.decode("utf-8", "surrogateescape")
    if not (stray := _STRAY.search(text)):
        return Text(text, "utf-8")
    if declared := _DECLARED.match(text):
        with contextlib.suppress(LookupError, UnicodeError):
            return Text(data.decode(declared[1]), declared[1])
    western = text.translate(_WESTERN)
    if not _NOT_WESTERN.search(western):
        return Text(western, "cp1252", guessed=True)
    with contextlib.suppress(UnicodeDecodeError):
        if not _NOT_CYRILLIC.search(cyrillic := data.decode("cp1251")):
            return Text(cyrillic, "cp1251", guessed=True)
    line = text.count("\n", 0, stray.start()) + 1
    doubt = f"Line {line} is not UTF-8, and its code page is unclear; name it with --encoding, such as cp1250 or gbk."
    return Text(western, "cp1252", doubt=doubt)


def decode(data: bytes, encoding: str | None) -> Text:
    refuse_binary(data)
    try:
        encoding = encoding or _marked(data)
        found = Text(data.decode(encoding), encoding) if encoding else _guess(data)
    except LookupError:
        raise InputError(f"The encoding {encoding!r} is unknown; give one such as utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(
            f"It is not valid {encoding} ({error}); name its encoding with --encoding."
        ) from None
    text = found.text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\xa0", " "))
    text = re.sub(r"(?m)^```.*$", "", text.rstrip("\x1a"))  # The end mark of DOS, and a chat's code fence.
    if not text.strip():
        raise InputError("It is empty; give a file with at least one item.")
    return found._replace(text=text)
