"""The first step in reading a file: from a path or stream to bytes, and from bytes to clean text.

It enforces the size limit, unpacks gzip, works out the encoding and makes all line ends alike.
"""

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
from meanopt.problems._formats.foreign import refuse_known_binary

MOST_BYTES = 512 * 2**20  # The largest input, after unpacking.

_CHUNK_BYTES = 4 * 2**20
_GZIP_MAGIC = b"\x1f\x8b"
_DOS_END_OF_FILE = "\x1a"
_CODE_FENCE = re.compile(r"(?m)^```.*$")  # It comes along when a table is copied from Markdown.

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UTF16_SAMPLE_BYTES = 400
_XML_ENCODING = re.compile(r"""<\?xml[^>]{0,40}encoding=["']([\w-]{1,30})""", re.A)

# Decoding with "surrogateescape" turns each byte that is not valid UTF-8 into U+DC00 plus that byte.
_ESCAPED_BYTE = re.compile("[\udc80-\udcff]")
_ESCAPES_TO_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}

# Signs of the wrong code page: three accents in a row, an unassigned byte, or a symbol or capital inside a word.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|\ufffd|[a-zA-Z][¡-´¶-¿×÷†‡ˆ‰‹›„‚ƒ˜™][a-zA-Z]|[a-z][À-ÞŠŒŽŸ]")
# The same for Cyrillic: an unusual character, odd capitals, or a word that mixes two alphabets.
_NOT_CYRILLIC = re.compile(
    r"[^\x00-\x7fА-яЁёІіЇїЄєҐґ№«»–—\xa0]|[а-яё][А-ЯЁ]|[А-Я]{2}[а-я]|[a-zA-Z][А-я]|[А-я][a-zA-Z]"
)


class Text(NamedTuple):
    """A decoded file, and how sure its encoding is."""

    text: str
    encoding: str  # The name of Python's codec.
    guessed: bool = False  # Whether the encoding is a code page that was chosen by how the text looks.
    # Where no encoding fits, the error for a reader that needs more than the digits.
    encoding_error: str | None = None


def too_large_error() -> InputError:
    """The error for an input of more than `MOST_BYTES`."""
    return InputError(
        f"It holds more than {MOST_BYTES >> 20} MiB, which is the limit; split it, or pass arrays."
    )


def _read_to_end(stream: IO[Any]) -> bytes:
    """The rest of a binary or text stream. It is read in chunks, so that an endless one meets the limit."""
    chunks = []
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        chunks.append(chunk.encode("utf-8", "surrogatepass") if isinstance(chunk, str) else chunk)
        size += len(chunk)
        if size > MOST_BYTES:
            raise too_large_error()
    return b"".join(chunks)


def read_bytes(path: Any) -> bytes:
    """The content of a path, an open file, or standard input for `-`. Gzip data is unpacked."""
    try:
        if hasattr(path, "read"):
            data = _read_to_end(path)
        elif path == "-":
            data = _read_to_end(sys.stdin.buffer)
        elif os.path.getsize(path) > MOST_BYTES:
            raise too_large_error()
        else:
            with open(path, "rb") as file:
                data = _read_to_end(file)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"It cannot be read ({getattr(error, 'strerror', None) or error}); check the path."
        ) from None
    if not data.startswith(_GZIP_MAGIC):
        return data
    try:
        return _read_to_end(gzip.GzipFile(fileobj=io.BytesIO(data)))  # type: ignore[arg-type]
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"The gzip data is damaged or cut off ({error}); fetch the file again.") from None


def _unicode_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or UTF-16 where every other byte is mostly zero."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_UTF16_SAMPLE_BYTES]
    for high_bytes, encoding in ((sample[1::2], "utf-16-le"), (sample[::2], "utf-16-be")):
        if 2 * high_bytes.count(0) > len(high_bytes):
            return encoding
    return None


def _decode_by_trial(data: bytes) -> Text:
    """Try UTF-8, the encoding of an XML declaration, and then Windows' Western and Cyrillic code pages."""
    text = data.decode("utf-8", "surrogateescape")
    if not (first_invalid := _ESCAPED_BYTE.search(text)):
        return Text(text, "utf-8")
    if declared := _XML_ENCODING.match(text):
        with contextlib.suppress(LookupError, UnicodeError):
            return Text(data.decode(declared[1]), declared[1])
    western = text.translate(_ESCAPES_TO_CP1252)
    if not _NOT_WESTERN.search(western):
        return Text(western, "cp1252", guessed=True)
    with contextlib.suppress(UnicodeDecodeError):
        if not _NOT_CYRILLIC.search(cyrillic := data.decode("cp1251")):
            return Text(cyrillic, "cp1251", guessed=True)
    line = text.count("\n", 0, first_invalid.start()) + 1
    error = f"Line {line} is not UTF-8, and its code page is unclear; name it with --encoding, such as cp1250 or gbk."
    return Text(western, "cp1252", encoding_error=error)


def _cleaned(text: str) -> str:
    """The text with `\\n` for line ends, composed accents, and none of the marks that are not content."""
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").replace("\0", "")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\xa0", " "))
    return _CODE_FENCE.sub("", text.rstrip(_DOS_END_OF_FILE))


def decode(data: bytes, encoding: str | None) -> Text:
    """The clean text of a file, in the user's `encoding` or else in the one that the bytes suggest."""
    refuse_known_binary(data)
    encoding = encoding or _unicode_encoding(data)
    try:
        decoded = Text(data.decode(encoding), encoding) if encoding else _decode_by_trial(data)
    except LookupError:
        raise InputError(f"The encoding {encoding!r} is unknown; give one such as utf-8 or cp1252.") from None
    except UnicodeError as error:
        raise InputError(
            f"It is not valid {encoding} ({error}); name its encoding with --encoding."
        ) from None
    text = _cleaned(decoded.text)
    if not text.strip():
        raise InputError("It is empty; give a file with at least one item.")
    return decoded._replace(text=text)
