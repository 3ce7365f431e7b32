"""Reads the operators and the tools that each row holds."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from meanopt.problems._scheduling.operation import RESOURCE_KINDS
from meanopt.problems._tables.cells.words import name_key
from meanopt.problems._tables.columns import marks
from meanopt.problems._tables.columns.column import TEXT, Column, is_blank
from meanopt.problems._tables.columns.fitting import Fit
from meanopt.problems._tables.columns.headers import is_attribute, listed_names
from meanopt.problems._tables.columns.references import is_any, names_by_row
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.shops.saved_plan import saved_choices

_AND = re.compile(r"\s*(?:\+|\s(?:and|und|&)\s)\s*")
_OR = re.compile(r"\s*(?:[;|\n]|\sor\s)\s*")
_SURNAME_FIRST = re.compile(r"[^\W\d][^\d,]+, [^\W\d][^\d,]*")
_DESCRIBES = re.compile(
    r"descr|name|text|remark|note|comment|material|colou?r|type|categ|status|state|unit|uom|operation|process|task|"
    r"famil|activ|stage|phase|step|prio|product|part|item|customer|depart|group|instruct|bezeich|bemerk|^plan |cent"
)
# How operators and tools are numbered, and words that may head them.
_RESOURCE_CELL = re.compile(
    r"(?i)(op|operator|w|worker|emp|employee|tech|crew|team|t|tool|jig|fixture|die|mou?ld)[ _-]?\w?\d*"
)
_RESOURCE_NAME = re.compile(
    r"\b(operat(or|ed)|work(er|ed)|staff|person|tool|resource|respons|manned|needs|requires|uses|by)"
)
_LONGEST_NAME = 24  # Characters. Longer cells are remarks.


def _are_id_and_name(one: Column, other: Column) -> bool:
    """Whether two columns call the same things by different words. Operator 1 and Operator 2 do not."""
    is_series = len({tuple(filter(str.isalpha, column.words)) for column in (one, other)}) == 1
    pairs = set(zip(one.cells, other.cells, strict=True))
    go_together = len(pairs) == len(set(one.cells)) == len(set(other.cells))
    have_same_blanks = all(is_blank(a) == is_blank(b) for a, b in pairs)
    return go_together and have_same_blanks and not is_series and set(one.sample).isdisjoint(other.sample)


def resource_columns(table: Table, kind: str) -> list[Column]:
    """The columns of operators or of tools. Of an id and a name of the same ones, only the first counts."""
    columns: list[Column] = []
    for column, fit, _ in table.claims.get(kind, ()):
        if fit == Fit.CHOSEN or (
            fit <= Fit.VAGUE and not any(_are_id_and_name(own, column) for own in columns)
        ):
            columns.append(column)
    return columns


def _names_with_commas(column: Column) -> list[str]:
    """Its entries such as "Smith, John", unless anything in the column shows that commas separate names."""
    entries = dict.fromkeys(
        entry for cell in column.cells for part in _AND.split(cell) for entry in _OR.split(part)
    )
    split = {
        entry: [name_key(word.strip()) for word in entry.split(",")] for entry in entries if "," in entry
    }
    if not all(_SURNAME_FIRST.fullmatch(entry) for entry in split):
        return []
    surnames, first_names = ({words[side] for words in split.values()} for side in (0, 1))
    occur_apart = surnames & first_names or (surnames | first_names) & set(map(name_key, entries))
    return [] if occur_apart else list(split)


def _is_placeholder(cell: str) -> bool:
    return bool(cell) and marks.is_marked(cell, marks.NOBODY)


def _needs(column: Column) -> list[list[tuple[str, ...]]]:
    """For each row, all that it needs, each as a choice. A plus or an "and" asks for both, and a list for any one."""
    whole = _names_with_commas(column)
    parts = {cell: [part for part in _AND.split(cell) if not _is_placeholder(part)] for cell in column.cells}
    entries = {part: _OR.split(part) if whole else [part] for own in parts.values() for part in own}
    texts = list(dict.fromkeys(entry for own in entries.values() for entry in own))
    names = dict(
        zip(texts, names_by_row(Column(0, column.name, [[text] for text in texts]), whole), strict=True)
    )
    everyone = tuple(dict.fromkeys(name for own in names.values() for name in own))
    choices = {
        part: everyone if is_any(part) else tuple(name for entry in own for name in names[entry])
        for part, own in entries.items()
    }
    return [[choices[part] for part in parts[cell] if choices[part]] for cell in column.cells]


def has_shared_resources(table: Table) -> bool:
    """Whether an operator or a tool is named in several rows."""
    for kind in RESOURCE_KINDS:
        needs = [own for column in resource_columns(table, kind) for own in _needs(column)]
        names = [name for own in needs for choice in own for name in choice]
        if len(set(names)) < len(names):
            return True
    return False


def _say_how_read(table: Table, column: Column, has_choice: bool) -> None:
    note = f"each name in {column.name!r} serves one operation at a time"
    table.source.note(f"{note}, and a list is a choice" if has_choice else note)
    if placeholders := list(filter(_is_placeholder, column.sample)):
        table.source.note(f"took {listed_names(placeholders)} in {column.name!r} for blank")
    for name in _names_with_commas(column)[:1]:
        table.source.findings.notice(
            f"In {column.name!r}, {name!r} was taken for one name; for a choice, put a semicolon between the names."
        )


def read_resources(table: Table, staying: Collection[int]) -> list[dict[str, Any]]:
    """For each row, the `operator` and the `tool` of its `Operation`. Those `staying` keep what a saved plan gave."""
    fields: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for kind in RESOURCE_KINDS:
        spellings: dict[str, str] = {}
        for column in resource_columns(table, kind):
            table.used[column.index], needs = kind, _needs(column)
            for own, choices in zip(fields, needs, strict=True):
                own.setdefault(kind, set()).update(_spelled_alike(choice, spellings) for choice in choices)
            _say_how_read(table, column, any(len(choice) > 1 for choices in needs for choice in choices))
        for row, cell in saved_choices(table, kind, staying if spellings else ()).items():
            fields[row][kind] = {_spelled_alike([name], spellings) for name in _AND.split(cell)}
    return fields


def _spelled_alike(names: Iterable[str], spellings: dict[str, str]) -> tuple[str, ...]:
    return tuple(spellings.setdefault(name_key(name), name) for name in names)


def _follows_from(keys: list[Any], column: Column) -> bool:
    return len(set(zip(keys, column.cells, strict=True))) == len(set(keys))


def question_unknown_resources(table: Table, explanations: list[list[Any]]) -> None:
    """Ask about a column of a few short names that repeat, unless one of the `explanations` settles its values.

    Those are lists with an entry for each row, such as its job and its machine. If neither the header nor the cells
    hint at an operator or a tool, it is only a notice.
    """
    if table.chosen.keys() & set(RESOURCE_KINDS):
        return
    for column in table.unused(TEXT):
        repeats = 1 < len(column.sample) <= sum(map(bool, column.cells)) / 2
        is_few = repeats and max(map(len, column.sample)) <= _LONGEST_NAME
        header = " ".join(column.words)
        is_known = table.is_claimed(column) or is_attribute(column) or marks.is_yes_or_no(column)
        if not is_few or is_known or _DESCRIBES.search(header):
            continue
        if any(_follows_from(keys, column) for keys in explanations):
            continue
        is_numbered = all(_RESOURCE_CELL.fullmatch(cell) and cell[-1].isdigit() for cell in column.sample)
        if is_numbered or _RESOURCE_NAME.search(header):
            table.question(column, "operator")
        else:
            table.source.findings.notice(
                f"The column {column.name!r} is not used; if it names operators or tools, give "
                f"--column operator={column.name!r}."
            )
