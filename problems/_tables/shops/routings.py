"""Joins a table of orders to the routings of their products, which gives a table with a row for each operation."""

import itertools
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from meanopt import InputError
from meanopt.problems._source.option_tables import errors_of, option_source, pass_findings_on
from meanopt.problems._source.source import InternalSource
from meanopt.problems._tables.cells.words import fold_label, indices_of, name_key
from meanopt.problems._tables.columns.chosen import chosen_columns
from meanopt.problems._tables.columns.column import NUMBER, TEXT, Column
from meanopt.problems._tables.columns.fitting import Claim, Fit
from meanopt.problems._tables.columns.headers import listed_names
from meanopt.problems._tables.columns.roles import claims_by_role
from meanopt.problems._tables.columns.sheet import Joined, Sheet, sheet_of
from meanopt.problems._tables.columns.table import Table
from meanopt.problems._tables.columns.vocabulary import JOBS, words_in
from meanopt.problems._tables.shops.blanks import filled_down
from meanopt.problems._tables.shops.operations import read_jobs, rows_in_turn
from meanopt.problems._tables.shops.progress import Progress

_PRODUCT_WORDS = words_in(
    "product part item sku article material model routing recipe produkt artikel produit producto"
)
_ROLES_OF_STEPS = ("machine", "operator", "tool", "family", "after", "quantity")
_ROLES_OF_JOBS = ("due", "release", "weight")
Claims = dict[str, list[Claim]]


def _claims(sheet: Sheet, chosen: dict[str, list[str]]) -> Claims:
    """The roles of one of the two tables, to which only some of the user's --column options refer."""
    own = {role: names for role, names in chosen.items() if None not in indices_of(sheet.header, names)}
    return claims_by_role(sheet.columns, JOBS, own)


def _possible_keys(sheet: Sheet, claims: Claims) -> list[Column]:
    taken = [
        claim.column
        for role, own in claims.items()
        if role not in ("name", "family")
        for claim in own
        if claim.fit <= Fit.VAGUE and (role, claim.fit) != ("step", Fit.CHOSEN)
    ]
    return [column for column in sheet.columns if column.type in (TEXT, NUMBER) and column not in taken]


def _keys(column: Column) -> list[str]:
    """Each row's product, as a `name_key`. A blank cell means the product above."""
    return filled_down(list(map(name_key, column.cells)))


class _Evidence(NamedTuple):
    """How likely a column of the orders and one of the routings are to hold the products. It sorts as a tuple."""

    is_clear: bool  # Whether they share values, and both are headed as products.
    share: float  # Of the orders' values, how many the routings have.
    have_one_header: bool


def _evidence(of_orders: Column, of_routings: Column) -> _Evidence | None:
    """`None` if the two cannot be the link. Numbers may agree by chance, so they need a header that speaks for it."""
    wanted = set(map(name_key, of_orders.cells))
    share = len(wanted.intersection(_keys(of_routings))) / len(wanted)
    have_one_header = of_orders.words == of_routings.words
    named = [column for column in (of_orders, of_routings) if _PRODUCT_WORDS.intersection(column.words)]
    if share == 0:
        return _Evidence(False, 0, True) if named and have_one_header else None
    if named or have_one_header or of_orders.type == TEXT:
        return _Evidence(len(named) == 2, share, have_one_header)
    return None


def _link(orders: list[Column], routings: list[Column]) -> tuple[Column, Column] | None:
    """The columns of the two tables that hold the product."""
    links = {pair: found for pair in itertools.product(orders, routings) if (found := _evidence(*pair))}
    return max(links, key=links.__getitem__, default=None)


def _repeats_the_orders(
    column: Column, of_orders: Claims, of_steps: Claims, pairs: list[tuple[int, int]]
) -> bool:
    """Whether a column of the routings says in every row what its order says, in the same role.

    `pairs` has each operation's row in the orders and in the routings.
    """
    return any(
        all(name_key(ours.column.cells[order]) == name_key(column.cells[row]) for order, row in pairs)
        for role in (*_ROLES_OF_STEPS, *_ROLES_OF_JOBS)
        if role != "after" and any(claim.column is column for claim in of_steps.get(role, ()))
        for ours in of_orders.get(role, ())
        if ours.fit <= Fit.VAGUE and ours.column.name == column.name
    )


def _ask_about_rivals(
    source: InternalSource, of_orders: Claims, of_steps: Claims, headers: dict[Column, str]
) -> None:
    """Where both tables give a role, neither may overrule the other unasked. `headers` has those of the routings."""
    for role in _ROLES_OF_STEPS:
        ours, theirs = (
            [claim.column for claim in claims.get(role, ()) if claim.fit <= Fit.VAGUE]
            for claims in (of_orders, of_steps)
        )
        if ours and theirs and theirs[0] in headers and role not in chosen_columns(source):
            both = ", or use both by giving both" if role in ("operator", "tool", "after") else ""
            source.findings.ask(
                f"Both the orders and the routings give the {role}; choose with --column {role}={ours[0].name!r} or "
                f"--column {role}={headers[theirs[0]]!r}{both}."
            )
    source.findings.raise_questions()


def _keep_progress_to_first_steps(source: InternalSource, order_columns: range) -> None:
    """An order that is under way or has a fixed start is so in its first step, so clear that in its other rows."""
    table = Table(source, JOBS)
    staying = Progress(table).staying
    marking = {*table.used, *(column.index for column in table.candidates("fixed"))}.intersection(
        order_columns
    )
    if not (staying and marking):
        return
    jobs = read_jobs(table)
    first_steps: dict[str, tuple[int, Hashable]] = {}
    rows = [list(cells) for cells in table.sheet.rows]
    for row, step in rows_in_turn(table, jobs):
        first_row, first_step = first_steps.setdefault(jobs[row], (row, step))
        is_first = row == first_row or step == first_step != ""
        if row in staying and not is_first:
            for column in marking:
                rows[row][column] = ""
    if rows != table.sheet.rows:
        source.findings.sheet = table.sheet.with_rows(rows, table.sheet.lines)
        source.findings.notice(
            "An order that is under way or has a fixed start is taken to be so in its first step; to mark other "
            "steps, save the plan with --out, and solve that table."
        )


def _order_names(sheet: Sheet, claims: Claims) -> tuple[Column | None, list[str]]:
    """The column that names the orders if its names differ, and else new names that do."""
    column = next((claim.column for claim in claims.get("name", ())), None)
    cells = column.cells if column else [""] * len(sheet.rows)
    counts = Counter(map(name_key, cells))
    names = [
        cell if cell and counts[name_key(cell)] == 1 else f"{cell} (line {line})" if cell else f"line {line}"
        for cell, line in zip(cells, sheet.lines, strict=True)
    ]
    return column if names == cells else None, names


def join_routings(source: InternalSource) -> None:
    """Replace the source's sheet of orders by one of their operations."""
    orders, chosen = sheet_of(source), chosen_columns(source)
    file = option_source(source, "routings", {})
    with errors_of("routings", file):
        steps = sheet_of(file)
    order_claims, step_claims = _claims(orders, chosen), _claims(steps, chosen)
    if (link := _link(_possible_keys(orders, order_claims), _possible_keys(steps, step_claims))) is None:
        raise InputError(
            f"None of the columns {listed_names(orders.header)} has products of {file.name}; give both tables a "
            "column product."
        )
    product, key = link
    rows_of: dict[str, list[int]] = {}
    for row, name in enumerate(_keys(key)):
        rows_of.setdefault(name, []).append(row)
    for cell, line in zip(product.cells, orders.lines, strict=True):
        if not cell or name_key(cell) not in rows_of:
            raise InputError(
                f"Line {line}, column {product.name!r} has {cell!r}, which has no routing; add its steps to "
                f"{file.name}, or mend its spelling."
            )
    name_column, names = _order_names(orders, order_claims)
    first = [] if name_column else [Column(0, "planned order", [])]
    pairs = [(order, row) for order, cell in enumerate(product.cells) for row in rows_of[name_key(cell)]]
    named = {fold_label(name) for names in chosen.values() for name in names}
    copies = [
        column
        for column in steps.columns
        if fold_label(f"routing {column.name}") not in named
        and _repeats_the_orders(column, order_claims, step_claims, pairs)
    ]
    kept = [column for column in steps.columns if column is not key and column not in copies]
    taken = set(map(fold_label, orders.header))
    added = [
        column.renamed(f"routing {column.name}") if fold_label(column.name) in taken else column
        for column in kept
    ]
    _ask_about_rivals(
        source, order_claims, step_claims, {own: new.name for own, new in zip(kept, added, strict=True)}
    )
    rows = [
        [names[order]] * len(first) + orders.rows[order] + [steps.rows[row][column.index] for column in kept]
        for order, row in pairs
    ]
    joined = Joined(
        title=f"routings, {file.name}",
        first_column=len(first) + len(orders.columns),
        product_column=len(first) + product.index,
        lines=[steps.lines[row] for _, row in pairs],
    )
    sheet = orders.with_rows(
        rows, [orders.lines[order] for order, _ in pairs], [*first, *orders.columns, *added]
    )
    source.findings.sheet = sheet._replace(joined=joined)
    chosen.pop("name", None)
    source.options.given["columns"] = chosen | {"job": [(name_column or first[0]).name]}
    source.note(f"{len(names)} orders, by {product.name!r}")
    pass_findings_on(source, "routings", file)
    _keep_progress_to_first_steps(source, range(joined.first_column))
