"""The products and prices tables, whose rows may be for one market, for several or for all."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from pricepoint.many.keys import Key, group_rows, name_of
from pricepoint.many.marks import settle_decimal
from pricepoint.model.arrays import Flags, Ints
from pricepoint.model.errors import InputError, listing, suggestion
from pricepoint.tables.cells import as_text, cell_as_text, is_empty, read_names
from pricepoint.tables.load import load_table
from pricepoint.tables.options import Reading
from pricepoint.tables.products import find_columns
from pricepoint.tables.roles import PRICES, Kind
from pricepoint.tables.selection import column_named
from pricepoint.tables.table import Table, shorten


class Rows(NamedTuple):
    """A market's rows of a table: the columns' roles, each row's product, and which are its own."""

    table: Table
    roles: dict[str, str]
    products: list[str]
    own: Flags

    def about(self, products: Collection[str], ladders: Iterable[Sequence[str]] = ()) -> Table:
        """Leave out shared rows for other products than these, unless a ladder binds them."""
        wanted = set(products)
        wanted |= {name for name, own in zip(self.products, self.own, strict=True) if own}
        for ladder in (*self._ladders(), *ladders):
            if not wanted.isdisjoint(ladder):
                wanted.update(ladder)
        kept = np.array([name in wanted or not name for name in self.products])
        return self.table.keep(kept) if kept.any() else self.table

    def _ladders(self) -> Iterable[list[str]]:
        if "rung" not in self.roles:
            return ()
        ladders: dict[str | None, list[str]] = {}
        frame, column = self.table.frame, self.roles.get("ladder")
        labels = as_text(frame[column]).str.strip_chars() if column else [None] * len(frame)
        for position in np.flatnonzero(~is_empty(frame[self.roles["rung"]])).tolist():
            ladders.setdefault(labels[position] or None, []).append(self.products[position])
        return ladders.values()


class Side:
    """A table split by whichever of the ``--by`` columns it has. A blank there means "any"."""

    def __init__(self, table: Table, kind: Kind, by: Sequence[str], reading: Reading) -> None:
        columns = [column_named(table, header) for header in by]
        self.label, self.notes, self.warnings = table.label, table.notes, table.warnings
        self._groups = group_rows(table, columns)
        patterns = {tuple(map(bool, key)) for key in self._groups}
        self._patterns = sorted(patterns, key=lambda given: (sum(given), given), reverse=True)
        table = replace(table.without(filter(None, columns)), notes=[], warnings=[])
        self._table = settle_decimal(table, reading)
        self._roles = find_columns(table, kind, reading)
        distinct, code = read_names(table, self._roles["product"])
        self._products = np.array([*distinct, ""], object)[code]

    @classmethod
    def load(cls, source: Any, kind: Kind, by: Sequence[str], reading: Reading) -> "Side":
        """Read a products or prices table."""
        return cls(load_table(source, kind, reading), kind, by, reading)

    def rows(self, key: Key) -> Rows | None:
        """Return a market's rows, if any. Of two for a product, the one naming more values wins."""
        found: list[Ints] = []
        first: dict[str, int] = {}
        for pattern in self._patterns:
            if (rows := self._groups.get(_masked(key, pattern))) is not None:
                found.append(rows[[name not in first for name in self._products[rows]]])
                for row, name in zip(rows.tolist(), self._products[rows], strict=True):
                    first[name] = min(row, first.get(name, row))
        if not found:
            return None
        rows = np.concatenate(found)
        rows = rows[np.argsort([first[name] for name in self._products[rows]], kind="stable")]
        own = np.isin(rows, self._groups.get(key, ()))
        return Rows(self._table.take(rows), self._roles, self._products[rows].tolist(), own)

    def stray_markets(self, keys: Mapping[str, Key]) -> list[str]:
        """Return a warning if some rows are for no market."""
        met = {_masked(key, pattern) for key in keys.values() for pattern in self._patterns}
        strays = [name_of(tuple(filter(None, key))) for key in self._groups if key not in met]
        if not strays:
            return []
        return [
            f"{self.label}: the budgets have no market for {listing([*map(shorten, strays)])}, so "
            f"those rows were not used.{suggestion(strays[0], keys)}"
        ]

    def stray_products(self, met: Collection[str]) -> list[str]:
        """Return a warning if some shared rows are for a product that no market has."""
        shared = (self._products[rows] for key, rows in self._groups.items() if not all(key))
        names = dict.fromkeys(name for products in shared for name in products)
        strays = [name for name in names if name and name not in met]
        if not strays:
            return []
        return [
            f"{self.label}: no market has {listing([*map(shorten, strays)])}, so those rows were "
            f"not used.{suggestion(strays[0], met)}"
        ]


def load_prices(source: Any, keys: Mapping[str, Key], by: Sequence[str], reading: Reading) -> Side:
    """Read a table of prices, a mapping of them for all markets, or a mapping for each market."""
    if hasattr(source, "to_dict") and getattr(source, "ndim", None) == 1:  # a pandas Series
        source = source.to_dict()
    if not isinstance(source, Mapping) or isinstance(source.get("product"), list | tuple):
        return Side.load(source, PRICES, by, reading)
    rows: list[tuple[object, ...]] = []
    for name, entry in source.items():
        if not isinstance(entry, Mapping):
            rows.append((*[None] * len(by), name, entry))
        elif (key := keys.get(cell_as_text(name) or "")) is None:
            raise InputError(
                f'The prices name "{shorten(str(name))}", which is not a market.'
                f"{suggestion(str(name), keys)} Spell it as in the budgets, or remove it."
            )
        else:
            rows += [(*key, product, price) for product, price in entry.items()]
    cells = [[cell_as_text(cell) for cell in row] for row in rows]
    frame = pl.DataFrame(cells, dict.fromkeys([*by, "product", "price"], pl.String), orient="row")
    table = replace(load_table(frame, PRICES, Reading()), decimal=".")
    return Side(table, PRICES, by, Reading())


def _masked(key: Key, pattern: tuple[bool, ...]) -> Key:
    return tuple(value if given else "" for value, given in zip(key, pattern, strict=True))
