"""The names under which items and lanes are saved, so that each can be told from the others when read back.

Formats and spreadsheets change text: they trim it, normalise it, and cannot hold some characters. Two labels that
could so become the same are each saved with a number after them.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_SURROGATE = re.compile("[\ud800-\udfff]")
_LONGEST_CELL = 32_767  # A workbook cuts text off after this many characters.
_LONGEST_STEM = 1000  # What is kept of a name that gets a number, so that the number is never cut off.


def for_xml(text: str) -> str:
    """Replace the characters that XML cannot hold, which are most control characters, with U+FFFD."""
    return _NOT_XML.sub("\ufffd", text)


def for_utf8(text: str) -> str:
    """Replace lone surrogates, which UTF-8 cannot hold, with U+FFFD."""
    return _SURROGATE.sub("\ufffd", text)


def surviving_text(text: str) -> str:
    """What is left of a text after the worst that any format does to it. Saved names are compared in this form."""
    if text.isascii() and text.isprintable():
        return text[:_LONGEST_CELL].strip()
    text = re.sub(r"\r+\n?", "\n", for_xml(text[:_LONGEST_CELL]))
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\xa0", " ")).strip()


def saved_names(labels: Sequence[Hashable]) -> list[str]:
    """Each label as text. One that could turn blank, or into another's name, gets its number from 1: `a (#3)`."""
    names = [str(label) for label in labels]
    survivors = [surviving_text(name) for name in names]
    counts = Counter(survivors)
    for index, survivor in enumerate(survivors):
        if not survivor or counts[survivor] > 1:
            name = f"{survivor[:_LONGEST_STEM]} (#{index + 1})".strip()
            while name in counts:  # Another label is that very text.
                name += f" (#{index + 1})"
            names[index] = name
    return names


def index_by_name(labels: Sequence[Hashable], texts: Sequence[str]) -> list[int | None]:
    """For each text of a saved plan, the index of the label that it stands for, or `None`."""
    exact = {str(label): index for index, label in enumerate(labels)}
    saved = {surviving_text(name): index for index, name in enumerate(saved_names(labels))}
    return [exact[text] if text in exact else saved.get(surviving_text(text)) for text in texts]
