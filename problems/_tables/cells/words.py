"""Names as people type them: in any case, with or without accents, and with a unit in brackets."""

import re
import unicodedata

TOTALS = {"total", "totals", "sum", "grand total", "summe", "gesamt", "totaal", "totale", "итого"}

_MARKS = re.compile("(?<=[a-zе])[\u0300-\u036f]+")
_LETTERS = str.maketrans({"ł": "l", "ø": "o", "ı": "i", "đ": "d", "æ": "ae"})


def fold(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def name_key(text: str) -> str:
    """The same for two cells that name one thing. A frame holds whole numbers as floats beside blanks."""
    return re.sub(r"^(\d+)\.0+$", r"\1", fold(text)).rstrip(".") or text


def unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    bare = _MARKS.sub("", unicodedata.normalize("NFKD", text.casefold()))
    return unicodedata.normalize("NFC", bare).translate(_LETTERS)


def split_name(name: str) -> tuple[tuple[str, ...], str]:
    """A column's name as words, and what it has in brackets."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID\b|[XYZ]\b)", " ", name[:200])
    text = re.sub(r"^\[([^\]]*)\]$", r"\1", unaccented(spaced))
    words, bracket, *_ = [*re.split(r"[(\[]", text, maxsplit=1), ""]
    return tuple(re.sub(r"[\W_]", " ", words).split()), bracket.strip(")]. ")


def places_of(labels: list[str], names: list[str]) -> list[int | None]:
    """Where each name is among the labels. An exact match wins over one in another case or spacing."""
    known = {fold(label): k for k, label in enumerate(labels)} | {label: k for k, label in enumerate(labels)}
    return [known[name] if name in known else known.get(fold(name)) for name in names]
