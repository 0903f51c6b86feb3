"""Tell the columns of a wide table apart: the ids, the products and the rest."""

from collections.abc import Collection

from pricepoint.model.errors import InputError, listing
from pricepoint.tables.amounts import holds_names, tally
from pricepoint.tables.cells import as_text
from pricepoint.tables.options import Reading
from pricepoint.tables.roles import (
    LOOSE,
    fit,
    has_id_word,
    is_background,
    key_of,
    may_be_background,
    names_ids,
)
from pricepoint.tables.selection import column_named, columns_matching, describe_columns, find_role
from pricepoint.tables.spelling import is_amount
from pricepoint.tables.table import Table, counted, shorten

LONG_ADVICE = (
    "If the table has a row for each budget, name its columns with --column consumer=HEADER, "
    "--column product=HEADER and --column budget=HEADER."
)
_LISTED = 40


def find_ids(
    table: Table, found: dict[str, str], reading: Reading, listed: Collection[str]
) -> str | None:
    """Return the column of consumers' ids, if any, and add it and the weight to `found`."""
    chosen = columns_matching(table, reading.only, "--only")
    find_role(table.without(chosen), "weight", found)
    if "consumer" in found:
        return found["consumer"]
    taken = {*found.values(), *chosen, *_filtered(table, reading)}
    spare = [name for name in table.headers if name not in taken]
    if not spare:
        return None
    first, header = spare[0], table.headers[spare[0]]
    leads = all(name in taken - set(chosen) for name in _before(table, first))
    plain = [name for name in spare if _names_consumers(table, name) and name not in listed]
    if leads and header not in listed and names_ids(header):
        found["consumer"] = first
    elif plain:
        found["consumer"] = plain[0]
    elif leads and (not header or _holds_ids(table, first)):
        found["consumer"] = first
    return found.get("consumer")


def choose_products(
    table: Table, found: dict[str, str], reading: Reading, listed: Collection[str]
) -> list[str]:
    """Return the columns that are products, and say which they are."""
    taken = {*found.values(), *_filtered(table, reading)}
    spare = [name for name in table.headers if name not in taken]
    if reading.only:
        chosen = set(columns_matching(table, reading.only, "--only"))
        products = [name for name in spare if name in chosen]
    else:
        products = _sift(table, spare, listed)
    if not products:
        raise InputError(
            f"{table.label}: no column holds a product's amounts. {describe_columns(table)} "
            f"{LONG_ADVICE} If the header is another row, name it with --header-row."
        )
    _check_headers(table, products, found)
    roles = [f'"{shorten(name)}" as the {role}, ' for role, name in found.items()]
    table.note(
        f"took {''.join(roles)}{'and ' * bool(roles)}{counted(len(products), 'column')} as "
        f"products: {listing([shorten(name) for name in products], _LISTED)}. "
        "Choose others with --only or --ignore."
    )
    return products


def _filtered(table: Table, reading: Reading) -> set[str | None]:
    return {column_named(table, header) for header in reading.where}


def _before(table: Table, column: str) -> list[str]:
    names = list(table.headers)
    return names[: names.index(column)]


def _names_consumers(table: Table, column: str) -> bool:
    """Whether a column, wherever it stands, is plainly ids. "Household" may be a product."""
    header = table.headers[column]
    rating = fit(header, "consumer")
    return rating is not None and (rating < LOOSE or has_id_word(header))


def _holds_ids(table: Table, column: str) -> bool:
    """Whether a column holds names. Dates and regions are no ids."""
    cells = table.frame[column]
    if not holds_names(cells):
        return False
    background = is_background(column) or may_be_background(column)
    return not background or key_of(column).endswith(("name", "email"))


def _sift(table: Table, columns: list[str], listed: Collection[str]) -> list[str]:
    """Keep the columns of amounts whose header could be a product's."""
    products, doubtful = [], []
    plain, background, worded = list[str](), list[str](), list[str]()
    for name in columns:
        header = table.headers[name]
        amounts, others = tally(table.frame[name])
        if header in listed:
            products.append(name)
        elif not header and amounts > others and name != next(iter(table.headers)):
            products.append(name)  # to be refused for having no name
        elif is_background(header) or not header:
            (background if header and amounts > others else plain).append(shorten(name))
        elif others > amounts:
            (plain if may_be_background(header) else worded).append(shorten(name))
        else:
            products.append(name)
            if may_be_background(header) or _counts_rows(table, name):
                doubtful.append(shorten(name))
    if plain:
        table.note(f"skipped {listing(plain, _LISTED)}: not products.")
    advice = "Name the products with --only, or the other columns with --ignore."
    if background:
        table.warn(
            f"skipped {listing(background, _LISTED)}: going by the header, not a product. {advice}"
        )
    if worded:
        table.warn(f"skipped {listing(worded, _LISTED)}: mostly text, not amounts. {advice}")
    if doubtful:
        table.warn(f"priced {listing(doubtful, _LISTED)}, which may not be a product. {advice}")
    return products


def _counts_rows(table: Table, column: str) -> bool:
    """Whether the first column runs 1, 2, 3 and so on, as ids do."""
    if column != next(iter(table.headers)) or len(table) < 8:
        return False
    cells = as_text(table.frame[column].head(100)).to_list()
    return cells == [str(number) for number in range(1, len(cells) + 1)]


def _check_headers(table: Table, products: list[str], found: dict[str, str]) -> None:
    seen = set()
    for name in products:
        header = table.headers[name]
        if not header:
            raise InputError(
                f"{table.label}: {name.strip('()')} has amounts but no header. Give it a product's "
                f'name, or use --ignore "{name}". If the header is another row, name it with '
                "--header-row."
            )
        if header in seen:
            raise InputError(
                f'{table.label} has two columns called "{shorten(header)}". Rename or remove one.'
            )
        seen.add(header)
    numbered = all(is_amount(header) for header in seen)
    ids = table.headers.get(found.get("consumer", ""), "?")
    headed = not ids or names_ids(ids) or "budget" in found
    if numbered and not headed:
        table.warn(
            f"the products' names are all numbers ({listing(products, 3)}). "
            "If that row is a consumer's, put a header above it."
        )
